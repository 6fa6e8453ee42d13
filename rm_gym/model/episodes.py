"""The source of episodes, which are sampled from a demand model or replayed from a record.

An episode is a fixed list of requests. It is named by a seed, a number and a *split*, which keeps
the episodes for evaluation, training, validation and planning apart. It does not depend on who
plays it, or on which other episodes are drawn with it.

Kernels read `Episodes`, which holds many episodes in one set of arrays. Users get one `Episode`
each; see recorded.py.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.marks import draw_marks, mark_sampler
from rm_gym.model.problem import Problem, has_marks, has_own_prices, mean_durations
from rm_gym.model.recorded import Episode, checked_episode, new_episode
from rm_gym.model.samplers import BLOCK, Sampler, draw_all
from rm_gym.model.streams import SPLITS, fill_keys
from rm_gym.support.arrays import Floats, Indices, Ints, Keys, working_copy
from rm_gym.support.errors import InputWarning, one_of, shown

# Sampling starts with room for this multiple of the expected requests, since the volume may be
# uncertain, and for this many of a Poisson count's standard deviations.
_ROOM_MULTIPLE = 1.2
_ROOM_DEVIATIONS = 6
_REQUESTS_PER_BATCH = 1e6  # `sampled_demand` holds about this many in memory at a time.


class EpisodeSource:
    """The source of a problem's episodes, which gives every caller the same episode (seed, number).

    If there are `recorded` episodes, it replays those in order, over and over, and the "train"
    split draws them at random. Otherwise it samples from the problem's demand model.

    Attributes:
        mean_requests: The mean number of requests in an episode.
        sampler: The compiled sampler. It is None for recorded episodes and for a user's own model.
    """

    def __init__(
        self, problem: Problem, split: str = "evaluation", recorded: Sequence[Episode] = ()
    ) -> None:
        self.problem = problem
        self.split = one_of("split", split, SPLITS)
        self.recorded = recorded
        if recorded:
            self.mean_requests = float(np.mean([len(times) for times, _ in recorded]))
        else:
            self.mean_requests = float(problem.rates.sum())
        self._mark_sampler = mark_sampler(problem) if has_marks(problem) else None
        self.sampler: Sampler | None = None
        if isinstance(problem.demand, BuiltInDemand) and not recorded:
            self.sampler = problem.demand._sampler(problem.rates)

    @cached_property
    def _without_holding(self) -> Problem:
        """The problem against which a user's model is checked, since that gives no durations."""
        return self.problem.replace(holding=None) if self.problem.holding else self.problem

    @cached_property
    def has_own_prices(self) -> bool:
        """Say whether two requests of one class can have different prices.

        With `holding`, recorded prices count even if the problem has no `price_cv`.
        """
        class_prices = self.problem.prices
        return has_own_prices(self.problem) or any(
            not np.array_equal(episode.quotes, class_prices[episode.classes])
            for episode in self.recorded
        )

    def blank(self, count: int, length: int) -> Episodes:
        """Return zeroed room for `count` episodes of `length` requests each."""
        return self._with_blank_marks(
            times=np.zeros(count * length),
            classes=np.zeros(count * length, np.uint32),
            starts=length * np.arange(count + 1),
            coin_keys=np.zeros(count, np.uint64),
        )

    def consecutive(self, seed: int, numbers: range) -> Episodes:
        """Return the episodes of one seed that have these numbers."""
        seeds = np.full(len(numbers), seed, np.uint64)
        return self.draw(seeds, np.arange(numbers.start, numbers.stop))

    def draw(self, seeds: Keys, numbers: Ints) -> Episodes:
        """Return the episode `(seeds[i], numbers[i])` for each i."""
        request_keys = np.empty_like(seeds)
        coin_keys = np.empty_like(seeds)
        fill_keys(SPLITS.index(self.split), seeds, numbers, request_keys, coin_keys)
        if self.recorded:
            picks = request_keys if self.split == "train" else numbers
            return self._replay(picks, coin_keys)
        if self.sampler is not None:
            times, classes, starts = self._sample_built_in(self.sampler, request_keys)
        else:
            sampled = [self._sample_users_model(int(key)) for key in request_keys]
            times, classes, starts = _end_to_end(sampled)
        episodes = self._with_blank_marks(times, classes, starts, coin_keys)
        if self._mark_sampler is not None:
            draw_marks(self._mark_sampler, request_keys, episodes)
        return episodes

    def _with_blank_marks(
        self, times: Floats, classes: Indices, starts: Ints, coin_keys: Keys
    ) -> Episodes:
        """Return these requests as episodes, with zeroed room for the marks that they need."""
        marked = len(times) if self._mark_sampler is not None else 0
        has_holding = self.problem.holding is not None
        return Episodes(
            times=times,
            classes=classes,
            starts=starts,
            coin_keys=coin_keys,
            prices=np.zeros(marked),
            cancelled=np.zeros(0 if has_holding else marked),
            durations=np.zeros(marked if has_holding else 0),
        )

    def _replay(self, picks: Keys | Ints, coin_keys: Keys) -> Episodes:
        """Return the recorded episodes at these indices, which wrap around."""
        picked = [self.recorded[int(pick) % len(self.recorded)] for pick in picks]
        times, classes, starts = _end_to_end(picked)
        episodes = self._with_blank_marks(times, classes, starts, coin_keys)
        if len(episodes.prices):
            np.concatenate([episode.quotes for episode in picked], out=episodes.prices)
        if len(episodes.cancelled):
            np.concatenate([episode.cancelled for episode in picked], out=episodes.cancelled)
        if len(episodes.durations):
            np.concatenate([episode.durations for episode in picked], out=episodes.durations)
        return episodes

    def _sample_built_in(self, sampler: Sampler, keys: Keys) -> tuple[Floats, Indices, Ints]:
        """Sample an episode for each key, and return their times, classes and starts."""
        expected = self.mean_requests * len(keys)
        room = int(_ROOM_MULTIPLE * expected + _ROOM_DEVIATIONS * math.sqrt(expected)) + BLOCK
        starts = np.zeros(len(keys) + 1, np.int64)
        while True:
            times = np.empty(room)
            classes = np.empty(room, np.uint32)
            # Threads share the source, so each draw gets its own copy of the sampler's work space.
            if draw_all(working_copy(sampler), keys, times, classes, starts):
                return times[: starts[-1]], classes[: starts[-1]], starts
            room *= 2

    def _sample_users_model(self, key: int) -> Episode:
        """Sample one episode from a demand model of the user's own, and check it."""
        demand = self.problem.demand
        assert not isinstance(demand, BuiltInDemand)
        drawn: object = demand.sample(self.problem.rates, np.random.default_rng(key))
        label = f"{type(demand).__name__}.sample()"
        if hasattr(drawn, "keys"):  # A dict or a DataFrame is accepted in place of the pair.
            names = drawn.keys()
            unused = [name for name in names if name not in ("time", "class")]
            if unused:
                warnings.warn(
                    f"{label} gives times and classes alone, so {shown(unused)} were left out.",
                    InputWarning,
                    stacklevel=2,
                )
        return checked_episode(label, drawn, self._without_holding)


