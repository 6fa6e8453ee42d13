"""Means, intervals and paired tests, as pure functions of per-episode arrays."""

import math
from dataclasses import dataclass

import numpy as np

from rm_gym.support.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """A mean with its standard error and 95% Student interval. One episode gives NaN for those."""

    mean: float
    se: float
    halfwidth: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean - self.halfwidth, self.mean + self.halfwidth


@dataclass(frozen=True)
class Comparison(Estimate):
    """A paired t-test of two policies on the same episodes. The p-value is two-sided."""

    t_statistic: float
    p_value: float

    @property
    def difference(self) -> float:
        """The first policy's mean less the second's."""
        return self.mean


def estimate(values: Floats) -> Estimate:
    from scipy.special import stdtrit

    if len(values) < 2:
        return Estimate(float(values.mean()) if len(values) else math.nan, math.nan, math.nan)
    se = float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(float(values.mean()), se, se * float(stdtrit(len(values) - 1, 0.975)))


def paired_test(first: Floats, second: Floats) -> Comparison:
    from scipy.special import stdtr

    gap = estimate(first - second)
    if gap.se == 0:
        statistic = math.copysign(math.inf, gap.mean) if gap.mean else 0.0
    else:
        statistic = gap.mean / gap.se
    p_value = 2 * float(stdtr(len(first) - 1, -abs(statistic)))
    return Comparison(gap.mean, gap.se, gap.halfwidth, statistic, p_value)


def achievement_index(revenue: Floats, hindsight: Floats) -> Floats:
    """Revenue over hindsight in each episode; 1 where nothing could be earned."""
    return np.divide(revenue, hindsight, out=np.ones_like(revenue), where=hindsight > 0)


def growth_exponent(scales: Floats, regrets: list[Floats]) -> Estimate:
    """The least-squares slope of log mean regret on log scale; NaN where there is none.

    Its error is sampling error alone, by the delta method. Episode i counts as one draw across all
    scales, because they share its random stream.
    """
    means = np.array([regret.mean() for regret in regrets])
    if len(scales) < 2 or (means <= 0).any():
        return Estimate(math.nan, math.nan, math.nan)
    centred = np.log(scales) - np.log(scales).mean()
    weights = centred / (centred**2).sum()
    influence = estimate((np.array(regrets) * (weights / means)[:, None]).sum(axis=0))
    return Estimate(float((weights * np.log(means)).sum()), influence.se, influence.halfwidth)


def finite_or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None
