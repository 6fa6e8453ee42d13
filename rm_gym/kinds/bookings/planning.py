"""The LP that a user's rule re-solves among real bookings: that of the net problem."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.planning import PlannedRequest
from rm_gym.lp.planner import Planner, new_planner, plan_from
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Floats
from rm_gym.valuation.net_view import NetView, new_net_view


@by_reference
class NetPlanning(NamedTuple):
    """The `Planning` that sets the net capacity against the requests to come that will stay."""

    planner: Planner  # whose classes are price bands
    net_view: NetView

    def write_capacity(self, time: float, remaining: Floats, booked: Floats, out: Floats) -> None:
        self.net_view.write_capacity(time, booked, out)

    def write_demand(self, time: float, out: Floats) -> None:
        curve = self.planner.demand_curve
        first_bands = self.net_view.bands.starts
        piece = piece_at(curve.ends, time)
        for j in range(len(out)):
            out[j] = 0.0
            for band in range(first_bands[j], first_bands[j + 1]):
                out[j] += demand_after(curve, piece, time, band)

    def solve(self, request: Request, capacity: Floats) -> PlannedRequest:
        j = request.customer_class
        plan_from(self.planner, request.time, capacity)
        band, net_price = self.net_view.band_and_price(j, request.price)
        return PlannedRequest(band, net_price, self.net_view.has_room(j, capacity))

    def cost_of_sale(self, request: Request, lp_cost: float) -> float:
        return lp_cost


def new_net_planning(forecast: Problem) -> NetPlanning:
    net = net_problem(forecast, "growing", True)
    return NetPlanning(new_planner(net.problem), new_net_view(forecast, net.bands))
