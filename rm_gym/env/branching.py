"""Branching: giving one engine the past of another's episode, with a future that is drawn afresh.

A branch must know nothing that the seller does not know, so it is made in four steps:

1. Copy the requests that the seller has seen, the waiting one included.
2. Draw the later requests, given that past.
3. Draw again how each seen request will leave, unless the seller has already seen it leave.
4. Replay the seller's decisions, which brings the simulator into the original's state.

The seller knows only the forecast, so if the user gave one, steps 2 and 3 draw from that.
"""

import math
from collections.abc import Callable

import numpy as np

from rm_gym.compiling import Framed, bind, inline, kernel
from rm_gym.compiling.bits import signed
from rm_gym.env.lanes import EnvState
from rm_gym.env.setup import Setup
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.futures import FutureSampler, future_sampler
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.marks import (
    SHORTEST_DURATION,
    MarkSampler,
    draw_cancellation,
    mark_requests,
    mark_sampler,
)
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, has_same_marks
from rm_gym.model.recorded import Requests
from rm_gym.model.samplers import BLOCK, OUT_OF_ROOM
from rm_gym.model.streams import substream, unit_gamma
from rm_gym.simulation.books import Books
from rm_gym.simulation.simulator import Simulator, begin, decide
from rm_gym.support.arrays import Floats, Indices
from rm_gym.support.errors import InputError

# A `Brancher` takes the frame of the original's simulator and a seed, and makes its own engine a
# branch of that original. It returns False if the new episode is too long for the engine's slots.
Brancher = Callable[[bytes, np.uint64], bool]

_BRANCH_STREAM = 2**40  # No episode uses this substream of a seed.
# These substreams of a branch's key lie beyond those that draw its requests and their marks.
_LEAVING_STREAM = 20
_COIN_STREAM = 21

_NEVER_WATCHED = -1.0  # The seller learns nothing of how a request leaves that was not sold.
_BEFORE_NO_SHOW = 1.0 - 1e-16  # A no-show cancels at time 1, and is never seen in advance.


def new_brancher(state: Framed[EnvState], setup: Setup) -> Brancher:
    """Return the function that turns this state, of one lane, into a branch of another."""
    source = setup.branch_source
    _check_same_marks(setup.source.problem, source.problem)
    simulator = state.value.simulator
    slot_length = int(simulator.episodes.starts[1])
    room = slot_length + BLOCK
    return bind(
        _become_branch,
        state,
        future_sampler(source),
        mark_sampler(source.problem),
        np.zeros(room),
        np.zeros(room, np.uint32),
        example=(simulator, np.uint64(0)),
    )


def _check_same_marks(problem: Problem, forecast: Problem) -> None:
    """Refuse a forecast whose sales follow other rules than those by which a branch plays."""
    if not has_same_marks(problem, forecast):
        raise InputError(
            "The forecast has other price_cv, cancellations or holding than the problem, so a "
            "branch could follow neither. To branch, give a forecast that differs only in its "
            "rates and demand."
        )


