"""Taking up another lane's episode: its past is played again, and the unknown drawn anew."""

import math
from collections.abc import Callable

import numpy as np

from rm_gym.compiling import Framed, bind, inline, kernel
from rm_gym.compiling.bits import signed
from rm_gym.env.lanes import EnvState
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.futures import FutureSampler, future_sampler
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.marks import SHORTEST, MarkSampler, cancellation, mark_requests, mark_sampler
from rm_gym.model.network import copy_into
from rm_gym.model.recorded import Requests
from rm_gym.model.samplers import BLOCK, OUT_OF_ROOM
from rm_gym.model.streams import substream, unit_gamma
from rm_gym.simulation.simulator import Simulator, begin, decide
from rm_gym.support.arrays import Floats, Indices

Resume = Callable[
    ..., bool
]  # of a simulator's frame and a seed. False if the episode needs more room.
_BRANCHES = 2**40  # A substream that no episode uses.


def resumer(state: Framed[EnvState], source: EpisodeSource) -> Resume:
    problem, simulator = source.problem, state.value.simulator
    room = int(simulator.episodes.starts[1]) + BLOCK
    fixed = future_sampler(source), mark_sampler(problem)
    drawn = Requests(np.zeros(room), np.zeros(room, np.uint32))
    return bind(_resume, state, *fixed, *drawn, example=(simulator, np.uint64(0)))


@kernel
def _resume(
    state: EnvState,
    sampler: FutureSampler,
    marks: MarkSampler,
    new_times: Floats,
    new_classes: Indices,
    original: Simulator,
    seed: np.uint64,
) -> bool:
    simulator, progress, episodes = state.simulator, state.progress, state.simulator.episodes
    times = original.episodes.times
    classes = original.episodes.classes
    spans = original.spans
    sold = original.books.sold[0]
    sales = original.books.sales[0]
    first, decided, key = (
        signed(spans[0]["first"]),
        original.books.number[0],
        substream(seed, _BRANCHES),
    )
    seen = min(decided + 1, signed(spans[0]["count"]))
    past = Requests(times[first : first + seen], classes[first : first + seen])
    now = past.times[decided] if decided < seen else 1.0
    drawn, over = sampler.draw_given(key, past, now, new_times, new_classes), 0
    while over < drawn and new_times[over] <= now:
        over += 1
    count = seen + drawn - over
    if drawn == OUT_OF_ROOM or count > episodes.starts[1]:
        return False
    copy_into(episodes.times, past.times)
    copy_into(episodes.times[seen:], new_times[over:drawn])
    copy_into(episodes.classes, past.classes)
    copy_into(episodes.classes[seen:], new_classes[over:drawn])
    copy_into(episodes.prices, original.episodes.prices[first : first + seen])
    copy_into(episodes.cancelled, original.episodes.cancelled[first : first + seen])
    copy_into(episodes.durations, original.episodes.durations[first : first + seen])
    if len(episodes.prices) > 0:
        mark_requests(marks, key, episodes, seen, count)
        for at in range(seen):
            is_sold = at < decided and sold[at]
            _forget(
                episodes,
                marks,
                at,
                now if is_sold else -1.0,
                substream(substream(key, 20), at),
            )
    begin(simulator, 0, 0, count)
    for at in range(decided):
        j = past.classes[at]
        decide(simulator, 0, sold[at] if len(sold) > 0 else simulator.books.sales[0, j] < sales[j])
    copy_into(simulator.books.remaining[0], original.books.remaining[0])  # With the same rounding.
    state.reward.follow(simulator, 0)
    episodes.coin_keys[0], state.counts[0], state.optima[0] = substream(key, 21), count, math.nan
    progress.episode[0], state.loaded[0], progress.ended[0] = 0, 1, False
    progress.reward[0] = progress.revenue[0] = progress.hindsight[0] = 0.0
    return True


@inline
def _forget(
    episodes: Episodes, marks: MarkSampler, at: int, watched: float, key: np.uint64
) -> None:
    """Draw how an earlier request leaves, unless it did by the time that it was `watched` until."""
    time, j = episodes.times[at], episodes.classes[at]
    if len(episodes.cancelled) > 0 and not episodes.cancelled[at] <= min(watched, 1.0 - 1e-16):
        episodes.cancelled[at] = cancellation(marks.staying, j, max(time, watched), key, 0)
    if len(episodes.durations) > 0 and not marks.shows_durations:
        attempt = 0
        while (time + episodes.durations[at] > watched + SAME_TIME) == (attempt == 0):
            length = unit_gamma(substream(key, attempt), marks.variances[j]) * marks.durations[j]
            episodes.durations[at], attempt = max(length, SHORTEST), attempt + 1
