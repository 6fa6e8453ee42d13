"""Noticing recorded episodes that are far from the forecast on which the policies planned.

Five things are compared: the number of requests, their mean price, the share that cancelled, how
early they came, and the mix of classes. A difference is reported only if it is both large, which
mostly means above 10%, and beyond chance, which means above about three standard errors.

For example, if 100 Poisson requests were expected and 120 came, the difference is large, but within
3 × √100 = 30, so there is no note. If 10,000 were expected and 12,000 came, there is one.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rm_gym.kinds import kind_of
from rm_gym.model.cancellations import stay_chances
from rm_gym.model.demand import Periods, Renewal, Uncertain
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.episodes import batches
from rm_gym.model.problem import Problem, demand_curve_of, price_cvs_of, staying_of
from rm_gym.model.recorded import Episode
from rm_gym.simulation.losses import TIME_BINS
from rm_gym.support.arrays import Floats

_LARGE_DIFFERENCE = 0.1  # A smaller relative difference is not worth a note.
_LARGE_CANCELLING_DIFFERENCE = 0.05  # The share that cancels is held to a tighter limit.
_STANDARD_ERRORS = 3.0  # A difference of fewer standard errors may be chance.
# The widest gap between two cumulative shares rarely exceeds 0.7 × 3 / √n (Kolmogorov's test).
_WIDEST_GAP_FACTOR = 0.7
# A normal error's mean size is 0.8 standard deviations, and a mix's distance counts half of each.
_HALF_MEAN_ERROR = 0.4
_STEPS_PER_BIN = 5  # The chance of cancelling changes within a time bin, so it is read more often.
_MOST_CELLS = 1e6  # A table of demand, as [time, class], is made in pieces of about this size.


class RequestCounts(NamedTuple):
    """What the requests of one episode add up to, or those of several episodes together."""

    requests: Floats  # [time bin] how many came in the bin
    cancelled: Floats  # [time bin] how many of the bin's requests cancelled later
    by_class: Floats  # [class] how many came
    money: Floats  # a single number: the sum of the prices that they offered


class CountSums:
    """The counts of many episodes, added up.

    Attributes:
        volumes: The number of requests in each episode.
        sums: The counts of all the episodes together.
    """

    def __init__(self, counts: Iterable[RequestCounts]) -> None:
        volumes = []
        sums = [np.zeros(()) for _ in RequestCounts._fields]
        for episode in counts:
            volumes.append(episode.requests.sum())
            sums = [total + part for total, part in zip(sums, episode, strict=True)]
        self.volumes = np.array(volumes)
        self.sums = RequestCounts(*sums)


def expected_counts(forecast: Problem) -> RequestCounts:
    """Return the counts that the forecast expects of one episode."""
    curve = demand_curve_of(forecast)
    # The horizon is cut into short steps, in each of which the rates of requests are constant.
    edges = np.union1d(np.linspace(0, 1, _STEPS_PER_BIN * TIME_BINS + 1), curve.ends)
    middles = (edges[1:] + edges[:-1]) / 2
    requests = np.zeros(len(middles))
    cancellations = np.zeros(len(middles))
    for steps in batches(len(middles), _MOST_CELLS / forecast.num_classes):
        rows = slice(steps.start, steps.stop)
        demand_to_come = tabulate(curve, edges[steps.start : steps.stop + 1].copy())
        demand_in_step = -np.diff(demand_to_come, axis=0)  # [step, class]
        staying = stay_chances(staying_of(forecast), middles[rows].copy())
        requests[rows] = demand_in_step.sum(axis=1)
        # NumPy reuses the unnamed `1 - staying` for a large product, whose layout then sets the
        # order of the sum. Giving it a name would change the last digits.
        cancellations[rows] = (demand_in_step * (1 - staying)).sum(axis=1)
    bins = (middles * TIME_BINS).astype(np.int64)
    return RequestCounts(
        requests=_totals(bins, requests, TIME_BINS),
        cancelled=_totals(bins, cancellations, TIME_BINS),
        by_class=forecast.rates,
        money=np.array(forecast.rates @ forecast.prices),
    )


def actual_counts(episode: Episode, classes: int, first: int = 0) -> RequestCounts:
    """Count a recorded episode's requests from the `first` on, in a problem of so many classes."""
    times = episode.times[first:]
    # A request on the edge between two bins belongs to the earlier.
    bins = np.clip(np.ceil(times * TIME_BINS).astype(np.int64) - 1, 0, TIME_BINS - 1)
    return RequestCounts(
        requests=_totals(bins, None, TIME_BINS),
        cancelled=_totals(bins, np.isfinite(episode.cancelled[first:]), TIME_BINS),
        by_class=_totals(episode.classes[first:], None, classes),
        money=np.array(episode.prices[first:].sum()),
    )


def _totals(groups: NDArray[Any], amounts: ArrayLike | None, length: int) -> Floats:
    """Sum the amounts in each of `length` groups. Without amounts, count the members."""
    return np.bincount(groups, amounts, length).astype(np.float64)


def replay_notes(forecast: Problem, episodes: Sequence[Episode]) -> list[str]:
    """Return a note if these episodes, which all had this one forecast, are far from it."""
    if not episodes:
        return []
    expected = CountSums(itertools.repeat(expected_counts(forecast), len(episodes)))
    actual = CountSums(actual_counts(episode, forecast.num_classes) for episode in episodes)
    return far_from_forecast_notes(forecast, expected, actual)


