"""What a stay would displace, over sampled futures.

At each moment of the stay, with f units free, it displaces the f-th best price per time among the
later requests that are alive then. A request on several resources divides its price among them, in
proportion to their bid prices.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.kinds.shared.net_fluid import net_fluid_solution
from rm_gym.model.demand import Recalled
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import Usage, entry_classes, span, sparse_usage
from rm_gym.model.problem import Problem, largest_usage_of, mean_durations, usage_of
from rm_gym.model.recorded import new_episode
from rm_gym.support.arrays import Floats, Ints, Records, frozen, runs_from

_RIVAL = np.dtype([("time", np.float64), ("density", np.float32), ("amount", np.float32)])
_SLICES_PER_DURATION, _FEWEST_SLICES = 6, 288
_MOST_RIVALS = 4_000_000


@by_reference
class SampledFutures(NamedTuple):
    usage: Usage
    table: Floats  # [class, resource] the usage
    users: Usage
    samples: int
    slices: int  # of the horizon
    starts: Ints  # of each list, by slice, resource and future
    rivals: Records  # of _RIVAL: those alive in the middle of the slice, the best first
    is_known: bool
    offsets: Floats  # [class, moment] evenly through a stay; as shares of it, if it is known
    leaving: Floats  # [class] 1 over the mean time that a sale on hand has left
    free: Floats  # [moment] work space


def new_futures(problem: Problem, samples: int, moments: int) -> SampledFutures:
    """They are a backtest's earlier days, if the forecast has those."""
    from scipy.special import gammainc, gammaincc

    assert problem.holding
    means, usage = mean_durations(problem), usage_of(problem)
    episodes = _episodes(problem, samples)
    count, cvs = len(episodes.coin_keys), np.full(len(means), problem.holding.cv)
    held = np.minimum(episodes.durations, 1.0) @ np.diff(usage.starts)[episodes.classes]
    usual = float(np.average(means, weights=problem.rates + 1e-9))
    affordable = _MOST_RIVALS / max(float(held), count * problem.num_resources)
    slices = int(min(max(_SLICES_PER_DURATION / usual, _FEWEST_SLICES), affordable)) + 1
    shares = (np.arange(moments) + 0.5) / moments
    offsets = np.tile(shares, (len(means), 1))
    for cv in np.unique(cvs[cvs > 1e-3]) if not problem.holding.known else ():
        # The moments of a stay of unknown length follow the law of its remaining time.
        grid, shape = np.geomspace(1e-4, 20 * (1 + cv**2), 400), 1 / cv**2
        law = gammainc(shape + 1, grid * shape) + grid * gammaincc(shape, grid * shape)
        offsets[cvs == cv] = np.interp(shares, law, grid)
    return SampledFutures(
        usage,
        frozen(problem.usage.T),
        sparse_usage(problem.usage.T),
        count,
        slices,
        *_rivals(problem, episodes, slices),
        problem.holding.known,
        frozen(offsets * (1.0 if problem.holding.known else means[:, None])),
        frozen(2 / ((1 + cvs**2) * means)),
        np.zeros(moments),
    )


def _episodes(problem: Problem, samples: int) -> Episodes:
    days: list[Any] = problem.demand.days if isinstance(problem.demand, Recalled) else []
    recorded = [
        new_episode(
            problem,
            np.array(times),
            np.array(classes, np.uint32),
            np.array(prices),
            None,
            np.array(durations),
        )
        for times, classes, prices, durations in days[-samples:]
    ]
    affordable = int(_MOST_RIVALS / _SLICES_PER_DURATION / (problem.rates.sum() + 1)) + 2
    count = len(recorded) or min(samples, affordable)
    return EpisodeSource(problem, "planning", recorded).consecutive(0, range(count))


