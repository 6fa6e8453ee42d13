"""The engines whose observation is "portable": on one problem, and on many."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rm_gym.env.booking_engine import BookingEngine
from rm_gym.env.engine import REWARDS, Engine, StockedEngine
from rm_gym.env.lanes import InvalidActionError, Lanes, new_lanes
from rm_gym.env.textbook_engine import TextbookEngine
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import SETTLED, Problem, is_textbook
from rm_gym.model.streams import SPLITS
from rm_gym.problems.pools import Pool
from rm_gym.simulation.advantage import Coach, judge_lanes, new_coach
from rm_gym.simulation.portable import FEATURES, Portrayer, new_portrayer, portray_lanes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.errors import one_of
from rm_gym.support.jit import bind

_FUTURE_REQUESTS, _ALL_FUTURE_REQUESTS = 1_000_000, 25_000_000  # of one problem, and of a pool
_REGRET_SHARE = 0.25  # At this the regret reward is about as noisy as the advantage.


class Guides(NamedTuple):
    """What the engines of one problem share."""

    portrayer: Portrayer
    coach: Coach | None


def guides_for(source: EpisodeSource, forecast: Problem, reward: str, problems: int = 1) -> Guides:
    portrayer = new_portrayer(source.problem, forecast)
    requests = min(_FUTURE_REQUESTS, _ALL_FUTURE_REQUESTS // problems)
    return Guides(
        portrayer, new_coach(source, portrayer.tables, requests) if reward == "advantage" else None
    )


class PortableEngine(Engine):
    """Another engine's episodes, under "portable" observations and perhaps the advantage reward."""

    def __init__(self, source: EpisodeSource, count: int, reward: str, guides: Guides) -> None:
        self._portrayer, self._coach = guides
        self._is_scaled = reward == "advantage" and self._coach is None
        if reward == "advantage":
            reward = "regret" if self._is_scaled else "revenue"
        self._inner = inner = (
            TextbookEngine(source, count, "flat", reward, unroll=False)
            if is_textbook(source.problem)
            else BookingEngine(source, count, "flat", reward)
        )
        super().__init__(inner.lanes, "portable", len(FEATURES))
        self.shown, self.totals = inner.shown, inner.totals
        self._first_action, self._advantages = np.zeros(1, np.int64), np.zeros(count)

    def seat(self, lane: int) -> tuple[StockedEngine, int]:
        return self._inner, lane

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        super().seed(chosen, seeds)
        self._inner.seed(chosen, seeds)

    def total(self, name: str) -> Floats:
        return self._inner.total(name)

    def recover(self) -> None:
        self._inner.recover()

    def restart(self, chosen: Ints) -> Singles:
        self.restarts += 1
        self.seed_the_rest()
        self._inner.restart(chosen)
        return self.observe()

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        if self._coach is not None:
            self._judge(actions, self._advantages)
        _, any_ended = self._inner.step_all(actions)
        if self._coach is not None:
            self.lanes.reward[:] = self._advantages
        elif self._is_scaled:
            self.lanes.reward[:] *= _REGRET_SHARE
        return self.observe(), any_ended

    def step_into(self, action: int, vector: Singles) -> tuple[float, bool, float, int]:
        """`step_first`, with the observation written to `vector`, which has one row."""
        if self._coach is not None:
            self._first_action[0] = action
            self._judge(self._first_action, self._advantages)
        reward, ended, time, j = self._inner.step_first(action)
        self._portray(vector)
        if self._coach is not None:
            reward = self._advantages.item(0)
        return reward * _REGRET_SHARE if self._is_scaled else reward, ended, time, j

    def _step_first(self, action: int) -> tuple[float, bool, float, int]:
        return self.step_into(action, self.first_vector)

    def observe(self) -> Singles:
        self._portray(vectors := np.empty((len(self.seeds), len(FEATURES)), np.float32))
        return vectors

    @cached_property
    def _portray(self) -> Callable[[Singles], None]:
        state = self._portrayer, self._inner.books, np.arange(len(self.seeds))
        return bind(portray_lanes, *state, example=(self.first_vector,))

    @cached_property
    def _judge(self) -> Callable[[Ints, Floats], None]:
        return bind(
            judge_lanes,
            self._coach,
            self._inner.books,
            example=(self._first_action, self._advantages),
        )


