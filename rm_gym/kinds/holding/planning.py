"""The LP that a user's rule re-solves where capacity comes back: that of the steady state."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.planning import PlannedRequest
from rm_gym.lp.planner import Planner, new_planner, plan_with
from rm_gym.model.bands import Bands, band_of, divide_among_bands
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.net import net_problem
from rm_gym.model.network import Usage, copy_into
from rm_gym.model.problem import Problem, mean_durations, usage_of
from rm_gym.simulation.policy import Request
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats


@by_reference
class SteadyPlanning(NamedTuple):
    """The `Planning` that sets the whole capacity against the load offered at the present time."""

    planner: Planner  # whose classes are price bands, with prices per unit of time
    bands: Bands
    usage: Usage
    capacities: Floats  # [resource]
    mean_durations: Floats  # [class]
    band_loads: Floats  # [band] work space

    def write_capacity(self, time: float, remaining: Floats, booked: Floats, out: Floats) -> None:
        copy_into(out, self.capacities)

    def write_demand(self, time: float, out: Floats) -> None:
        curve = self.planner.demand_curve
        loads = curve.rates[piece_at(curve.ends, time)]
        for j in range(len(out)):
            out[j] = 0.0
            for band in range(self.bands.starts[j], self.bands.starts[j + 1]):
                out[j] += loads[band]

    def solve(self, time: float, capacity: Floats) -> None:
        curve = self.planner.demand_curve
        plan_with(self.planner, curve.rates[piece_at(curve.ends, time)], capacity)

    def solve_with(self, demand: Floats, capacity: Floats) -> None:
        divide_among_bands(self.bands, demand, self.band_loads)
        plan_with(self.planner, self.band_loads, capacity)

    def as_planned(self, request: Request, capacity: Floats) -> PlannedRequest:
        j = request.customer_class
        price_per_time = request.price / request.duration
        band = band_of(self.bands, j, price_per_time * self.mean_durations[j])
        return PlannedRequest(band, price_per_time, fits(self.usage, j, capacity))

    def cost_of_sale(self, request: Request, lp_cost: float) -> float:
        return lp_cost * request.duration


def new_steady_planning(forecast: Problem) -> SteadyPlanning:
    net = net_problem(forecast, "growing", True)
    return SteadyPlanning(
        planner=new_planner(net.problem),
        bands=net.bands,
        usage=usage_of(forecast),
        capacities=forecast.capacities,
        mean_durations=mean_durations(forecast),
        band_loads=np.zeros(net.problem.num_classes),
    )
