"""The generators of problems in which capacity comes back.

A sale holds its units for an exponentially distributed time. If every request were accepted, a
class would hold `rate * mean duration * usage` units on average, which is its offered load. Here
`load` is a resource's total offered load over its capacity.

The horizon is always [0, 1], so the argument `durations` sets its length in mean durations instead:
with `durations=50`, a typical sale holds for 1/50 of the horizon.

As in `generators.py`, the random `markups` vary the prices and `popularity` varies the demand.
"""

import numpy as np

from rm_gym.model.checks import check_size
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.problems.generator_parts import (
    check_counts,
    rates_for_load,
    ring_route_name,
    ring_routes,
    route_usage,
    uniform_rows,
)
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import positive_number, whole_number

_MOST_PRIORITIES = 40  # Prices double with each priority, and must stay within the limit on values.
_GRADES = ("basic", "premium")


def servers(
    count: int = 10, priorities: int = 4, load: float = 5 / 3, durations: float = 60
) -> Problem:
    """Generate a pool of servers, for jobs that differ only in what they pay.

    This is Sutton and Barto's access-control task, with Poisson arrivals. A job holds one server
    for an exponentially distributed time. The priorities have equal demand, and their prices are
    1, 2, 4, 8 and so on. Nothing in the problem is drawn at random, so there is no seed.

    Args:
        count: The number of servers.
        priorities: The number of classes, from 1 to 40.
        load: The servers that would be busy on average if every job were accepted, over `count`.
        durations: The length of the horizon, in mean durations of a job.

    Returns:
        The problem, with `Holding`. The defaults give the built-in problem `servers`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.

    Example:
        Keeping 20 servers busy for 60 mean durations would take 1,200 jobs.

        >>> import rm_gym
        >>> pool = rm_gym.generators.servers(count=10, priorities=3, load=2, durations=60)
        >>> pool.prices.tolist()
        [1.0, 2.0, 4.0]
        >>> pool.rates.tolist()
        [400.0, 400.0, 400.0]
    """
    whole_number("priorities", priorities, least=1, most=_MOST_PRIORITIES)
    check_counts(count=count)
    mean_duration = 1 / positive_number("durations", durations)
    usage = np.ones((1, priorities))
    return Problem(
        prices=2.0 ** np.arange(priorities),
        rates=rates_for_load(np.ones(priorities), usage * mean_duration, count, load),
        capacities=[count],
        usage=usage,
        class_names=[f"priority {number + 1}" for number in range(priorities)],
        resource_names=["servers"],
        name="servers",
        holding=Holding(mean_duration),
    )


def link(capacity: int = 30, load: float = 1.6, durations: float = 50, seed: int = 0) -> Problem:
    """Generate one link that carries calls of three sizes, each in two grades.

    Voice takes 1 unit, video 2 and data 5, and their mean durations are in the ratio 0.7 : 1 : 1.5.
    A call's price is about in proportion to its size and duration, and the premium grade pays about
    three times as much as the basic one. Demand is Poisson.

    Args:
        capacity: The units of the link.
        load: The units that would be in use on average if every call were accepted, over the
            capacity.
        durations: The length of the horizon, in mean durations of a video call.
        seed: The seed for the prices and for each class's share of the demand.

    Returns:
        The problem, with `Holding`. The defaults give the built-in problem `link`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    check_counts(capacity=capacity)
    sizes = {"voice": 1.0, "video": 2.0, "data": 5.0}
    relative_durations = [0.7, 1.0, 1.5]  # [service]
    grade_prices = [10, 30]  # [grade] The price of one unit for a video call's mean duration.

    units = np.repeat(list(sizes.values()), len(_GRADES))  # [class]
    usage = units[None, :]
    horizon = positive_number("durations", durations)
    mean_durations = np.repeat(relative_durations, len(_GRADES)) / horizon
    markups, popularity = uniform_rows(seed, 2, len(units))
    list_prices = units * mean_durations * durations * np.tile(grade_prices, len(sizes))
    weights = (0.5 + popularity) / (units * mean_durations)
    return Problem(
        prices=np.round(list_prices * _price_factors(markups)),
        rates=rates_for_load(weights, usage * mean_durations, capacity, load),
        capacities=[capacity],
        usage=usage,
        class_names=[f"{service} {grade}" for service in sizes for grade in _GRADES],
        resource_names=["link"],
        name="link",
        holding=Holding(mean_durations),
    )


def ring(
    links: int = 5, capacity: int = 10, load: float = 1.5, durations: float = 25, seed: int = 0
) -> Problem:
    """Generate a ring of links, in which a call holds one to three neighbouring links.

    A call takes one unit of each of its links. Its price grows with the square root of their
    number, and the premium grade pays about 2.5 times as much as the basic one. Demand is Poisson.

    Args:
        links: The number of links, at least 4. There are `6 * links` classes.
        capacity: The units of each link.
        load: The units of the average link that would be in use if every call were accepted, over
            the capacity.
        durations: The length of the horizon, in mean durations of a call.
        seed: The seed for the prices and for each class's share of the demand.

    Returns:
        The problem, with `Holding`. The defaults give the built-in problem `ring`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    whole_number("links", links, least=4)
    check_counts(capacity=capacity)
    check_size(links, 6 * links)
    grade_prices = [10, 25]  # [grade] The price of a call over one link.

    routes = ring_routes(links, lengths=(1, 2, 3))
    usage = route_usage(links, routes).repeat(len(_GRADES), axis=1)
    mean_duration = 1 / positive_number("durations", durations)
    markups, popularity = uniform_rows(seed, 2, usage.shape[1])
    route_lengths = usage.sum(axis=0)  # [class]
    list_prices = np.sqrt(route_lengths) * np.tile(grade_prices, len(routes))
    weights = (0.5 + popularity) / route_lengths
    return Problem(
        prices=np.round(list_prices * _price_factors(markups)),
        rates=rates_for_load(weights, usage * mean_duration, capacity, load),
        capacities=np.full(links, capacity),
        usage=usage,
        class_names=[f"{ring_route_name(route)} {grade}" for route in routes for grade in _GRADES],
        resource_names=[f"link {number + 1}" for number in range(links)],
        name="ring",
        holding=Holding(mean_duration),
    )


