"""The engine of one problem, which keeps a simulator's lanes supplied with episodes.

The kernels in `lanes.py` do the stepping. The engine does what they cannot: it samples episodes,
and it allocates longer slots when an episode does not fit the present ones.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from rm_gym.compiling import Framed, bind
from rm_gym.env.base_engine import BaseEngine, LaneStep
from rm_gym.env.branching import Brancher, new_brancher
from rm_gym.env.lanes import (
    SLOTS_PER_LANE,
    EnvState,
    begin_episode,
    load_episodes,
    main_totals,
    new_progress,
    slot_of,
    step_first,
    step_lanes,
)
from rm_gym.env.observations.observing import VectorWriter
from rm_gym.env.setup import Setup
from rm_gym.env.windows import new_windows
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.simulator import Simulator, longest_episode
from rm_gym.simulation.widening import carried_over
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles

# At first a slot holds the mean number of requests, and so many Poisson standard deviations more.
_SLOT_DEVIATIONS = 4


class Engine(BaseEngine):
    """An engine whose lanes all play the same problem."""

    def __init__(self, setup: Setup, lanes: int) -> None:
        self.setup = setup
        self.source = setup.source
        _check_size(setup, lanes)
        requests = self.source.mean_requests
        slot_length = int(requests + _SLOT_DEVIATIONS * math.sqrt(requests)) + 1
        self.state = self._new_state(lanes, slot_length)
        observations = setup.observations
        super().__init__(
            self.state.simulator.books, self.state.progress, observations.name, observations.width
        )
        self.dict_parts = observations.dict_parts
        self.step_infos = {key: getattr(self.books, key) for key in setup.kind.step_infos}
        self._kind_totals = setup.kind.episode_columns
        self.total_names += self._kind_totals
        self._is_branch = False
        self._all_lanes = np.arange(lanes)

    def _new_state(self, lanes: int, slot_length: int) -> EnvState:
        """Return the state of so many lanes, with room for episodes of `slot_length` requests."""
        kind = self.setup.kind
        slot_count = lanes * SLOTS_PER_LANE
        slots = self.source.blank(slot_count, slot_length)
        hindsight = kind.new_hindsight(self.source, slot_length)
        reward, reward_scale = self.setup.new_reward(hindsight, lanes)
        windows = new_windows(lanes)
        return EnvState(
            simulator=kind.new_simulator(slots, lanes)._replace(feed=windows),
            windows=windows,
            hindsight=hindsight,
            reward=reward,
            reward_scale=reward_scale,
            progress=new_progress(lanes),
            request_counts=np.zeros(slot_count, np.int64),
            optima=np.zeros(slot_count),
            next_to_load=np.zeros(lanes, np.int64),
        )

    def setup_of(self, lane: int) -> Setup:
        return self.setup

    def playing_engine_and_lane(self, lane: int) -> tuple["Engine", int]:
        """Return the engine that plays the lane, and its lane there, as `MixedEngine` does."""
        return self, lane

    def totals_by_lane(self) -> dict[str, Floats]:
        progress = self.progress
        if self._is_branch and math.isnan(progress.hindsight[0]):
            # A branch leaves hindsight unsolved until its end.
            first, count = self.state.simulator.spans[0].item()
            progress.hindsight[0] = self._solve_hindsight(first, count)
        totals = main_totals(progress)
        for name in self._kind_totals:
            totals[name] = np.where(progress.ended, self.state.simulator.totals[name], 0.0)
        return totals

    def coin_key(self, lane: int) -> np.uint64:
        """Return the key of the random stream for a policy's coin flips in the lane's episode."""
        slot = slot_of(lane, self.progress.episode[lane])
        return np.uint64(self.state.simulator.episodes.coin_keys[slot])

    def seed(self, lanes: list[int], seeds: list[int]) -> None:
        super().seed(lanes, seeds)
        self.state.next_to_load[lanes] = 0

    def jump_to(self, seed: int, number: int) -> None:
        """Make episode `(seed, number)` the next one of lane 0."""
        self.seed([0], [seed])
        self.progress.episode[0] = number - 1
        self.state.next_to_load[0] = number

    def recover(self) -> None:
        # An episode may be half loaded, so every lane loads its next one again.
        self.state.next_to_load[:] = self.progress.episode + 1
        self.drop_cached(vars(self))

    def restart(self, lanes: Ints) -> None:
        self.restarts += 1
        self.seed_unseeded_lanes()
        lacks_next = self.state.next_to_load[lanes] == self.progress.episode[lanes] + 1
        if lacks_next.any():
            self._load_next_episodes()
        for lane in lanes.tolist():
            self._begin_episode(lane)

    def observe(self, lanes: Ints) -> Singles:
        vectors = np.empty((len(lanes), self.first_vector.shape[1]), np.float32)
        self._write_vectors(lanes, vectors)
        return vectors

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        any_ended, needs_loading = self._step_lanes(actions)
        vectors = self.observe(self._all_lanes)
        if needs_loading:
            self._load_next_episodes()
        return vectors, any_ended

    def _load_next_episodes(self) -> None:
        """Sample the next episode of every lane that lacks it, since one large draw is cheapest."""
        lanes = np.flatnonzero(self.state.next_to_load == self.progress.episode + 1)
        source = self.setup.branch_source if self._is_branch else self.source
        episodes = source.draw(self.seeds[lanes], self.state.next_to_load[lanes])
        episodes = self.setup.kind.complete(episodes)
        self._make_room(longest_episode(episodes))
        load_episodes(self._framed_state.as_argument, lanes, episodes)

    @property
    def _slot_length(self) -> int:
        return int(self.state.simulator.episodes.starts[1])

    def _make_room(self, length: int) -> None:
        """Lengthen the slots if they cannot hold so many requests, keeping all episodes."""
        old_length = self._slot_length
        if length <= old_length:
            return
        new_length = length + length // 8  # The spare room saves growing again soon.
        state = carried_over(self.state, self._new_state(len(self.seeds), new_length))
        spans = state.simulator.spans
        slots_in_play = spans["first"] // old_length
        self.drop_cached(vars(self))
        self.state = state
        # Both states share `spans`. If it changed first, an interruption could leave the old state
        # with rows beyond its slots.
        spans["first"] = state.simulator.episodes.starts[slots_in_play]
        self.books = state.simulator.books

    def branch(self, seed: int) -> "Engine":
        """Return an engine in the state of this one's only lane, with a future from `seed`."""
        try:
            other = self.spare_branches.pop()  # Testing first would race with other threads.
        except IndexError:
            other = Engine(self.setup.with_own_work_space(), 1)
        while not other._become_branch(self._framed_simulator.frame, np.uint64(seed)):
            other._make_room(2 * other._slot_length)
        other._is_branch = True
        other.seeds[0] = seed
        other.is_seeded[0] = True
        other.spare_branches = self.spare_branches
        other.restarts += 1
        return other

    @cached_property
    def spare_branches(self) -> list["Engine"]:
        """Engines of discarded branches, kept because a new one costs as much as 100 steps."""
        return []

    # The rest are kernels that are bound to the present arrays, and so are quick to call.

    @cached_property
    def step_first(self) -> Callable[[int], LaneStep]:  # type: ignore[override]
        return bind(step_first, self._framed_state, np.zeros(1, np.int64), example=(0,))

    @cached_property
    def observe_first(self) -> Callable[[], None]:  # type: ignore[override]
        return partial(self._write_vectors, self._all_lanes, self.first_vector)

    @cached_property
    def _step_lanes(self) -> Callable[[Ints], tuple[bool, bool]]:
        return bind(step_lanes, self._framed_state, example=(self._all_lanes,))

    @cached_property
    def _begin_episode(self) -> Callable[[int], None]:
        return bind(begin_episode, self._framed_state, example=(0,))

    @cached_property
    def _solve_hindsight(self) -> Callable[[int, int], float]:
        episodes = self.state.simulator.episodes
        return bind(best_in_hindsight, self.state.hindsight, episodes, example=(0, 0))

    @cached_property
    def _become_branch(self) -> Brancher:
        return new_brancher(self._framed_state, self.setup)

    @cached_property
    def _write_vectors(self) -> VectorWriter:
        return self.setup.observations.writer(self.books)

    @cached_property
    def _framed_state(self) -> Framed[EnvState]:
        return Framed(self.state)

    @cached_property
    def _framed_simulator(self) -> Framed[Simulator]:
        return Framed(self.state.simulator)


def _check_size(setup: Setup, lanes: int) -> None:
    """Raise an `InputError` if so many lanes would take too much memory."""
    cells_per_lane = setup.source.mean_requests + setup.observations.width
    if setup.reward != "revenue":
        # Each lane then keeps the inverse of an LP's basis.
        cells_per_lane += setup.source.problem.num_resources**2
    limits.VECTOR_CELLS.check(lanes * cells_per_lane, f"A vector env with num_envs={lanes}")
