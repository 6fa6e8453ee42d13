"""The env's compiled step, and the state that it works on.

A lane is one env; the single env is a batch of one lane. Compiled code cannot allocate, so episodes
are sampled in Python and copied into *slots*, which are stretches of equal length in the
simulator's `Episodes`. Each lane has two slots, and its episodes use them in turn. It can thus
start its next episode within a step, while the one that has just ended is still in place.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, vectorised
from rm_gym.compiling.bits import unsigned
from rm_gym.env.windows import Windows, empty_window, prepare_step
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.network import copy_into
from rm_gym.simulation.books import has_request
from rm_gym.simulation.hindsight import Hindsight, best_in_hindsight
from rm_gym.simulation.rewards import Reward
from rm_gym.simulation.simulator import Simulator, begin
from rm_gym.support.arrays import Bools, Floats, Ints

SLOTS_PER_LANE = 2


class InvalidActionError(Exception):
    """An action was neither 0 nor 1, and no lane has moved."""


@by_reference
class LaneProgress(NamedTuple):
    """How far each lane has got. This is what an env must know beyond the books of an episode."""

    episode: Ints  # [lane] the number of its episode; -1 before the first
    ended: Bools  # [lane] whether the step that ends its episode has been taken
    reward: Floats  # [lane] the reward of the latest step
    revenue: Floats  # [lane] the episode's revenue; 0 until it ends
    hindsight: Floats  # [lane] the episode's hindsight optimum; 0 until it ends


def new_progress(lanes: int) -> LaneProgress:
    """Return the progress of lanes that have not played yet."""
    return LaneProgress(
        episode=np.full(lanes, -1, np.int64),
        ended=np.ones(lanes, np.bool_),
        reward=np.zeros(lanes),
        revenue=np.zeros(lanes),
        hindsight=np.zeros(lanes),
    )


def main_totals(progress: LaneProgress) -> dict[str, Floats]:
    """Return new arrays of the totals that the episodes of every kind of problem have."""
    revenue = progress.revenue.copy()
    hindsight = progress.hindsight.copy()
    return {"revenue": revenue, "hindsight": hindsight, "regret": hindsight - revenue}


@by_reference
class EnvState(NamedTuple):
    """All that the compiled step reads and writes."""

    simulator: Simulator  # whose `episodes` are the slots
    windows: Windows  # the simulator's feed
    hindsight: Hindsight
    reward: Reward
    reward_scale: float  # the factor on whatever `reward` pays
    progress: LaneProgress
    request_counts: Ints  # [slot] how many requests its episode has
    optima: Floats  # [slot] the hindsight optimum of its episode; NaN if it is not yet solved
    next_to_load: Ints  # [lane] the number of the first of its episodes that is not yet loaded


@inline
def slot_of(lane: int, episode: int) -> int:
    """Return the slot of a lane's episode. Lane 3 plays its episodes in slots 6, 7, 6, 7, ..."""
    return lane * SLOTS_PER_LANE + episode % SLOTS_PER_LANE


@vectorised
def load_episodes(state: EnvState, lanes: Ints, episodes: Episodes) -> None:
    """Copy one of the episodes into the next slot of each of these lanes, and solve hindsight."""
    slots = state.simulator.episodes
    for episode, lane in enumerate(lanes):
        slot = slot_of(lane, state.next_to_load[lane])
        slot_start = slots.starts[slot]
        first = episodes.starts[episode]
        last = episodes.starts[episode + 1]
        copy_into(slots.times[slot_start:], episodes.times[first:last])
        copy_into(slots.classes[slot_start:], episodes.classes[first:last])
        copy_into(slots.prices[slot_start:], episodes.prices[first:last])
        copy_into(slots.cancelled[slot_start:], episodes.cancelled[first:last])
        copy_into(slots.durations[slot_start:], episodes.durations[first:last])
        slots.coin_keys[slot] = episodes.coin_keys[episode]
        state.request_counts[slot] = last - first
        state.optima[slot] = best_in_hindsight(state.hindsight, episodes, first, last - first)
        state.next_to_load[lane] += 1


@kernel
def begin_episode(state: EnvState, lane: int) -> None:
    """Start the lane's next episode, which must have been loaded."""
    progress = state.progress
    progress.episode[lane] += 1
    slot = slot_of(lane, progress.episode[lane])
    empty_window(state.windows, lane)
    begin(state.simulator, lane, state.simulator.episodes.starts[slot], state.request_counts[slot])
    state.reward.follow(state.simulator, lane)
    progress.ended[lane] = False
    progress.reward[lane] = 0.0
    progress.revenue[lane] = 0.0
    progress.hindsight[lane] = 0.0


@kernel
def step_lanes(state: EnvState, actions: Ints) -> tuple[bool, bool]:
    """Step each lane, or restart it if its episode had ended.

    Return whether any episode has ended in this step, and whether one of those lanes lacks its next
    episode, which must then be loaded before the next step.
    """
    if not _are_valid(actions):
        raise InvalidActionError

    simulator = state.simulator
    progress = state.progress
    prepare_step(state.windows, simulator)
    any_ended = False
    needs_loading = False
    for index in range(len(actions)):
        lane = unsigned(index)
        if has_request(simulator.books, lane):
            reward = state.reward.pay(simulator, lane, actions[lane] == 1)
            progress.reward[lane] = reward * state.reward_scale
            if has_request(simulator.books, lane):
                continue
        elif progress.ended[lane]:
            # The signed index is passed, since a kernel is compiled again for each other type.
            begin_episode(state, index)
            continue
        # The episode ends here: its last request was just decided, or it never had one.
        progress.hindsight[lane] = state.optima[slot_of(lane, progress.episode[lane])]
        progress.ended[lane] = True
        progress.revenue[lane] = simulator.totals[lane]["revenue"]
        any_ended = True
        needs_loading |= state.next_to_load[lane] == progress.episode[lane] + 1
    return any_ended, needs_loading


@vectorised
def _are_valid(actions: Ints) -> bool:
    """Say whether each action is 0 or 1. Only those have no bit above the lowest."""
    every_bit = 0
    for index in range(len(actions)):
        every_bit |= actions[index]
    return every_bit >> 1 == 0


@kernel
def step_first(state: EnvState, actions: Ints, action: int) -> tuple[float, bool, float, int]:
    """Step the only lane, and return its reward, whether it has ended, and its time and class.

    `actions` is work space for one action, since a kernel cannot allocate it.
    """
    actions[0] = action
    step_lanes(state, actions)
    progress = state.progress
    books = state.simulator.books
    return progress.reward[0], progress.ended[0], books.time[0], books.customer_class[0]
