"""Episodes: fixed lists of requests, sampled from demand or replayed from a record."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.problem import Problem
from rm_gym.model.samplers import BLOCK, Sampler, draw_all
from rm_gym.model.streams import SPLITS, fill_keys
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Indices, Ints, Keys, amounts, working_copy
from rm_gym.support.errors import InputError, one_of, shown
from rm_gym.support.jit import inline, kernel

Arrivals = Iterable[tuple[ArrayLike, ArrayLike]]


class Requests(NamedTuple):
    """One episode, in order of time."""

    times: Floats
    classes: Indices


class Episodes(NamedTuple):
    """Several episodes, end to end."""

    times: Floats
    classes: Indices
    starts: Ints  # [episode + 1]
    coin_keys: Keys  # [episode]


class EpisodeSource:
    """Gives episode `(seed, number)` of a problem, the same to every caller.

    Recorded episodes are replayed in order, over and over; the "train" split draws them at random.
    """

    def __init__(
        self, problem: Problem, split: str = "evaluation", recorded: Sequence[Requests] = ()
    ) -> None:
        self.problem = problem
        self.split = one_of("split", split, SPLITS)
        self.recorded = recorded
        self.mean_requests = float(
            np.mean([len(times) for times, _ in recorded]) if recorded else problem.rates.sum()
        )
        self._sampler: Sampler | None = None
        if isinstance(problem.demand, BuiltInDemand) and not recorded:
            self._sampler = problem.demand._sampler(problem.rates)

    def consecutive(self, seed: int, numbers: range) -> Episodes:
        seeds = np.full(len(numbers), seed, np.uint64)
        return self.draw(seeds, np.arange(numbers.start, numbers.stop))

    def draw(self, seeds: Keys, numbers: Ints) -> Episodes:
        request_keys, coin_keys = np.empty_like(seeds), np.empty_like(seeds)
        fill_keys(SPLITS.index(self.split), seeds, numbers, request_keys, coin_keys)
        if self._sampler is not None:
            return Episodes(*self._sample(self._sampler, request_keys), coin_keys)
        if self.recorded:
            picks = request_keys if self.split == "train" else numbers
            listed = [self.recorded[int(pick) % len(self.recorded)] for pick in picks]
        else:
            listed = [self._sample_own(int(key)) for key in request_keys]
        return Episodes(
            np.concatenate([requests.times for requests in listed]),
            np.concatenate([requests.classes for requests in listed]),
            np.cumsum([0, *(len(requests.times) for requests in listed)]),
            coin_keys,
        )

    def _sample(self, sampler: Sampler, keys: Keys) -> tuple[Floats, Indices, Ints]:
        expected = self.mean_requests * len(keys)
        room = int(expected + 6 * math.sqrt(expected)) + BLOCK
        starts = np.zeros(len(keys) + 1, np.int64)
        while True:
            times, classes = np.empty(room), np.empty(room, np.uint32)
            if draw_all(working_copy(sampler), keys, times, classes, starts):
                return times[: starts[-1]], classes[: starts[-1]], starts
            room *= 2

    def _sample_own(self, key: int) -> Requests:
        demand = self.problem.demand
        assert not isinstance(demand, BuiltInDemand)
        drawn = demand.sample(self.problem.rates, np.random.default_rng(key))
        return checked_requests(f"{type(demand).__name__}.sample()", drawn, self.problem)


def checked_requests(
    label: str, episode: tuple[ArrayLike, ArrayLike], problem: Problem
) -> Requests:
    """A user's episode, checked and sorted. Equal times keep their order."""
    try:
        given_times, given_classes = episode
    except (TypeError, ValueError):
        raise InputError(f"{label} is {shown(episode)}; give a pair (times, classes).") from None
    times = amounts(f"{label} times", given_times, "one time per request")
    classes = amounts(f"{label} classes", given_classes, "one class number per request")
    limits.REQUESTS.check(len(times), label)
    if len(times) != len(classes):
        raise InputError(
            f"{label} has {len(times)} times and {len(classes)} classes; "
            "give one of each per request."
        )
    for index in np.flatnonzero(times > 1):
        raise InputError(f"{label} times[{index}] is {times[index]:g}; use a time from 0 to 1.")
    for index in np.flatnonzero((classes >= problem.num_classes) | (classes % 1 != 0)):
        raise InputError(
            f"{label} classes[{index}] is {classes[index]:g}; "
            f"use a whole number from 0 to {problem.num_classes - 1}."
        )
    order = np.argsort(times, kind="stable")
    return Requests(times[order], classes[order].astype(np.uint32))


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