class MixedEngine(Engine):
    """Each episode draws its problem from a pool, and is played by an engine of that problem's.

    `remaining` is padded with zeros to the most resources of any.
    """

    def __init__(self, pool: Pool, split: str, count: int, reward: str) -> None:
        limits.VECTOR_CELLS.check(
            count * pool.extent.requests, f"A vector env with num_envs={count}"
        )
        super().__init__(new_lanes(count, pool.extent.resources, 0), "portable", len(FEATURES))
        shapes = {"price": (count,), "booked": (count, pool.extent.classes)}
        self.shown = {key: np.zeros(shapes[key]) for key in pool.extent.infos if key in shapes}
        self._settled = {key: np.zeros(count) for key in pool.extent.infos if key in SETTLED}
        self.totals += tuple(self._settled)
        self._pool, self._reward = pool, one_of("reward", reward, REWARDS)
        self._split = one_of("split", split, SPLITS)
        self._vectors = np.zeros((count, len(FEATURES)), np.float32)
        self._guides: dict[int, Guides] = {}
        self._idle: dict[int, list[PortableEngine]] = defaultdict(list)
        self._playing: dict[int, tuple[int, PortableEngine]] = {}  # by lane, with its problem

    def seat(self, lane: int) -> tuple[StockedEngine, int]:
        if lane not in self._playing:
            self._playing[lane] = 0, self._engine_for(0)
        return self._playing[lane][1].seat(0)

    def forecast_of(self, lane: int) -> Problem:
        self.seat(lane)
        return self._pool.member(self._playing[lane][0]).forecast

    def total(self, name: str) -> Floats:
        return self._settled[name] * self.lanes.ended if name in SETTLED else super().total(name)

    def recover(self) -> None:
        self._idle.clear()
        self._playing.clear()

    def restart(self, chosen: Ints) -> Singles:
        self.restarts += 1
        self.seed_the_rest()
        for lane in chosen.tolist():
            self._begin(lane)
        return self._vectors.copy()

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        if (actions >> 1).any():
            raise InvalidActionError
        lanes, vectors = self.lanes, self._vectors[:, None]
        for lane, (action, has_ended) in enumerate(
            zip(actions.tolist(), lanes.ended.tolist(), strict=True)
        ):
            if has_ended:
                self._begin(lane)
                continue
            engine = self._playing[lane][1]
            self._show(lane, engine.lanes, *engine.step_into(action, vectors[lane]))
        return self._vectors.copy(), bool(lanes.ended.any())

    def _begin(self, lane: int) -> None:
        lanes, seed = self.lanes, int(self.seeds[lane])
        lanes.episode[lane] += 1
        if lane in self._playing:
            index, engine = self._playing.pop(lane)
            self._idle[index].append(engine)
        index = self._pool.pick(seed, int(lanes.episode[lane]))
        engine = self._idle[index].pop() if self._idle[index] else self._engine_for(index)
        self._playing[lane], inner = (index, engine), engine.seat(0)[0]
        inner.jump(seed, int(lanes.episode[lane]))
        inner.restart(np.zeros(1, np.int64))
        self._vectors[lane] = engine.observe()[0]
        for values in self.shown.values():
            values[lane] = 0.0
        lanes.remaining[lane] = lanes.revenue[lane] = lanes.hindsight[lane] = 0.0
        self._show(
            lane, inner.lanes, 0.0, False, inner.lanes.time[0], inner.lanes.customer_class[0]
        )

    def _show(self, lane: int, own: Lanes, reward: float, ended: bool, time: float, j: int) -> None:
        lanes = self.lanes
        lanes.reward[lane], lanes.ended[lane] = reward, ended
        lanes.time[lane], lanes.customer_class[lane] = time, j
        lanes.remaining[lane, : own.remaining.size] = own.remaining
        lanes.action_mask[lane, 1] = own.action_mask[0, 1]
        if ended:
            lanes.revenue[lane], lanes.hindsight[lane] = own.revenue[0], own.hindsight[0]
        seat = self.seat(lane)[0]
        if "price" in self.shown:
            self.shown["price"][lane] = 0.0 if j == own.sales.size else seat.price_of(0)
        if "booked" in self.shown:
            self.shown["booked"][lane, : own.sales.size] = seat.shown.get("booked", own.sales)
        for key, values in self._settled.items() if ended else ():
            idle = own.remaining.sum() * (key == "empty")
            values[lane] = seat.total(key)[0] if key in seat.totals else idle

    def _engine_for(self, index: int) -> PortableEngine:
        problem, forecast = self._pool.member(index)
        source = EpisodeSource(problem, self._split)
        if index not in self._guides:
            self._guides[index] = guides_for(source, forecast, self._reward, len(self._pool))
        return PortableEngine(source, 1, self._reward, self._guides[index])
