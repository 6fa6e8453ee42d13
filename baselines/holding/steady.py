"""The steady-state LP, which the static rules follow.

A class's *offered load* is its rate of requests times its mean duration, which is how many sales it
would have on hand if all were admitted. The LP chooses the mean numbers x of sales on hand:

    max Σ (price / mean duration) · x   subject to   usage x ≤ capacities and 0 ≤ x ≤ offered load.

With 10 servers and two classes that each offer a load of 8, it plans 8 of the dearer class and 2 of
the other, and so admits a quarter of the latter. If requests have their own prices, the LP's
classes are price bands.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.bands import BandCount, Bands, band_of
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem, demand_curve_of, mean_durations
from rm_gym.simulation.policy import Request, price_per_time
from rm_gym.support.arrays import Floats, frozen


class SteadyPlan(NamedTuple):
    """The solution of the steady-state LP."""

    bands: Bands
    mean_durations: Floats  # [class]
    on_hand: Floats  # [band] the planned number of sales on hand, x
    shares: Floats  # [band] the share of its requests to admit, x / offered load


def new_steady_plan(problem: Problem, band_count: BandCount = "growing") -> SteadyPlan:
    """Solve the steady-state LP, with each class cut into so many price bands."""
    banded = net_problem(problem, band_count, False)
    net = banded.problem
    solution = solve_fluid(net)
    # A band that offers no load has no planned share. It is admitted if it covers its bid prices.
    covers_cost = net.prices >= solution.bid_prices @ net.usage
    shares = covers_cost.astype(np.float64)
    np.divide(solution.allocation, net.rates, out=shares, where=net.rates > 0)
    return SteadyPlan(
        bands=banded.bands,
        mean_durations=mean_durations(problem),
        on_hand=solution.allocation,
        shares=frozen(shares),
    )


def steady_note(problem: Problem, band_count: BandCount = "growing") -> str:
    """Return the caveats of following the steady-state LP on this problem, or "" if it has none."""
    rates = demand_curve_of(problem).rates
    note = net_problem(problem, band_count, False).band_note
    if not np.allclose(rates, rates[0]):
        note = f"It plans on the mean demand, which varies over time. {note}"
    return note.strip()


@inline
def band_of_request(plan: SteadyPlan, request: Request) -> int:
    """Return the request's price band, which goes by its price for its class's mean duration."""
    j = request.customer_class
    return band_of(plan.bands, j, price_per_time(request) * plan.mean_durations[j])
