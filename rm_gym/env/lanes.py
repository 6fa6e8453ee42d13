"""The env's compiled step. A lane is one env; the single env is a batch of one lane."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling import by_reference, inline, kernel, vectorised
from rm_gym.compiling.bits import prefetch, unsigned
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import copy_into
from rm_gym.simulation.books import Books, has_request
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.simulator import Simulator, begin, position
from rm_gym.support.arrays import Bools, Floats, Ints

# A lane holds its episode and the next, so that a step never has to sample.
SLOTS = 2


class InvalidActionError(Exception):
    """An action was neither 0 nor 1, and no lane has moved."""


@by_reference
class Lanes(NamedTuple):
    """What each env shows. The first four are the books' own arrays."""

    time: Floats
    customer_class: Ints
    remaining: Floats
    action_mask: NDArray[np.int8]
    episode: Ints
    ended: Bools
    reward: Floats
    revenue: Floats  # 0 until the episode ends
    hindsight: Floats  # likewise


def new_lanes(books: Books) -> Lanes:
    count, seen = (
        len(books.time),
        (books.time, books.customer_class, books.remaining, books.action_mask),
    )
    money = (np.zeros(count) for _ in range(3))
    return Lanes(*seen, np.full(count, -1, np.int64), np.ones(count, np.bool_), *money)


@by_reference
class EnvState(NamedTuple):
    simulator: Simulator  # Its episodes are slots of equal length.
    hindsight: Any
    reward: Any
    reward_scale: float
    lanes: Lanes
    counts: Ints  # [slot] of its requests
    optima: Floats  # [slot] in hindsight
    loaded: Ints  # [lane] how many of its episodes have been loaded


@inline
def slot_of(lane: Any, episode: Any) -> Any:
    return lane * SLOTS + episode % SLOTS


@vectorised
def load(state: EnvState, chosen: Ints, episodes: Episodes) -> None:
    """Give each chosen lane its next episode."""
    slots = state.simulator.episodes
    for episode, lane in enumerate(chosen):
        slot = slot_of(lane, state.loaded[lane])
        first, last, at = episodes.starts[episode], episodes.starts[episode + 1], slots.starts[slot]
        copy_into(slots.times[at:], episodes.times[first:last])
        copy_into(slots.classes[at:], episodes.classes[first:last])
        copy_into(slots.prices[at:], episodes.prices[first:last])
        copy_into(slots.cancelled[at:], episodes.cancelled[first:last])
        copy_into(slots.durations[at:], episodes.durations[first:last])
        slots.coin_keys[slot], state.counts[slot] = episodes.coin_keys[episode], last - first
        state.optima[slot] = best_in_hindsight(state.hindsight, episodes, first, last - first)
        state.loaded[lane] += 1


@kernel
def begin_episode(state: EnvState, lane: int) -> None:
    lanes = state.lanes
    lanes.episode[lane] += 1
    slot = slot_of(lane, lanes.episode[lane])
    begin(state.simulator, lane, state.simulator.episodes.starts[slot], state.counts[slot])
    state.reward.follow(state.simulator, lane)
    lanes.ended[lane] = False
    lanes.reward[lane] = lanes.revenue[lane] = lanes.hindsight[lane] = 0.0


@kernel
def step_lanes(state: EnvState, actions: Ints) -> tuple[bool, bool]:
    """Step each lane, or restart it if it had ended.

    Returns whether any lane has ended, and whether one of those lacks its next episode.
    """
    every_bit = 0
    for lane in range(len(actions)):
        every_bit |= actions[lane]
    if every_bit >> 1:
        raise InvalidActionError
    simulator, lanes, episodes = state.simulator, state.lanes, state.simulator.episodes
    any_ended = out_of_stock = False
    for number in range(len(actions)):
        lane = unsigned(number)
        if has_request(simulator.books, lane):
            # Each lane reads its own stretch of memory, which the processor cannot foresee.
            prefetch(episodes.times, position(simulator, lane) + 8)
            prefetch(episodes.classes, position(simulator, lane) + 8)
            reward = state.reward.pay(simulator, lane, actions[lane] == 1)
            lanes.reward[lane] = reward * state.reward_scale
            if has_request(simulator.books, lane):
                continue
        elif lanes.ended[lane]:
            begin_episode(state, number)  # One without requests then waits for its one step.
            continue
        lanes.hindsight[lane] = state.optima[slot_of(lane, lanes.episode[lane])]
        lanes.ended[lane], lanes.revenue[lane] = True, simulator.totals[lane]["revenue"]
        any_ended = True
        out_of_stock |= state.loaded[lane] == lanes.episode[lane] + 1
    return any_ended, out_of_stock


@kernel
def step_first(state: EnvState, actions: Ints, action: int) -> tuple[float, bool, float, int]:
    """Step the only lane, and return its reward, whether it has ended, and its time and class."""
    lanes, actions[0] = state.lanes, action
    step_lanes(state, actions)
    return lanes.reward[0], lanes.ended[0], lanes.time[0], lanes.customer_class[0]
