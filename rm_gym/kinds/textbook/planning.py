"""The LP that a user's rule re-solves in the textbook problem: the fluid LP itself."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.planning import PlannedRequest
from rm_gym.lp.planner import Planner, plan_from, plan_with
from rm_gym.model.demand_curve import fill_demand_after
from rm_gym.model.network import copy_into
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Floats


@by_reference
class FluidPlanning(NamedTuple):
    """The `Planning` that sets the capacity left against the expected demand to come."""

    planner: Planner

    def write_capacity(self, time: float, remaining: Floats, booked: Floats, out: Floats) -> None:
        copy_into(out, remaining)

    def write_demand(self, time: float, out: Floats) -> None:
        fill_demand_after(self.planner.demand_curve, time, out)

    def solve(self, time: float, capacity: Floats) -> None:
        plan_from(self.planner, time, capacity)

    def solve_with(self, demand: Floats, capacity: Floats) -> None:
        plan_with(self.planner, demand, capacity)

    def as_planned(self, request: Request, capacity: Floats) -> PlannedRequest:
        return PlannedRequest(request.customer_class, request.price, has_room=True)

    def cost_of_sale(self, request: Request, lp_cost: float) -> float:
        return lp_cost
