"""The engine of the env and the vector env: it keeps a simulator's lanes stocked with episodes."""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import Framed, bind
from rm_gym.env.advised import Advised, advised
from rm_gym.env.branching import Past, Resume, past_of, resumer
from rm_gym.env.lanes import (
    SLOTS,
    EnvState,
    begin_episode,
    load,
    new_lanes,
    slot_of,
    step_first,
    step_lanes,
)
from rm_gym.env.observations.observing import Observations, Writer
from rm_gym.env.observations.portable.observer import new_portable_observer
from rm_gym.env.seeding import FirstStep, SeededLanes
from rm_gym.lp.items import Items
from rm_gym.model.episodes import COLUMNS, Episodes, EpisodeSource
from rm_gym.model.problem import SETTLED, Problem, extra_infos
from rm_gym.simulation.books import Books
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.parts import itemised, longest_of, new_hindsight, new_regret, new_simulator
from rm_gym.simulation.policy import PORTABLE
from rm_gym.simulation.rewards import Revenue
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles, working_copy
from rm_gym.support.errors import InputError, one_of
from rm_gym.valuation.advantage import Rollouts, new_rollouts
from rm_gym.valuation.holding_advantage import HoldingRollouts, holding_rollouts

REWARDS = ("revenue", "regret", "advantage")
_FUTURE_REQUESTS, _ALL_FUTURE_REQUESTS = 1_000_000, 25_000_000  # of one problem, and of a pool
_REGRET_SHARE = 0.25  # At this the regret reward is about as noisy as the advantage.


class Setup(NamedTuple):
    """What the engines of one problem share."""

    source: EpisodeSource
    forecast: Problem
    observations: Observations
    reward: str
    rollouts: Rollouts | HoldingRollouts | Advised | None


def new_setup(
    source: EpisodeSource, forecast: Problem, observation: str, reward: str, problems: int = 1
) -> Setup:
    observations, rollouts = Observations(source.problem, forecast, observation), None
    if one_of("reward", reward, REWARDS) == "advantage":
        if observation not in PORTABLE and not source.problem.holding:
            raise InputError(
                'reward is "advantage", which needs observation="portable" or "portable-v2". '
                'Use one, or "regret".'
            )
        requests = min(_FUTURE_REQUESTS, _ALL_FUTURE_REQUESTS // problems)
        make = holding_rollouts if source.problem.holding else new_rollouts
        kind = observation if observation in PORTABLE else PORTABLE[-1]
        part = new_portable_observer(source.problem, forecast, kind).part
        rollouts = make(source, part.tables, requests) or advised(part)
    return Setup(source, forecast, observations, reward, rollouts)


def _with_own_work_space(setup: Setup) -> Setup:
    """So that branches can step in different threads."""
    observations = copy.copy(setup.observations)
    observations.observer = working_copy(observations.observer)
    return setup._replace(
        observations=observations, rollouts=setup.rollouts and working_copy(setup.rollouts)
    )


class Engine(SeededLanes):
    """Steps some lanes of one problem."""

    def __init__(self, setup: Setup, count: int) -> None:
        self.setup, self.source = setup, setup.source
        problem, requests, width = (
            self.source.problem,
            self.source.mean_requests,
            setup.observations.width,
        )
        cells = requests + width + (setup.reward != "revenue") * problem.num_resources**2
        limits.VECTOR_CELLS.check(count * cells, f"A vector env with num_envs={count}")
        self.state = self._new_state(count, int(requests + 4 * math.sqrt(requests)) + 1)
        super().__init__(self.state.lanes, setup.observations.kind, width)
        self.dict_parts, self._everyone = setup.observations.dict_parts, np.arange(count)
        infos = extra_infos(problem)
        self.shown = {key: getattr(self.books, key) for key in infos if key not in SETTLED}
        self.totals += tuple(key for key in infos if key in SETTLED)

    def _new_state(self, count: int, length: int) -> EnvState:
        """With room for episodes of so many requests."""
        (source, forecast, _, kind, rollouts), problem = self.setup, self.source.problem
        slots = source.blank(count * SLOTS, length)
        simulator = new_simulator(problem, slots, count, forecast)
        hindsight = new_hindsight(source, length)
        reward = (
            Revenue() if kind == "revenue" else rollouts or new_regret(problem, hindsight, count)
        )
        scale = _REGRET_SHARE if kind == "advantage" and not rollouts else 1.0
        counts, loaded = np.zeros(count * SLOTS, np.int64), np.zeros(count, np.int64)
        return EnvState(
            simulator,
            hindsight,
            reward,
            scale,
            new_lanes(simulator.books),
            counts,
            np.zeros(len(counts)),
            loaded,
        )

    @property
    def books(self) -> Books:
        return self.state.simulator.books

    def seat(self, lane: int) -> tuple["Engine", int]:
        return self, lane

    def totals_by_lane(self) -> dict[str, Floats]:
        if math.isnan(self.lanes.hindsight[0]):  # A branch finds it only once it is needed.
            self.lanes.hindsight[0] = self._solve(*self.state.simulator.spans[0].item())
        found, settled = super().totals_by_lane(), self.state.simulator.totals
        for name in self.totals[len(found) :]:
            found[name] = np.where(self.lanes.ended, settled[name], 0.0)
        return found

    def coin_key(self, lane: int) -> np.uint64:
        keys = self.state.simulator.episodes.coin_keys
        return np.uint64(keys[slot_of(lane, self.lanes.episode[lane])])

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        super().seed(chosen, seeds)
        self.state.loaded[chosen] = 0

    def jump(self, seed: int, number: int) -> None:
        """Make that episode the next of lane 0."""
        self.seed([0], [seed])
        self.lanes.episode[0], self.state.loaded[0] = number - 1, number

    def recover(self) -> None:
        self.state.loaded[:] = self.lanes.episode + 1
        self._without_views(vars(self))

    def restart(self, chosen: Ints) -> Singles:
        self.restarts += 1
        self.seed_the_rest()
        if (self.state.loaded[chosen] == self.lanes.episode[chosen] + 1).any():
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
        chosen = np.flatnonzero(self.state.loaded == self.lanes.episode + 1)
        episodes = self.source.draw(self.seeds[chosen], self.state.loaded[chosen])
        if self.state.simulator.episodes.prices.size:
            episodes = itemised(self.source.problem, episodes)
        self.make_room(longest_of(episodes))
        load(self._framed, chosen, episodes)

    def make_room(self, length: int) -> None:
        slots = self.state.simulator.episodes
        if length > (old := int(slots.starts[1])):
            state = _carried_over(self.state, self._new_state(len(self.seeds), length * 9 // 8))
            spans, starts = state.simulator.spans, state.simulator.episodes.starts
            self._without_views(vars(self))
            spans["first"], self.state = starts[spans["first"] // old], state

    @cached_property
    def _framed(self) -> Any:
        return Framed(self.state)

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

    @cached_property
    def past(self) -> Past:
        return past_of(self.state.simulator)

    def branch(self, seed: int) -> "Engine":
        """An engine in the state of its only lane, with a new future."""
        try:
            other = self.spares.pop()
        except IndexError:
            other = Engine(_with_own_work_space(self.setup), 1)
        while not other.resume(*self.past, np.uint64(seed)):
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
