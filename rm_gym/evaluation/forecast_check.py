"""Recorded episodes against what their forecast expected."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.cancellations import stay_chances
from rm_gym.model.demand import Periods, Renewal, Uncertain
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.episodes import batches
from rm_gym.model.problem import Problem, demand_curve_of, has_own_prices, staying_of
from rm_gym.model.recorded import Episode
from rm_gym.simulation.losses import TIME_BINS
from rm_gym.support.arrays import Floats

_FAR = 0.1  # A smaller error is not worth a note,
_SURE = 3.0  # nor is one of fewer standard errors than this.
_FAR_CANCELLING = 0.05


class Counts(NamedTuple):
    """Of the requests of one episode, or of several with the episode as the first axis."""

    requests: Floats  # [time bin]
    cancellations: Floats  # [time bin] in which the request came
    by_class: Floats
    money: Floats  # what they offered


def expected_counts(forecast: Problem) -> Counts:
    fine = np.union1d(np.linspace(0, 1, 5 * TIME_BINS + 1), demand_curve_of(forecast).ends)
    middles = (fine[1:] + fine[:-1]) / 2
    bins = (middles * TIME_BINS).astype(np.int64)
    # A few times at once, since a large problem has many classes.
    requests, cancellations = np.zeros((2, len(middles)))
    for part in batches(len(middles), 1e6 / forecast.num_classes):
        rows = slice(part.start, part.stop)
        within = -np.diff(
            tabulate(demand_curve_of(forecast), fine[part.start : part.stop + 1].copy()), axis=0
        )
        requests[rows] = within.sum(axis=1)
        cancellations[rows] = (
            within * (1 - stay_chances(staying_of(forecast), middles[rows].copy()))
        ).sum(axis=1)
    money = np.array(forecast.rates @ forecast.prices)
    return Counts(
        _totals(bins, requests, TIME_BINS),
        _totals(bins, cancellations, TIME_BINS),
        forecast.rates,
        money,
    )


def _totals(places: ArrayLike, amounts: ArrayLike | None, length: int) -> Floats:
    return np.bincount(cast(Any, places), amounts, length).astype(np.float64)


def actual_counts(episode: Episode, classes: int) -> Counts:
    bins = np.clip(np.ceil(episode.times * TIME_BINS).astype(np.int64) - 1, 0, TIME_BINS - 1)
    return Counts(
        _totals(bins, None, TIME_BINS),
        _totals(bins, np.isfinite(episode.cancelled), TIME_BINS),
        _totals(episode.classes, None, classes),
        np.array(episode.prices.sum()),
    )


class CountSums:
    """Sums over the episodes, and each one's number of requests."""

    def __init__(self, counts: Iterable[Counts]) -> None:
        volumes, sums = [], [np.zeros(())] * len(Counts._fields)
        for one in counts:
            volumes.append(one.requests.sum())
            sums = [total + part for total, part in zip(sums, one, strict=True)]
        self.volumes, self.sums = np.array(volumes), Counts(*sums)


def replay_notes(forecast: Problem, episodes: Sequence[Episode]) -> list[str]:
    if not episodes:
        return []
    expected = CountSums(itertools.repeat(expected_counts(forecast), len(episodes)))
    actual = CountSums(actual_counts(one, forecast.num_classes) for one in episodes)
    return distance_notes(forecast, expected, actual)


def distance_notes(forecast: Problem, expected: CountSums, actual: CountSums) -> list[str]:
    """A note, if the requests differ from the forecast by more than its own chance explains."""
    demand = forecast.demand if isinstance(forecast.demand, Uncertain) else Uncertain()
    # Renewal demand in bursts varies more than Poisson demand.
    bursts = (
        max(float(np.max(forecast.demand.cv)) ** 2, 1.0)
        if isinstance(forecast.demand, Renewal)
        else 1.0
    )
    episodes, total, planned = len(actual.volumes), actual.volumes.sum(), expected.volumes.sum()
    own = demand.class_cv**2 * expected.sums.by_class**2 / episodes
    findings = _volume(
        expected.volumes,
        actual.volumes,
        bursts * planned + demand.cv**2 * (expected.volumes**2).sum() + own.sum(),
    )
    if total and planned:
        found, foreseen = actual.sums, expected.sums
        noise = _SURE * math.sqrt(bursts / total + own.sum() / planned**2)
        spread = math.sqrt(
            np.average((forecast.prices * (1 + forecast.price_cv)) ** 2, weights=foreseen.by_class)
        )
        dearer = found.money / total - (price := foreseen.money / planned)
        if abs(dearer) > max(_FAR * price, noise * spread) and price and has_own_prices(forecast):
            findings.append(
                f"prices were {abs(dearer) / price:.0%} {'higher' if dearer > 0 else 'lower'}"
            )
        cancelled = found.cancellations.sum() / total
        feared = foreseen.cancellations.sum() / planned
        if abs(cancelled - feared) > max(_FAR_CANCELLING, noise / 2):
            findings.append(f"{cancelled:.0%} cancelled, against {feared:.0%}")
        ahead = np.cumsum(found.requests / total - foreseen.requests / planned)
        if np.abs(ahead).max() > max(_FAR, 0.7 * noise) and not isinstance(
            forecast.demand, Periods
        ):
            findings.append(f"requests came {'earlier' if ahead.max() > -ahead.min() else 'later'}")
        moved = np.abs(found.by_class / total - foreseen.by_class / planned).sum() / 2
        by_chance = (
            np.sqrt(bursts * foreseen.by_class / planned / total + own / planned**2).sum() * 0.4
        )
        if moved > by_chance + max(_FAR, noise / 2):
            findings.append(f"{moved:.0%} of them were of other classes")
    return [f"The requests are far from the forecast: {'; '.join(findings)}."] if findings else []


def _volume(expected: Floats, actual: Floats, variance: float) -> list[str]:
    planned, excess = expected.sum(), actual.sum() - expected.sum()
    if not planned:
        return ["it expected none"] if excess else []
    if abs(excess) > max(_FAR * planned, _SURE * math.sqrt(variance)):
        return [
            f"there were {abs(excess) / planned:.0%} {'more' if excess > 0 else 'fewer'} than "
            "planned"
        ]
    squares = float(((actual - expected) ** 2).sum())
    error = math.sqrt(squares / len(actual)) / expected.mean()
    if error > 2 * _FAR and squares > variance * (2 + _SURE**2 / len(actual)):
        return [f"an episode's number was typically {error:.0%} off"]
    return []
