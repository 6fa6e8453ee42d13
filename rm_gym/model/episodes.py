"""Episodes: fixed lists of requests, sampled from demand or replayed from a record."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.marks import draw_marks, mark_sampler
from rm_gym.model.problem import Problem, has_marks, has_own_prices, mean_durations
from rm_gym.model.recorded import Episode, Requests, checked_episode, new_episode
from rm_gym.model.samplers import BLOCK, Sampler, draw_all
from rm_gym.model.streams import SPLITS, fill_keys
from rm_gym.support.arrays import Floats, Indices, Ints, Keys, working_copy
from rm_gym.support.errors import InputWarning, one_of, shown

COLUMNS = ("times", "classes", "prices", "cancelled", "durations")  # of `Episodes`, by request


@by_reference
class Episodes(NamedTuple):
    """Several episodes, end to end."""

    times: Floats
    classes: Indices
    starts: Ints  # [episode + 1]
    coin_keys: Keys  # [episode]
    # Each is empty where the problem has no use for it:
    prices: Floats  # With `holding`, for the class's mean duration.
    cancelled: Floats
    durations: Floats


class EpisodeSource:
    """Gives episode `(seed, number)` of a problem, the same to every caller.

    Recorded episodes are replayed in order, over and over; the "train" split draws them at random.
    """

    def __init__(
        self, problem: Problem, split: str = "evaluation", recorded: Sequence[Episode] = ()
    ) -> None:
        self.problem = problem
        self.split = one_of("split", split, SPLITS)
        self.recorded = recorded
        self.mean_requests = float(
            np.mean([len(times) for times, _ in recorded]) if recorded else problem.rates.sum()
        )
        self._marks = mark_sampler(problem) if has_marks(problem) else None
        self._plain = problem.replace(holding=None) if problem.holding else problem
        self.sampler: Sampler | None = None
        if isinstance(problem.demand, BuiltInDemand) and not recorded:
            self.sampler = problem.demand._sampler(problem.rates)

    @cached_property
    def has_own_prices(self) -> bool:
        """With `holding`, recorded prices count even without `price_cv`."""
        prices = self.problem.prices
        return has_own_prices(self.problem) or any(
            not np.array_equal(one.quotes, prices[one.classes]) for one in self.recorded
        )

    def blank(self, count: int, length: int) -> Episodes:
        """Room for so many episodes of one length."""
        size, starts = count * length, length * np.arange(count + 1)
        keys = np.zeros(count, np.uint64)
        return Episodes(np.zeros(size), np.zeros(size, np.uint32), starts, keys, *self._room(size))

    def _room(self, size: int) -> list[Floats]:
        marked, holds = bool(self._marks), bool(self.problem.holding)
        return [np.zeros(size * has) for has in (marked, marked and not holds, holds)]

    def consecutive(self, seed: int, numbers: range) -> Episodes:
        seeds = np.full(len(numbers), seed, np.uint64)
        return self.draw(seeds, np.arange(numbers.start, numbers.stop))

    def draw(self, seeds: Keys, numbers: Ints) -> Episodes:
        request_keys, coin_keys = np.empty_like(seeds), np.empty_like(seeds)
        fill_keys(SPLITS.index(self.split), seeds, numbers, request_keys, coin_keys)
        if self.sampler is not None:
            times, classes, starts = self._sample(self.sampler, request_keys)
        else:
            if self.recorded:
                picks = request_keys if self.split == "train" else numbers
                listed = [self.recorded[int(pick) % len(self.recorded)] for pick in picks]
            else:
                listed = [self._sample_own(int(key)) for key in request_keys]
            times = np.concatenate([episode.times for episode in listed])
            classes = np.concatenate([episode.classes for episode in listed])
            starts = np.cumsum([0, *(len(episode.times) for episode in listed)])
        episodes = Episodes(times, classes, starts, coin_keys, *self._room(len(times)))
        if self._marks and not self.recorded:
            draw_marks(self._marks, request_keys, episodes)
        for name, column in zip(("quotes", *COLUMNS[3:]), episodes[4:], strict=True):
            if self.recorded and len(column):
                np.concatenate([getattr(episode, name) for episode in listed], out=column)
        return episodes

    def _sample(self, sampler: Sampler, keys: Keys) -> tuple[Floats, Indices, Ints]:
        expected = self.mean_requests * len(keys)
        room = int(1.2 * expected + 6 * math.sqrt(expected)) + BLOCK  # The volume may vary too.
        starts = np.zeros(len(keys) + 1, np.int64)
        while True:
            times, classes = np.empty(room), np.empty(room, np.uint32)
            if draw_all(working_copy(sampler), keys, times, classes, starts):
                return times[: starts[-1]], classes[: starts[-1]], starts
            room *= 2

    def _sample_own(self, key: int) -> Episode:
        demand = self.problem.demand
        assert not isinstance(demand, BuiltInDemand)
        drawn = demand.sample(self.problem.rates, np.random.default_rng(key))
        label = f"{type(demand).__name__}.sample()"
        if unused := [
            key for key in getattr(drawn, "keys", list)() if key not in ("time", "class")
        ]:
            message = f"{label} gives times and classes alone, so {shown(unused)} were left out."
            warnings.warn(message, InputWarning, stacklevel=2)
        return checked_episode(label, drawn, self._plain)


def as_episodes(episodes: Episodes, problem: Problem) -> list[Episode]:
    columns = {name: getattr(episodes, name) for name in COLUMNS}
    if problem.holding:
        lengths = episodes.durations / mean_durations(problem)[episodes.classes]
        columns["prices"] = episodes.prices * lengths
    listed = []
    for first, last in pairwise(episodes.starts.tolist()):
        listed.append(
            new_episode(problem, **{key: one[first:last] for key, one in columns.items()})
        )
        if problem.holding:
            listed[-1].quotes = episodes.prices[first:last]
    return listed


def batches(episodes: int, size: float) -> Iterator[range]:
    """Episode numbers in runs of about `size`."""
    step = max(1, int(size))
    return (range(first, min(first + step, episodes)) for first in range(0, episodes, step))


def sampled_demand(problem: Problem, samples: int, times: Floats) -> Floats:
    """Demand after each time in episodes kept for planning, as [time, sample, class]."""
    source = EpisodeSource(problem, "planning")
    counts = np.zeros((len(times), samples, problem.num_classes))
    for numbers in batches(samples, 1e6 / (source.mean_requests + 1)):
        _count_after(source.consecutive(0, numbers), np.array(times), numbers.start, counts)
    return counts


@inline
def requests_of(episodes: Episodes, episode: int) -> Requests:
    first, last = episodes.starts[episode], episodes.starts[episode + 1]
    return Requests(episodes.times[first:last], episodes.classes[first:last])


@inline
def count_classes(classes: Indices, counts: Floats) -> None:
    counts[:] = 0.0
    for j in classes:
        counts[j] += 1.0


@kernel
def _count_after(episodes: Episodes, times: Floats, first_sample: int, counts: Floats) -> None:
    for episode in range(len(episodes.coin_keys)):
        requests = requests_of(episodes, episode)
        past = 0
        for row in range(len(times)):
            while past < len(requests.times) and requests.times[past] <= times[row] > 0.0:
                past += 1
            count_classes(requests.classes[past:], counts[row, first_sample + episode])