def far_from_forecast_notes(forecast: Problem, expected: CountSums, actual: CountSums) -> list[str]:
    """Return a note if the requests differ from the forecast by more than its chance explains."""
    check = _ForecastCheck(forecast, expected, actual)
    findings = [check.volume_finding()]
    if check.actual_total and check.expected_total:
        findings += [
            check.price_finding(),
            check.cancellation_finding(),
            check.timing_finding(),
            check.mix_finding(),
        ]
    if not any(findings):
        return []
    return [f"The requests are far from the forecast: {'; '.join(filter(None, findings))}."]


class _ForecastCheck:
    """The five comparisons. Each returns a finding, as a part of a sentence, or else "".

    All but the first divide by the two totals of requests, so neither may be zero.
    """

    def __init__(self, forecast: Problem, expected: CountSums, actual: CountSums) -> None:
        self._forecast = forecast
        self._expected = expected
        self._actual = actual
        self.expected_total = expected.volumes.sum()
        self.actual_total = actual.volumes.sum()
        # The dispersion is a count's variance over its mean: 1 for Poisson demand, more in bursts.
        self._dispersion = 1.0
        if isinstance(forecast.demand, Renewal):
            self._dispersion = max(float(np.max(forecast.demand.cv)) ** 2, 1.0)
        # Uncertain demand adds the variance of an episode's volume, and that of each class's own.
        uncertain = forecast.demand if isinstance(forecast.demand, Uncertain) else Uncertain()
        episodes = len(actual.volumes)
        self._volume_variance = uncertain.cv**2 * (expected.volumes**2).sum()
        self._class_variances = uncertain.class_cv**2 * expected.sums.by_class**2 / episodes

    def volume_finding(self) -> str:
        """Compare the number of requests, first in all and then episode by episode."""
        expected_total = self.expected_total
        excess = self.actual_total - expected_total
        if not expected_total:
            return "it expected none" if excess else ""
        variance = (
            self._dispersion * expected_total + self._volume_variance + self._class_variances.sum()
        )
        limit = max(_LARGE_DIFFERENCE * expected_total, _STANDARD_ERRORS * math.sqrt(variance))
        if abs(excess) > limit:
            direction = "more" if excess > 0 else "fewer"
            return f"there were {abs(excess) / expected_total:.0%} {direction} than planned"
        # The total can be right while single episodes are far off. By chance alone, their squared
        # errors would sum to about the variance.
        episodes = len(self._actual.volumes)
        squared_errors = float(((self._actual.volumes - self._expected.volumes) ** 2).sum())
        typical_error = math.sqrt(squared_errors / episodes) / self._expected.volumes.mean()
        is_beyond_chance = squared_errors > variance * (2 + _STANDARD_ERRORS**2 / episodes)
        if typical_error > 2 * _LARGE_DIFFERENCE and is_beyond_chance:
            return f"an episode's number was typically {typical_error:.0%} off"
        return ""

    def price_finding(self) -> str:
        """Compare the mean price, if requests have prices of their own."""
        forecast = self._forecast
        # This is at least the standard deviation of one request's price.
        squares = (forecast.prices * (1 + price_cvs_of(forecast))) ** 2
        price_spread = math.sqrt(np.average(squares, weights=self._expected.sums.by_class))
        expected_price = self._expected.sums.money / self.expected_total
        excess = self._actual.sums.money / self.actual_total - expected_price
        limit = max(_LARGE_DIFFERENCE * expected_price, self._chance_limit() * price_spread)
        if abs(excess) > limit and expected_price and kind_of(forecast).has_own_prices:
            direction = "higher" if excess > 0 else "lower"
            return f"prices were {abs(excess) / expected_price:.0%} {direction}"
        return ""

    def cancellation_finding(self) -> str:
        """Compare the share of the requests that cancelled."""
        actual_share = self._actual.sums.cancelled.sum() / self.actual_total
        expected_share = self._expected.sums.cancelled.sum() / self.expected_total
        # A yes or no has a standard deviation of at most a half.
        limit = max(_LARGE_CANCELLING_DIFFERENCE, self._chance_limit() / 2)
        if abs(actual_share - expected_share) > limit:
            return f"{actual_share:.0%} cancelled, against {expected_share:.0%}"
        return ""

    def timing_finding(self) -> str:
        """Compare the share of the requests that had come by the end of each time bin."""
        if isinstance(self._forecast.demand, Periods):  # Its requests come only at fixed times.
            return ""
        actual_shares = self._actual.sums.requests / self.actual_total
        expected_shares = self._expected.sums.requests / self.expected_total
        lead = np.cumsum(actual_shares - expected_shares)
        if np.abs(lead).max() > max(_LARGE_DIFFERENCE, _WIDEST_GAP_FACTOR * self._chance_limit()):
            direction = "earlier" if lead.max() > -lead.min() else "later"
            return f"requests came {direction}"
        return ""

    def mix_finding(self) -> str:
        """Find the share of the requests that would have to change class to match the forecast."""
        expected_by_class = self._expected.sums.by_class
        actual_shares = self._actual.sums.by_class / self.actual_total
        expected_shares = expected_by_class / self.expected_total
        moved = np.abs(actual_shares - expected_shares).sum() / 2
        # With many small classes, chance alone moves a good part of the requests.
        share_variances = (
            self._dispersion * expected_by_class / self.expected_total / self.actual_total
            + self._class_variances / self.expected_total**2
        )
        moved_by_chance = np.sqrt(share_variances).sum() * _HALF_MEAN_ERROR
        if moved > moved_by_chance + max(_LARGE_DIFFERENCE, self._chance_limit() / 2):
            return f"{moved:.0%} of them were of other classes"
        return ""

    def _chance_limit(self) -> float:
        """Return how far chance can move a mean over the requests, in their standard deviations."""
        variance = (
            self._dispersion / self.actual_total
            + self._class_variances.sum() / self.expected_total**2
        )
        return _STANDARD_ERRORS * math.sqrt(variance)
