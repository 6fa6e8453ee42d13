"""Re-solving the fluid LP during an episode, and reading what the plan says of a request.

The *planned share* of class j is X[j] / U[j], the part of its expected demand that the plan serves.
A class with U[j] = 0 was not expected, and has no such ratio. Its share is 1 if the request's price
covers the bid prices, and 0 otherwise.
"""

from rm_gym.compiling import inline
from rm_gym.lp.planner import Planner, margin, plan_for, plan_from, plan_with
from rm_gym.model.demand_curve import fill_demand_after
from rm_gym.simulation.policy import Ledger, Request, note_resolve
from rm_gym.support.arrays import Floats


@inline
def replan(planner: Planner, time: float, ledger: Ledger) -> None:
    """Re-solve for the capacity left and the demand after `time`, and count the re-solve."""
    plan_from(planner, time, ledger.remaining)
    note_resolve(ledger, time)


@inline
def replan_on_volume(planner: Planner, time: float, ledger: Ledger, demand: Floats) -> None:
    """Re-solve as `replan` does, with the demand scaled by the ledger's estimate of its volume.

    `demand` is work space, with a number for each class.
    """
    fill_demand_after(planner.demand_curve, time, demand)
    for j in range(len(demand)):
        demand[j] *= ledger.volume[j]
    plan_with(planner, demand, ledger.remaining)
    note_resolve(ledger, time)


@inline
def planned_share(planner: Planner, request: Request) -> float:
    """Return the planned share of the request's class, from 0 to 1."""
    return planned_share_of_class(planner, request.customer_class, request.price)


@inline
def planned_share_of_class(planner: Planner, j: int, price: float) -> float:
    """Return the planned share of class j. The price matters only if the class was not expected."""
    planned, demand = plan_for(planner, j)
    if demand > 0.0:
        return planned / demand
    return 1.0 if margin(planner, j, price) >= 0.0 else 0.0
