"""The env's compiled step. A lane is one env; the single env is a batch of one lane."""

from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, vectorised
from rm_gym.compiling.bits import prefetch, unsigned
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import copy_into
from rm_gym.simulation.books import has_request
from rm_gym.simulation.hindsight import Hindsight, best_in_hindsight
from rm_gym.simulation.rewards import Reward
from rm_gym.simulation.simulator import Simulator, begin, position
from rm_gym.support.arrays import Bools, Floats, Ints

# A lane holds its episode and the next, so that a step never has to sample.
SLOTS = 2


class InvalidActionError(Exception):
    """An action was neither 0 nor 1, and no lane has moved."""


@by_reference
class Progress(NamedTuple):
    """How far each lane has got. This is what an env must know beyond the books of an episode."""

    episode: Ints  # [lane] the number of its episode; -1 before the first
    ended: Bools  # [lane]
    reward: Floats  # [lane] of the latest step
    revenue: Floats  # [lane] 0 until the episode ends
    hindsight: Floats  # [lane] 0 until the episode ends


def new_progress(lanes: int) -> Progress:
    return Progress(
        episode=np.full(lanes, -1, np.int64),
        ended=np.ones(lanes, np.bool_),
        reward=np.zeros(lanes),
        revenue=np.zeros(lanes),
        hindsight=np.zeros(lanes),
    )


@by_reference
class EnvState(NamedTuple):
    simulator: Simulator  # Its episodes are slots of equal length.
    hindsight: Hindsight
    reward: Reward
    reward_scale: float
    progress: Progress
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
    progress = state.progress
    progress.episode[lane] += 1
    slot = slot_of(lane, progress.episode[lane])
    begin(state.simulator, lane, state.simulator.episodes.starts[slot], state.counts[slot])
    state.reward.follow(state.simulator, lane)
    progress.ended[lane] = False
    progress.reward[lane] = progress.revenue[lane] = progress.hindsight[lane] = 0.0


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
    simulator, progress, episodes = state.simulator, state.progress, state.simulator.episodes
    any_ended = out_of_stock = False
    for number in range(len(actions)):
        lane = unsigned(number)
        if has_request(simulator.books, lane):
            # Each lane reads its own stretch of memory, which the processor cannot foresee.
            prefetch(episodes.times, position(simulator, lane) + 8)
            prefetch(episodes.classes, position(simulator, lane) + 8)
            reward = state.reward.pay(simulator, lane, actions[lane] == 1)
            progress.reward[lane] = reward * state.reward_scale
            if has_request(simulator.books, lane):
                continue
        elif progress.ended[lane]:
            begin_episode(state, number)  # One without requests then waits for its one step.
            continue
        progress.hindsight[lane] = state.optima[slot_of(lane, progress.episode[lane])]
        progress.ended[lane], progress.revenue[lane] = True, simulator.totals[lane]["revenue"]
        any_ended = True
        out_of_stock |= state.loaded[lane] == progress.episode[lane] + 1
    return any_ended, out_of_stock


@kernel
def step_first(state: EnvState, actions: Ints, action: int) -> tuple[float, bool, float, int]:
    """Step the only lane, and return its reward, whether it has ended, and its time and class."""
    progress, actions[0] = state.progress, action
    step_lanes(state, actions)
    books = state.simulator.books
    return progress.reward[0], progress.ended[0], books.time[0], books.customer_class[0]
