"""The fluid LP of a problem with real bookings or `holding`.

The plan and the bid prices y are those of the net problem, whose classes are price bands. That LP
treats the requests of a band alike, so its value falls a little short of a bound. But any bid
prices give a bound, by duality:

    y · capacities + Σ_j staying_j · E[max(price_j - y · usage_j, 0)] + the fees of all who cancel.

Here staying_j is the expected number of requests of class j that never cancel. With `holding` it is
the mean number alive, and prices are per unit of time.
"""

import numpy as np

from rm_gym.lp.fluid import FluidSolution, solve_fluid
from rm_gym.model.marks import log_spreads
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem, has_marks, mean_durations
from rm_gym.model.terms import fees_of
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, frozen

_MOST_BANDS_PER_CLASS = 64
_MOST_BANDS_IN_ALL = 20_000


def net_fluid_solution(problem: Problem) -> FluidSolution:
    """Return the plan for the requests that will stay, and a bound on any expected revenue."""
    if not has_marks(problem):
        return solve_fluid(problem)
    net = net_problem(problem, _band_count(problem), False)
    plan = solve_fluid(net.problem)
    first_bands = net.bands.starts[:-1]
    staying = np.add.reduceat(net.problem.rates, first_bands)
    allocation = np.add.reduceat(plan.allocation, first_bands)

    durations = mean_durations(problem)  # These are all 1 without holding.
    prices = problem.prices / durations
    costs = plan.bid_prices @ problem.usage
    margins = _expected_margins(prices, costs, log_spreads(problem))
    fees = (fees_of(problem) * prices) @ (problem.rates - staying)
    bound = plan.bid_prices @ problem.capacities + staying @ margins + fees
    return FluidSolution(float(bound), frozen(allocation / durations), plan.bid_prices)


def _band_count(problem: Problem) -> int:
    """Return as many price bands for each class as the problem's size allows."""
    affordable = min(
        limits.USAGE_CELLS.most / problem.usage.size, _MOST_BANDS_IN_ALL / problem.num_classes
    )
    return int(np.clip(affordable, 1, _MOST_BANDS_PER_CLASS))


def _expected_margins(mean_prices: Floats, costs: Floats, spreads: Floats) -> Floats:
    """Return E[max(price - cost, 0)] by class, for lognormal prices whose logs have these spreads.

    With σ the spread, that is mean Φ(d) - cost Φ(d - σ), where d = log(mean / cost) / σ + σ / 2.
    """
    from scipy.special import ndtr

    margins = np.maximum(mean_prices - costs, 0.0)
    needs_formula = (spreads > 0) & (costs > 0) & (mean_prices > 0)
    mean = mean_prices[needs_formula]
    cost = costs[needs_formula]
    spread = spreads[needs_formula]
    d = np.log(mean / cost) / spread + spread / 2
    margins[needs_formula] = mean * ndtr(d) - cost * ndtr(d - spread)
    return margins
