"""Re-solving for a rule, and reading the plan for a request."""

from rm_gym.compiling import inline
from rm_gym.lp.planner import Planner, margin, plan_for, plan_from
from rm_gym.simulation.policy import Ledger, Request, note_resolve


@inline
def replan(planner: Planner, time: float, ledger: Ledger) -> None:
    """Solve the fluid LP for the capacity left and the demand expected after `time`."""
    plan_from(planner, time, ledger.remaining)
    note_resolve(ledger, time)


@inline
def planned_share(planner: Planner, request: Request) -> float:
    """X[j] / U[j]. For a class that the plan did not expect, bid prices make it 0 or 1."""
    return share_of(planner, request.customer_class, request.price)


@inline
def share_of(planner: Planner, j: int, price: float) -> float:
    planned, demand = plan_for(planner, j)
    if demand > 0.0:
        return planned / demand
    return 1.0 if margin(planner, j, price) >= 0.0 else 0.0