def _rivals(problem: Problem, episodes: Episodes, slices: int) -> tuple[Ints, Records]:
    usage, count = usage_of(problem), len(episodes.coin_keys)
    bids, classes = (
        net_fluid_solution(problem).bid_prices * largest_usage_of(problem),
        entry_classes(usage),
    )
    # Even a resource that the LP leaves slack is full at times.
    bids = (bids + 0.1 * (bids.mean() or 1.0)) / largest_usage_of(problem)
    per_unit = bids[usage.resources] / ((bids @ problem.usage) * mean_durations(problem))[classes]
    starts = usage.starts.astype(np.int64)
    entries, requests = runs_from(starts[episodes.classes], np.diff(starts)[episodes.classes])
    densities = episodes.prices[requests] * per_unit[entries]
    order = np.argsort(-densities, kind="stable")
    entries, requests, densities = entries[order], requests[order], densities[order]
    begins, ends = (
        np.ceil(np.minimum(one[requests], 1.0) * slices - 0.5).astype(np.int64)
        for one in (episodes.times, episodes.times + episodes.durations)
    )
    places, parts = runs_from(begins, ends - begins)
    futures = np.arange(count).repeat(np.diff(episodes.starts))[requests]
    lists = (
        places * problem.num_resources * count + (usage.resources[entries] * count + futures)[parts]
    )
    parts = parts[np.argsort(lists, kind="stable")]
    rivals = np.zeros(len(parts), _RIVAL)
    rivals["time"], rivals["density"] = episodes.times[requests[parts]], densities[parts]
    rivals["amount"] = usage.amounts[entries[parts]]
    sizes = np.bincount(lists, minlength=slices * problem.num_resources * count)
    return frozen(np.append(0, np.cumsum(sizes))), frozen(rivals)


@kernel
def displaced(
    futures: SampledFutures,
    time: float,
    j: int,
    duration: float,
    remaining: Floats,
    booked: Floats,
    departures: Records,
) -> float:
    """The mean price per time that a sale of class j would displace."""
    usage, offsets, total, moments = futures.usage, futures.offsets[j], 0.0, 0
    stretch = min(duration, 1.0 - time) if futures.is_known else 1.0
    while moments < len(offsets) and time + stretch * offsets[moments] < 1.0:
        moments += 1
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        _foresee_free(futures, resource, time, j, stretch, remaining[resource], booked, departures)
        for moment in range(moments):
            place = int((time + stretch * offsets[moment]) * futures.slices)
            first, free = (
                (place * len(remaining) + resource) * futures.samples,
                futures.free[moment],
            )
            for future in range(first, first + futures.samples):
                rivals = futures.rivals[futures.starts[future] : futures.starts[future + 1]]
                total += _worth_between(rivals, time, free - usage.amounts[entry], free)
    return total / max(moments * futures.samples, 1)


@inline
def _foresee_free(
    futures: SampledFutures,
    resource: int,
    time: float,
    j: int,
    stretch: float,
    now: float,
    booked: Floats,
    departures: Records,
) -> None:
    users, offsets, held, pace = futures.users, futures.offsets[j], 0.0, 0.0
    for entry in range(*span(users, resource)):
        use = users.amounts[entry] * booked[users.resources[entry]]
        held, pace = held + use, pace + use * futures.leaving[users.resources[entry]]
    for moment in range(len(offsets)):
        later, freed = stretch * offsets[moment], 0.0
        for sale in departures:
            freed += futures.table[sale["class"], resource] * (
                sale["time"] <= time + later + SAME_TIME
            )
        if not futures.is_known and held > 0.0:
            freed = -held * math.expm1(-later * pace / held)
        futures.free[moment] = now + freed


@inline
def _worth_between(rivals: Records, time: float, low: float, high: float) -> float:
    """What the later rivals pay for the units from `low` to `high`, when the best come first."""
    filled = worth = 0.0
    for rival in rivals:
        after = filled + rival["amount"] * (rival["time"] > time)
        worth += rival["density"] * max(min(after, high) - max(filled, low), 0.0)
        filled = after
        if filled >= high:
            break
    return worth
