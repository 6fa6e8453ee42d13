"""Means, intervals and paired tests, as pure functions of per-episode arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats

ROUNDING = 1e-9  # An amount this small beside another is taken for rounding error.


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


def estimate(values: Floats, serial: bool = False, runs: Sequence[Floats] = ()) -> Estimate:
    """With `serial`, the values are in order of time, and neighbours may be alike.

    Each of `runs` has the mean of each training run of a policy that the values average over.
    """
    return _estimate(values, serial, runs)[0]


def _estimate(values: Floats, serial: bool, runs: Sequence[Floats]) -> tuple[Estimate, float]:
    """And its degrees of freedom. Those of several errors are pooled as Satterthwaite does."""
    from scipy.special import stdtrit

    values = np.asarray(values)
    if len(values) < 2:
        return Estimate(float(values.mean()) if len(values) else math.nan, math.nan, math.nan), 0
    parts = [_standard_error(values, serial), *(_standard_error(one, False) for one in runs)]
    se, freedom = math.hypot(*(error for error, _ in parts)), float(parts[0][1])
    if runs and se > 0:
        freedom = 1 / sum((error / se) ** 4 / own for error, own in parts)
    return Estimate(float(values.mean()), se, se * float(stdtrit(freedom, 0.975))), freedom


def _standard_error(values: Floats, serial: bool) -> tuple[float, int]:
    """And its degrees of freedom.

    A series' slowest cosine waves vary about as its mean does. Their number is that of Lazarus,
    Lewis, Stock and Watson. The error is never taken to be less than that of independent values.
    """
    count, spread = len(values), float(values.std(ddof=1))
    if not (serial and spread):
        return spread / math.sqrt(count), count - 1
    from scipy.fft import dct

    waves = min(max(int(0.4 * count ** (2 / 3)), 2), count - 1)
    slow = math.sqrt(np.mean(dct(values, norm="ortho")[1 : waves + 1] ** 2))
    return max(slow, spread) / math.sqrt(count), waves


def paired_test(
    first: Floats, second: Floats, serial: bool = False, runs: Sequence[Floats] = ()
) -> Comparison:
    from scipy.special import stdtr

    gap, freedom = _estimate(first - second, serial, runs)
    if gap.se == 0:
        statistic = math.copysign(math.inf, gap.mean) if gap.mean else 0.0
    else:
        statistic = gap.mean / gap.se
    p_value = 2 * float(stdtr(freedom, -abs(statistic)))
    return Comparison(gap.mean, gap.se, gap.halfwidth, statistic, p_value)


def achievement_index(revenue: Floats, hindsight: Floats) -> Floats:
    """Revenue over hindsight in each episode; 1 where nothing could be earned."""
    return np.divide(revenue, hindsight, out=np.ones_like(revenue), where=hindsight > 0)


def growth_exponent(scales: Floats, regrets: list[Floats], runs: Floats | None = None) -> Estimate:
    """The least-squares slope of log mean regret on log scale; NaN where there is none.

    Its error is sampling error alone, by the delta method. Episode i counts as one draw across all
    scales, because they share its random stream. So does each of the `runs`, as [scale, run].
    """
    means = np.array([regret.mean() for regret in regrets])
    if len(scales) < 2 or (means <= 0).any():
        return Estimate(math.nan, math.nan, math.nan)
    centred = np.log(scales) - np.log(scales).mean()
    weights = centred / (centred**2).sum()
    by_run = [] if runs is None else [(weights / means) @ runs]
    influence = estimate((np.array(regrets) * (weights / means)[:, None]).sum(axis=0), runs=by_run)
    return Estimate(float((weights * np.log(means)).sum()), influence.se, influence.halfwidth)


def resampled_log_means(
    regrets: Mapping[str, Floats], resamples: int, seed: int
) -> dict[str, Floats]:
    """Return the log of each policy's mean regret: first as measured, then for each resample.

    A resample draws whole episodes, so that the policies stay paired. The log is -inf where there
    is no regret, or only the rounding error of a billionth of the largest.
    """
    table = np.array(list(regrets.values()))
    count = table.shape[1]
    rows = [table.mean(axis=1)]
    for resample in range(resamples):
        picks = (count * uniforms(2**48 + seed * resamples + resample, count)).astype(np.int64)
        rows.append(table @ np.bincount(picks, minlength=count) / count)
    means = np.array(rows)
    has_regret = means > ROUNDING * np.abs(means[0]).max()
    logs = np.log(means, out=np.full(means.shape, -np.inf), where=has_regret)
    return dict(zip(regrets, logs.T, strict=True))


def regret_beyond_rounding(hindsight: Floats, revenue: Floats) -> Floats:
    """Return hindsight less revenue, or zeros if in every episode that is only rounding error."""
    regret = np.asarray(hindsight - revenue)
    return regret if (np.abs(regret) > ROUNDING * hindsight).any() else np.zeros(len(regret))


def finite_or_none(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None