def _end_to_end(listed: Sequence[Episode]) -> tuple[Floats, Indices, Ints]:
    """Join episodes, and return their times, classes and starts."""
    times = np.concatenate([episode.times for episode in listed])
    classes = np.concatenate([episode.classes for episode in listed])
    starts = np.cumsum([0, *(len(episode.times) for episode in listed)])
    return times, classes, starts


def as_episodes(episodes: Episodes, problem: Problem) -> list[Episode]:
    """Split episodes that lie end to end into a list, in the form that users get."""
    prices = episodes.prices
    if problem.holding:  # Users get the price of the whole duration.
        relative_durations = episodes.durations / mean_durations(problem)[episodes.classes]
        prices = episodes.prices * relative_durations
    listed = []
    for first, end in pairwise(episodes.starts.tolist()):
        episode = new_episode(
            problem,
            times=episodes.times[first:end],
            classes=episodes.classes[first:end],
            prices=prices[first:end],
            cancelled=episodes.cancelled[first:end],
            durations=episodes.durations[first:end],
        )
        if problem.holding:  # Working the quotes out again would not give the same last digits.
            episode.quotes = episodes.prices[first:end]
        listed.append(episode)
    return listed


def batches(episodes: int, size: float) -> Iterator[range]:
    """Cut the numbers below `episodes` into ranges of at most `size`, but of at least one."""
    step = max(1, int(size))
    return (range(first, min(first + step, episodes)) for first in range(0, episodes, step))


def sampled_demand(problem: Problem, samples: int, times: Floats) -> Floats:
    """Count the requests after each of some rising times, in episodes of the "planning" split.

    Return the counts as [time, sample, class].
    """
    source = EpisodeSource(problem, "planning")
    counts = np.zeros((len(times), samples, problem.num_classes))
    for numbers in batches(samples, _REQUESTS_PER_BATCH / (source.mean_requests + 1)):
        episodes = source.consecutive(seed=0, numbers=numbers)
        _count_after(episodes, np.array(times), numbers.start, counts)
    return counts


@inline
def count_classes(classes: Indices, counts: Floats) -> None:
    """Write how often each class occurs."""
    # Integers are counted faster than floats, so the array holds those at first.
    whole_counts = counts.view(np.int64)
    whole_counts[:] = 0
    for j in classes:
        whole_counts[j] += 1
    for j in range(len(counts)):
        counts[j] = whole_counts[j]


@kernel
def _count_after(episodes: Episodes, times: Floats, first_sample: int, counts: Floats) -> None:
    """Write `counts[time, sample, class]`, where these episodes are the samples from the first."""
    for episode in range(len(episodes.coin_keys)):
        next_request = episodes.starts[episode]
        end = episodes.starts[episode + 1]
        for row in range(len(times)):
            if times[row] > 0.0:  # At time 0 all requests count, even one that comes exactly then.
                while next_request < end and episodes.times[next_request] <= times[row]:
                    next_request += 1
            count_classes(episodes.classes[next_request:end], counts[row, first_sample + episode])