def cluster(machines: int = 4, load: float = 1.8, durations: float = 40, seed: int = 0) -> Problem:
    """Generate a cluster whose jobs hold cores, memory and GPUs.

    Each machine adds 10 cores, 12 units of memory and 1.5 GPUs to one pool, which is rounded down
    to whole units. Jobs have four shapes: small, compute, memory and training. Each shape has the
    priorities spot, usual and urgent, which pay about 1, 2.5 and 6 times the cost of what they
    hold. Demand is Poisson.

    Args:
        machines: The number of machines.
        load: The share of a resource that would be in use if every job were accepted, averaged
            over the three resources.
        durations: The length of the horizon, in mean durations of a compute or memory job. Small
            jobs last half as long, and training jobs twice as long.
        seed: The seed for the prices and for each class's share of the demand.

    Returns:
        The problem, with `Holding`. The defaults give the built-in problem `cluster`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    check_counts(machines=machines)
    units_per_machine = np.array([10, 12, 1.5])  # [resource]
    unit_costs = np.array([4, 2, 20])  # [resource]
    # A job's shape is the units that it takes of each resource.
    shapes = {"small": (1, 1, 0), "compute": (4, 2, 0), "memory": (2, 6, 0), "training": (2, 3, 1)}
    relative_durations = [0.5, 1.0, 1.0, 2.0]  # [shape]
    priorities = ("spot", "usual", "urgent")
    priority_prices = np.tile([1, 2.5, 6], len(shapes))  # [class] Factors on the cost.
    priority_demand = np.tile([3, 2, 1], len(shapes))  # [class] Factors on the demand.

    shape_usage = np.transpose(list(shapes.values()))  # [resource, shape]
    usage = np.repeat(shape_usage, len(priorities), axis=1).astype(np.float64)
    capacities = machines * units_per_machine
    horizon = positive_number("durations", durations)
    mean_durations = np.repeat(relative_durations, len(priorities)) / horizon
    markups, popularity = uniform_rows(seed, 2, usage.shape[1])
    prices_per_time = (unit_costs @ usage) * priority_prices * _price_factors(markups)
    weights = (0.5 + popularity) * priority_demand / np.sqrt(usage.sum(axis=0)) / mean_durations
    # The capacities differ, so the load is set on shares of each resource, whose capacity is 1.
    shares = usage / capacities[:, None]
    return Problem(
        prices=np.round(prices_per_time * mean_durations * durations),
        rates=rates_for_load(weights, shares * mean_durations, capacity=1, load=load),
        capacities=np.floor(capacities),
        usage=usage,
        class_names=[f"{shape} {priority}" for shape in shapes for priority in priorities],
        resource_names=["cores", "memory", "GPUs"],
        name="cluster",
        holding=Holding(mean_durations),
    )


def _price_factors(markups: Floats) -> Floats:
    """Turn random numbers in (0, 1) into factors that move each price by up to 30%."""
    return 0.7 + 0.6 * markups
