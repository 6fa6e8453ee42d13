"""What a user's rule is told when it asks for capacity, demand or the fluid LP."""

from typing import NamedTuple, Protocol

from rm_gym.lp.planner import Planner
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Floats


class PlannedRequest(NamedTuple):
    """A request as the LP sees it."""

    lp_class: int  # its class in the LP, which is a price band if requests have their own prices
    price: float  # in the LP's units
    has_room: bool  # whether it fits into the capacity on which the LP was solved


class Planning(Protocol):
    """The part that says which LP stands for the rest of an episode."""

    @property
    def planner(self) -> Planner:
        """The LP and its latest solution."""

    def write_capacity(self, time: float, remaining: Floats, booked: Floats, out: Floats) -> None:
        """Write, by resource, the capacity that the LP may allocate."""

    def write_demand(self, time: float, out: Floats) -> None:
        """Write, by class, the demand that the LP may serve."""

    def solve(self, time: float, capacity: Floats) -> None:
        """Solve the LP at this time, on what `write_capacity` has just written."""

    def solve_with(self, demand: Floats, capacity: Floats) -> None:
        """Solve as `solve` does, with this demand by class in place of that of `write_demand`."""

    def as_planned(self, request: Request, capacity: Floats) -> PlannedRequest:
        """Return the request as the LP sees it, given what `write_capacity` has just written."""

    def cost_of_sale(self, request: Request, lp_cost: float) -> float:
        """Turn the request's cost at the LP's bid prices into money, to set beside its price."""
