"""A SimPy simulation of ten servers, in which a `Seller` decides which jobs to take.

The simulation has something that rm-gym's own model lacks: a customer who is rejected may try again
a little later. Run `python examples/simpy_servers.py` to see what three policies earn there. It
needs `pip install simpy`.
"""

import numpy as np
import simpy

import rm_gym

# SimPy's clock counts minutes. The seller's time is the share of a day that has passed.
DAY = 24 * 60
MEAN_JOB_MINUTES = 24
MEAN_MINUTES_TO_RETRY = 5
RETRY_CHANCE = 0.3
DAYS = 10

SERVERS = rm_gym.Problem(
    prices=[1, 2, 4, 8],
    rates=[250] * 4,  # new customers in a day
    capacities=[10],
    usage=[[1, 1, 1, 1]],
    class_names=["batch", "standard", "priority", "urgent"],
    holding=rm_gym.Holding(mean=MEAN_JOB_MINUTES / DAY),
)


def customer(simulation, seller, customer_class, rng):
    """Ask for a server until the job is taken or the customer gives up, and then run the job."""
    job_minutes = rng.exponential(MEAN_JOB_MINUTES)  # The seller is not told this.
    sale = seller.offer(simulation.now / DAY, customer_class)
    while sale is None and rng.random() < RETRY_CHANCE:
        yield simulation.timeout(rng.exponential(MEAN_MINUTES_TO_RETRY))
        sale = seller.offer(simulation.now / DAY, customer_class)
    if sale is not None:
        yield simulation.timeout(job_minutes)
        seller.release(sale, simulation.now / DAY)


def arrivals(simulation, seller, customer_class, rate, rng):
    """Bring the new customers of one class, as a Poisson process with this rate for a day."""
    while True:
        yield simulation.timeout(rng.exponential(DAY / rate))
        # With a generator for each customer, every policy meets the same jobs.
        (customers_rng,) = rng.spawn(1)
        simulation.process(customer(simulation, seller, customer_class, customers_rng))


def daily_revenues(policy, days):
    """Return what the policy earns on each of so many days, which all start with idle servers."""
    seller = rm_gym.Seller(policy, SERVERS)
    revenues = []
    for day in range(days):
        simulation = simpy.Environment()
        for number, name in enumerate(SERVERS.class_names):
            rng = np.random.default_rng([day, number])
            simulation.process(arrivals(simulation, seller, name, SERVERS.rates[number], rng))
        simulation.run(until=DAY)
        revenues.append(seller.finish())
        seller.reset()
    return np.array(revenues)


if __name__ == "__main__":
    for policy in ("fcfs", "thinning", "general"):
        print(f"{policy}: {daily_revenues(policy, DAYS).mean():,.0f} a day")