@kernel
def _become_branch(
    state: EnvState,
    sampler: FutureSampler,
    marks: MarkSampler,
    new_times: Floats,
    new_classes: Indices,
    original: Simulator,
    seed: np.uint64,
) -> bool:
    """Make `state` a branch of the original's lane 0, and say whether its episode fits a slot.

    The branch is episode 0 of lane 0, in slot 0. `new_times` and `new_classes` are work space.
    """
    episodes = state.simulator.episodes
    key = substream(seed, _BRANCH_STREAM)

    first = signed(original.spans[0]["first"])
    decided = original.books.number[0]
    seen = min(decided + 1, signed(original.spans[0]["count"]))
    last = first + seen
    past = Requests(original.episodes.times[first:last], original.episodes.classes[first:last])
    now = past.times[decided] if decided < seen else 1.0

    # A sampler may draw a whole episode, of which only the requests after `now` are kept.
    drawn = sampler.draw_given(key, past, now, new_times, new_classes)
    too_early = 0
    while too_early < drawn and new_times[too_early] <= now:
        too_early += 1
    count = seen + drawn - too_early
    slot_length = episodes.starts[1]
    if drawn == OUT_OF_ROOM or count > slot_length:
        return False

    copy_into(episodes.times, past.times)
    copy_into(episodes.times[seen:], new_times[too_early:drawn])
    copy_into(episodes.classes, past.classes)
    copy_into(episodes.classes[seen:], new_classes[too_early:drawn])
    copy_into(episodes.prices, original.episodes.prices[first:last])
    copy_into(episodes.cancelled, original.episodes.cancelled[first:last])
    copy_into(episodes.durations, original.episodes.durations[first:last])

    if len(episodes.prices) > 0:  # Requests carry more than a time and a class.
        mark_requests(marks, key, episodes, seen, count)
        leaving_key = substream(key, _LEAVING_STREAM)
        for row in range(seen):
            was_sold = row < decided and original.books.sold[0, row]
            watched_until = now if was_sold else _NEVER_WATCHED
            _redraw_leaving(episodes, marks, row, watched_until, substream(leaving_key, row))

    _replay_decisions(state.simulator, count, original.books)
    _reset_progress(state, count, substream(key, _COIN_STREAM))
    return True


@inline
def _redraw_leaving(
    episodes: Episodes, marks: MarkSampler, row: int, watched_until: float, key: np.uint64
) -> None:
    """Draw again how a seen request leaves, given that it was still there at `watched_until`.

    A request that had left by then keeps what it has, and so does one whose duration is known.
    """
    time = episodes.times[row]
    j = episodes.classes[row]
    if len(episodes.cancelled) > 0:
        # A request that never cancels has NaN here, for which the comparison is False.
        has_cancelled = episodes.cancelled[row] <= min(watched_until, _BEFORE_NO_SHOW)
        if not has_cancelled:
            since = max(time, watched_until)
            episodes.cancelled[row] = draw_cancellation(marks.staying, j, since, key, 0)
    has_hidden_durations = len(episodes.durations) > 0 and not marks.shows_durations
    if has_hidden_durations and time + episodes.durations[row] > watched_until + SAME_TIME:
        # Draws are rejected until one outlasts the time that the request has already stayed.
        attempt = 0
        while attempt == 0 or time + episodes.durations[row] <= watched_until + SAME_TIME:
            length = unit_gamma(substream(key, attempt), marks.variances[j]) * marks.durations[j]
            episodes.durations[row] = max(length, SHORTEST_DURATION)
            attempt += 1


@inline
def _replay_decisions(simulator: Simulator, count: int, original: Books) -> None:
    """Begin the episode of `count` requests in slot 0, and decide as the original's books did."""
    books = simulator.books
    keeps_each_decision = original.sold.shape[1] > 0
    begin(simulator, 0, 0, count)
    for number in range(original.number[0]):
        if keeps_each_decision:
            accepted = original.sold[0, number]
        else:
            # Only the sales of each class matter then, so its earliest requests are sold.
            j = simulator.episodes.classes[number]
            accepted = books.sales[0, j] < original.sales[0, j]
        decide(simulator, 0, accepted)
    # Sales in another order may have rounded differently.
    copy_into(books.remaining[0], original.remaining[0])


@inline
def _reset_progress(state: EnvState, count: int, coin_key: np.uint64) -> None:
    """Record that lane 0 is midway through its episode 0, which has `count` requests."""
    state.reward.follow(state.simulator, 0)
    state.simulator.episodes.coin_keys[0] = coin_key
    state.request_counts[0] = count
    state.optima[0] = math.nan  # Many branches never reach their end, so it is solved only then.
    state.next_to_load[0] = 1
    progress = state.progress
    progress.episode[0] = 0
    progress.ended[0] = False
    progress.reward[0] = 0.0
    progress.revenue[0] = 0.0
    progress.hindsight[0] = 0.0
