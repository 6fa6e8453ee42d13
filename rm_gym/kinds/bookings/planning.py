"""The LP that a user's rule re-solves among real bookings: that of the net problem."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.planning import PlannedRequest
from rm_gym.lp.planner import Planner, new_planner, plan_from, plan_with
from rm_gym.model.bands import divide_among_bands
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
    band_demand: Floats  # [band] work space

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

    def solve(self, time: float, capacity: Floats) -> None:
        plan_from(self.planner, time, capacity)

    def solve_with(self, demand: Floats, capacity: Floats) -> None:
        divide_among_bands(self.net_view.bands, demand, self.band_demand)
        plan_with(self.planner, self.band_demand, capacity)

    def as_planned(self, request: Request, capacity: Floats) -> PlannedRequest:
        j = request.customer_class
        band, net_price = self.net_view.band_and_price(j, request.price)
        return PlannedRequest(band, net_price, self.net_view.has_room(j, capacity))

    def cost_of_sale(self, request: Request, lp_cost: float) -> float:
        return lp_cost


def new_net_planning(forecast: Problem) -> NetPlanning:
    net = net_problem(forecast, "growing", True)
    return NetPlanning(
        planner=new_planner(net.problem),
        net_view=new_net_view(forecast, net.bands),
        band_demand=np.zeros(net.problem.num_classes),
    )
