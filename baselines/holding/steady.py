"""The steady-state LP, which the static rules follow."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.net import BandCount, Bands, band_of, net_problem
from rm_gym.model.problem import Problem, demand_curve_of, mean_durations
from rm_gym.simulation.policy import Request, price_per_time
from rm_gym.support.arrays import Floats, frozen


class SteadyPlan(NamedTuple):
    bands: Bands
    means: Floats  # [class]
    held: Floats  # [band] the planned number of sales on hand
    shares: Floats  # [band] of its requests that are admitted


def steady_plan(problem: Problem, band_count: BandCount = "growing") -> SteadyPlan:
    net, bands, *_ = net_problem(problem, band_count, False)
    plan = solve_fluid(net)
    # Bid prices decide on a class that the plan did not expect.
    covers = 1.0 * (net.prices >= plan.bid_prices @ net.usage)
    shares = np.divide(plan.allocation, net.rates, out=covers, where=net.rates > 0)
    return SteadyPlan(bands, mean_durations(problem), plan.allocation, frozen(shares))


def steady_note(problem: Problem, band_count: BandCount = "growing") -> str:
    rates = demand_curve_of(problem).rates
    note = net_problem(problem, band_count, False).band_note
    if not np.allclose(rates, rates[0]):
        note = f"It plans on the mean demand, which varies over time. {note}"
    return note.strip()


@inline
def band_in(plan: SteadyPlan, request: Request) -> int:
    j = request.customer_class
    return band_of(plan.bands, j, price_per_time(request) * plan.means[j])
