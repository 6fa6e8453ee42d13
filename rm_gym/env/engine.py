"""The engine of the env and the vector env: it keeps a simulator's lanes stocked with episodes."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from rm_gym.compiling import Framed, bind
from rm_gym.env.base_engine import BaseEngine, FirstStep
from rm_gym.env.branching import Resume, resumer
from rm_gym.env.lanes import (
    SLOTS,
    EnvState,
    begin_episode,
    load,
    new_progress,
    slot_of,
    step_first,
    step_lanes,
)
from rm_gym.env.observations.observing import Writer
from rm_gym.env.setup import Setup
from rm_gym.lp.items import Items
from rm_gym.model.episodes import COLUMNS, Episodes
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.simulator import Simulator, longest_of
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles


class Engine(BaseEngine):
    """Steps some lanes of one problem."""

    def __init__(self, setup: Setup, count: int) -> None:
        self.setup, self.source = setup, setup.source
        requests = self.source.mean_requests
        width = setup.observations.width
        cells = requests + width
        if setup.reward != "revenue":
            cells += self.source.problem.num_resources**2  # Each lane keeps the inverse of a basis.
        limits.VECTOR_CELLS.check(count * cells, f"A vector env with num_envs={count}")
        self.state = self._new_state(count, int(requests + 4 * math.sqrt(requests)) + 1)
        super().__init__(
            self.state.simulator.books, self.state.progress, setup.observations.name, width
        )
        self.dict_parts, self._everyone = setup.observations.dict_parts, np.arange(count)
        self.shown = {key: getattr(self.books, key) for key in setup.kind.step_infos}
        self.totals += setup.kind.episode_columns

    def _new_state(self, count: int, length: int) -> EnvState:
        """Return the state of so many lanes, with room for episodes of this length."""
        kind = self.setup.kind
        slots = self.source.blank(count * SLOTS, length)
        hindsight = kind.new_hindsight(self.source, length)
        reward, reward_scale = self.setup.new_reward(hindsight, count)
        return EnvState(
            simulator=kind.new_simulator(slots, count),
            hindsight=hindsight,
            reward=reward,
            reward_scale=reward_scale,
            progress=new_progress(count),
            counts=np.zeros(count * SLOTS, np.int64),
            optima=np.zeros(count * SLOTS),
            loaded=np.zeros(count, np.int64),
        )

    def setup_of(self, lane: int) -> Setup:
        return self.setup

    def seat(self, lane: int) -> tuple["Engine", int]:
        return self, lane

    def totals_by_lane(self) -> dict[str, Floats]:
        if math.isnan(self.progress.hindsight[0]):  # A branch finds it only once it is needed.
            self.progress.hindsight[0] = self._solve(*self.state.simulator.spans[0].item())
        found, settled = super().totals_by_lane(), self.state.simulator.totals
        for name in self.totals[len(found) :]:
            found[name] = np.where(self.progress.ended, settled[name], 0.0)
        return found

    def coin_key(self, lane: int) -> np.uint64:
        keys = self.state.simulator.episodes.coin_keys
        return np.uint64(keys[slot_of(lane, self.progress.episode[lane])])

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        super().seed(chosen, seeds)
        self.state.loaded[chosen] = 0

    def jump(self, seed: int, number: int) -> None:
        """Make that episode the next of lane 0."""
        self.seed([0], [seed])
        self.progress.episode[0], self.state.loaded[0] = number - 1, number

    def recover(self) -> None:
        self.state.loaded[:] = self.progress.episode + 1
        self._without_views(vars(self))

    def restart(self, chosen: Ints) -> Singles:
        self.restarts += 1
        self.seed_the_rest()
        if (self.state.loaded[chosen] == self.progress.episode[chosen] + 1).any():
            self._restock()
        for lane in chosen.tolist():
            self._begin(lane)
        return self._observe()

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        any_ended, out_of_stock = self._step(actions)
        vectors = self._observe()
        if out_of_stock:
            self._restock()
        return vectors, any_ended

    def _observe(self) -> Singles:
        vectors = np.empty((len(self.seeds), self.first_vector.shape[1]), np.float32)
        self._write(self._everyone, vectors)
        return vectors

    def _restock(self) -> None:
        """Sample the next episode of every lane that lacks it."""
        chosen = np.flatnonzero(self.state.loaded == self.progress.episode + 1)
        episodes = self.source.draw(self.seeds[chosen], self.state.loaded[chosen])
        episodes = self.setup.kind.complete(episodes)
        self.make_room(longest_of(episodes))
        load(self._framed, chosen, episodes)

    def make_room(self, length: int) -> None:
        slots = self.state.simulator.episodes
        if length > (old := int(slots.starts[1])):
            state = _carried_over(self.state, self._new_state(len(self.seeds), length * 9 // 8))
            spans, starts = state.simulator.spans, state.simulator.episodes.starts
            self._without_views(vars(self))
            spans["first"], self.state = starts[spans["first"] // old], state
            self.books = state.simulator.books

    @cached_property
    def _framed(self) -> Any:
        return Framed(self.state)

    @cached_property
    def _framed_simulator(self) -> Framed[Simulator]:
        return Framed(self.state.simulator)

    @cached_property
    def step_first(self) -> Callable[[int], FirstStep]:  # type: ignore[override]
        return bind(step_first, self._framed, np.zeros(1, np.int64), example=(0,))

    @cached_property
    def show_first(self) -> Callable[[], None]:  # type: ignore[override]
        return partial(self._write, self._everyone, self.first_vector)

    @cached_property
    def _step(self) -> Callable[[Ints], tuple[bool, bool]]:
        return bind(step_lanes, self._framed, example=(self._everyone,))

    @cached_property
    def _solve(self) -> Callable[[int, int], float]:
        return bind(
            best_in_hindsight, self.state.hindsight, self.state.simulator.episodes, example=(0, 0)
        )

    @cached_property
    def spares(self) -> list["Engine"]:
        """Those of its branches that are no longer in use. A new one takes a hundred steps."""
        return []

    @cached_property
    def resume(self) -> Resume:
        return resumer(self._framed, self.source)

    def branch(self, seed: int) -> "Engine":
        """An engine in the state of its only lane, with a new future."""
        try:
            other = self.spares.pop()
        except IndexError:
            other = Engine(self.setup.with_own_work_space(), 1)
        while not other.resume(self._framed_simulator.frame, np.uint64(seed)):
            other.make_room(2 * int(other.state.simulator.episodes.starts[1]))
        other.seeds[0], other.is_seeded[0], other.spares = seed, True, self.spares
        other.restarts += 1
        return other

    @cached_property
    def _begin(self) -> Callable[[int], None]:
        return bind(begin_episode, self._framed, example=(0,))

    @cached_property
    def _write(self) -> Writer:
        return self.setup.observations.writer(self.books)


def _carried_over(old: Any, wider: Any) -> Any:
    """The old state, with the wider one's arrays where those have more room."""
    if isinstance(old, Items):  # Work space.
        return wider
    if isinstance(old, Episodes):
        slots = len(old.coin_keys)
        for name in COLUMNS:
            _carried_over(
                getattr(old, name).reshape(slots, -1), getattr(wider, name).reshape(slots, -1)
            )
        return wider._replace(coin_keys=old.coin_keys)
    if hasattr(old, "_fields"):
        return type(old)(*map(_carried_over, old, wider))
    if np.shape(old) == np.shape(wider):
        return old
    wider[tuple(map(slice, old.shape))] = old
    return wider
