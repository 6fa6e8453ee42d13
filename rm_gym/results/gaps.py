"""The gap between a policy's revenue and the tightest upper bound on that of any policy.

Part of any regret is the price of not knowing the future, which no policy can avoid. A bound below
the hindsight optimum leaves some of that out. If hindsight is 1,000, the tightest bound is 970 and
a policy earns 960, its regret is 40, but no other policy can gain more than the gap of 10.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TypedDict

from rm_gym.results.statistics import Estimate, estimate
from rm_gym.support.arrays import Floats

_STUDENT_QUANTILE = 1.97  # This makes a 95% interval of the penalised bound's standard error.


class NamedBound(TypedDict):
    """An upper bound on expected revenue, as a result's summary gives it."""

    name: str  # "hindsight", "fluid", "lagrangian", "penalised" or "exact"
    value: float


def tightest_bound(bounds: Mapping[str, float]) -> NamedBound:
    """Return the lowest of the bounds, or the first of several that are as low."""
    names = list(bounds)
    if "exact" in bounds and "penalised" in bounds:
        names.remove("penalised")  # A sampled bound can fall below the optimum by chance.
    name = min(names, key=lambda name: bounds[name])
    return NamedBound(name=name, value=bounds[name])


def gap_to_bound(
    bound: NamedBound, revenue: Floats, run_means: Sequence[Floats], penalised_se: float
) -> Estimate:
    """Return the mean gap to a bound other than hindsight, to which the gap is simply the regret.

    Args:
        bound: The bound.
        revenue: The policy's revenue in each episode.
        run_means: For a policy with several training runs, one array with the mean of each.
        penalised_se: The standard error of the penalised bound, which widens a gap to that one.
    """
    gap = estimate(bound["value"] - revenue, runs=run_means)
    if bound["name"] != "penalised":
        return gap
    # The bound was sampled on other episodes, so the two errors add as independent ones do.
    return Estimate(
        mean=gap.mean,
        se=math.hypot(gap.se, penalised_se),
        halfwidth=math.hypot(gap.halfwidth, _STUDENT_QUANTILE * penalised_se),
    )
