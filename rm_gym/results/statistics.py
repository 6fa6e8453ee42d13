"""Means, intervals and paired tests, as pure functions of arrays with one value per episode.

The mean of n independent values with standard deviation s has the standard error s / √n. Its 95%
interval reaches t standard errors to either side, where t is the 97.5% quantile of Student's
distribution with n − 1 degrees of freedom. Two things can widen that interval:

- In a backtest the episodes follow each other in time, and neighbours are alike. Such values are
  called serial, and `_serial_standard_error` allows for that.
- A policy may be the mean of several training runs. The spread between the runs is a second error,
  and the two add as independent errors do: 3 from the episodes and 4 from the runs make 5.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats

ROUNDING = 1e-9  # An amount this small beside another is taken for rounding error.

_UPPER_QUANTILE = 0.975  # A 95% interval leaves out 2.5% at each end.
_FIRST_RESAMPLING_KEY = 2**48  # The random streams of resamples are numbered from here on.


@dataclass(frozen=True)
class Estimate:
    """A mean over episodes, with its standard error and its 95% interval.

    The interval is Student's. A single episode gives no interval, so `se` and `halfwidth` are then
    NaN. `Result.estimate` makes an estimate.

    Attributes:
        mean: The mean of the values.
        se: The standard error of that mean.
        halfwidth: How far the 95% interval reaches to either side of the mean.

    Example:
        >>> import rm_gym
        >>> result = rm_gym.evaluate("two-class", "t2", episodes=100)
        >>> regret = result.estimate(result.regret["t2"])
        >>> print(f"{regret.mean:.0f} ± {regret.halfwidth:.0f}")
        178 ± 33
        >>> [round(end) for end in regret.interval]
        [144, 211]
    """

    mean: float
    se: float
    halfwidth: float

    @property
    def interval(self) -> tuple[float, float]:
        """The lower and the upper end of the 95% interval."""
        return self.mean - self.halfwidth, self.mean + self.halfwidth


@dataclass(frozen=True)
class Comparison(Estimate):
    """A paired t-test of two policies on the same episodes, which `Result.compare` makes.

    A comparison is an `Estimate` of the first policy's revenue less the second's.

    Attributes:
        mean: The mean difference per episode, which is also called `difference`.
        se: The standard error of that mean.
        halfwidth: How far the 95% interval reaches to either side of the mean.
        t_statistic: The mean over its standard error. If the difference is the same in every
            episode, this is infinite, or 0 if that difference is 0.
        p_value: The two-sided p-value: the chance of a difference this large between policies that
            are equally good. It is not corrected for making several comparisons.

    Example:
        >>> import rm_gym
        >>> result = rm_gym.evaluate("two-class", ["t2", "fcfs"], episodes=100)
        >>> comparison = result.compare("t2", "fcfs")
        >>> print(f"{comparison.difference:.0f} ± {comparison.halfwidth:.0f}")
        358 ± 56
        >>> comparison.p_value < 0.05
        True
    """

    t_statistic: float
    p_value: float

    @property
    def difference(self) -> float:
        """The first policy's mean revenue less the second's."""
        return self.mean


class _StandardError(NamedTuple):
    """A standard error, with the degrees of freedom that say how well it is itself known."""

    size: float
    freedom: int


def estimate(values: Floats, serial: bool = False, runs: Sequence[Floats] = ()) -> Estimate:
    """Return the mean of the values, with its standard error and its 95% interval.

    Args:
        values: One value per episode.
        serial: Whether the values are in order of time, so that neighbours may be alike.
        runs: An array for each policy whose training runs the values average over. The array has
            the mean of each of those runs.
    """
    mean_estimate, _ = _estimate_and_freedom(values, serial, runs)
    return mean_estimate


def _estimate_and_freedom(
    values: Floats, serial: bool, runs: Sequence[Floats]
) -> tuple[Estimate, float]:
    """Return what `estimate` does, and its degrees of freedom.

    Errors e with degrees of freedom f are pooled by Satterthwaite's formula: their total, se, has
    1 / Σ (e / se)⁴ / f degrees of freedom.
    """
    from scipy.special import stdtrit  # SciPy is slow to import, so that waits until it is needed.

    values = np.asarray(values)
    if len(values) < 2:
        mean = float(values.mean()) if len(values) else math.nan
        return Estimate(mean=mean, se=math.nan, halfwidth=math.nan), 0
    episodes_error = _serial_standard_error(values) if serial else _standard_error(values)
    errors = [episodes_error, *map(_standard_error, runs)]
    se = math.hypot(*(error.size for error in errors))
    freedom = float(episodes_error.freedom)
    if runs and se > 0:
        freedom = 1 / sum((error.size / se) ** 4 / error.freedom for error in errors)
    halfwidth = se * float(stdtrit(freedom, _UPPER_QUANTILE))
    return Estimate(mean=float(values.mean()), se=se, halfwidth=halfwidth), freedom


def _standard_error(values: Floats) -> _StandardError:
    """Return the standard error of the mean of independent values."""
    count = len(values)
    return _StandardError(size=float(values.std(ddof=1)) / math.sqrt(count), freedom=count - 1)


def _serial_standard_error(values: Floats) -> _StandardError:
    """Return the standard error of the mean of a series whose neighbours may be alike.

    A series is a sum of cosine waves, of which the mean is the slowest. The next slowest vary about
    as much as the mean does, so their sizes stand in for the standard deviation. We take
    0.4 n^(2/3) of them, as Lazarus, Lewis, Stock and Watson advise: 8 for 100 values. The error is
    never taken to be less than that of independent values.
    """
    deviation = float(values.std(ddof=1))
    if not deviation:
        return _standard_error(values)
    from scipy.fft import dct

    count = len(values)
    wave_count = min(max(int(0.4 * count ** (2 / 3)), 2), count - 1)
    slowest_waves = dct(values, norm="ortho")[1 : wave_count + 1]
    slow_deviation = math.sqrt(np.mean(slowest_waves**2))
    size = max(slow_deviation, deviation) / math.sqrt(count)
    return _StandardError(size=size, freedom=wave_count)


def paired_test(
    first: Floats, second: Floats, serial: bool = False, runs: Sequence[Floats] = ()
) -> Comparison:
    """Test whether two policies differ, given their values in the same episodes.

    `serial` and `runs` are as for `estimate`.
    """
    from scipy.special import stdtr

    difference, freedom = _estimate_and_freedom(first - second, serial, runs)
    if difference.se != 0:
        t_statistic = difference.mean / difference.se
    elif difference.mean:
        t_statistic = math.copysign(math.inf, difference.mean)
    else:
        t_statistic = 0.0
    return Comparison(
        mean=difference.mean,
        se=difference.se,
        halfwidth=difference.halfwidth,
        t_statistic=t_statistic,
        p_value=2 * float(stdtr(freedom, -abs(t_statistic))),
    )


def achievement_index(revenue: Floats, hindsight: Floats) -> Floats:
    """Return revenue over hindsight in each episode, or 1 where nothing could be earned."""
    return np.divide(revenue, hindsight, out=np.ones_like(revenue), where=hindsight > 0)


def growth_exponent(scales: Floats, regrets: list[Floats], runs: Floats | None = None) -> Estimate:
    """Return the least-squares slope of log mean regret on log scale, or NaN if there is none.

    Regret that grows as the square root of the scale has the slope 0.5.

    The error is sampling error alone, by the delta method. The slope is Σ w log m over the scales,
    for weights w and mean regrets m, so an episode with the regrets r moves it by Σ (w / m) r.
    Episode i counts as one draw across all scales, because they share its random stream.

    Args:
        scales: The scales at which the policy played.
        regrets: For each scale, the regret in each episode.
        runs: The mean of each training run, as [scale, run], if the policy has several. Each run
            also counts as one draw across all scales.
    """
    means = np.array([regret.mean() for regret in regrets])
    if len(scales) < 2 or (means <= 0).any():
        return Estimate(mean=math.nan, se=math.nan, halfwidth=math.nan)
    centred_logs = np.log(scales) - np.log(scales).mean()
    weights = centred_logs / (centred_logs**2).sum()
    slope = float((weights * np.log(means)).sum())
    sensitivities = weights / means
    by_episode = (np.array(regrets) * sensitivities[:, None]).sum(axis=0)
    by_run = [] if runs is None else [sensitivities @ runs]
    influence = estimate(by_episode, runs=by_run)
    return Estimate(mean=slope, se=influence.se, halfwidth=influence.halfwidth)


def resampled_log_means(
    regrets: Mapping[str, Floats], resamples: int, seed: int
) -> dict[str, Floats]:
    """Return the log of each policy's mean regret: first as measured, then for each resample.

    A resample draws whole episodes with replacement, so that the policies stay paired. The log is
    -inf where there is no regret, or only the rounding error of a billionth of the largest.
    """
    table = np.array(list(regrets.values()))  # [policy, episode]
    episodes = table.shape[1]
    measured_means = table.mean(axis=1)
    rows = [measured_means]
    for resample in range(resamples):
        key = _FIRST_RESAMPLING_KEY + seed * resamples + resample
        drawn = (episodes * uniforms(key, episodes)).astype(np.int64)
        times_drawn = np.bincount(drawn, minlength=episodes)
        rows.append(table @ times_drawn / episodes)
    means = np.array(rows)  # [1 + resample, policy]
    has_regret = means > ROUNDING * np.abs(measured_means).max()
    logs = np.log(means, out=np.full(means.shape, -np.inf), where=has_regret)
    return dict(zip(regrets, logs.T, strict=True))


def regret_beyond_rounding(hindsight: Floats, revenue: Floats) -> Floats:
    """Return hindsight less revenue, or zeros if in every episode that is only rounding error."""
    regret = np.asarray(hindsight - revenue)
    if (np.abs(regret) > ROUNDING * hindsight).any():
        return regret
    return np.zeros(len(regret))


def finite_or_none(value: float) -> float | None:
    """Return the value, or None in place of NaN or infinity, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None
