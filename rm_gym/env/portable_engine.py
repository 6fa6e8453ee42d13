"""The engines whose observation is "portable": on one problem, and on many."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from rm_gym.env.booking_engine import BookingEngine
from rm_gym.env.engine import REWARDS, Engine, StockedEngine
from rm_gym.env.lanes import InvalidActionError, Lanes, new_lanes
from rm_gym.env.textbook_engine import TextbookEngine
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import is_textbook
from rm_gym.model.streams import SPLITS
from rm_gym.problems.pools import Pool
from rm_gym.simulation.portable import FEATURES, Portrayer, new_portrayer, portray_lanes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.errors import one_of
from rm_gym.support.jit import bind


def plain_engine(source: EpisodeSource, count: int, reward: str) -> StockedEngine:
    if is_textbook(source.problem):
        return TextbookEngine(source, count, "flat", reward, unroll=False)
    return BookingEngine(source, count, "flat", reward)


class PortableEngine(Engine):
    """Another engine's episodes, under "portable" observations."""

    def __init__(self, inner: StockedEngine, portrayer: Portrayer) -> None:
        super().__init__(inner.lanes, "portable", len(FEATURES))
        self._inner, self._portrayer = inner, portrayer
        self.shown, self.totals = inner.shown, inner.totals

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
        _, any_ended = self._inner.step_all(actions)
        return self.observe(), any_ended

    def step_into(self, action: int, vector: Singles) -> tuple[float, bool, float, int]:
        """`step_first`, with the observation written to `vector`, which has one row."""
        outcome = self._inner.step_first(action)
        self._portray(vector)
        return outcome

    def _step_first(self, action: int) -> tuple[float, bool, float, int]:
        return self.step_into(action, self.first_vector)

    def observe(self) -> Singles:
        self._portray(vectors := np.empty((len(self.seeds), len(FEATURES)), np.float32))
        return vectors

    @cached_property
    def _portray(self) -> Callable[[Singles], None]:
        state = self._portrayer, self._inner.books, np.arange(len(self.seeds))
        return bind(portray_lanes, *state, example=(self.first_vector,))


class MixedEngine(Engine):
    """Each episode draws its problem from a pool, and is played by an engine of that problem's.

    `remaining` is padded with zeros to the most resources of any.
    """

    def __init__(self, pool: Pool, split: str, count: int, reward: str) -> None:
        limits.VECTOR_CELLS.check(count * pool.requests, f"A vector env with num_envs={count}")
        super().__init__(new_lanes(count, pool.resources, 0), "portable", len(FEATURES))
        self._pool, self._reward = pool, one_of("reward", reward, REWARDS)
        self._split = one_of("split", split, SPLITS)
        self._vectors = np.zeros((count, len(FEATURES)), np.float32)
        self._portrayers: dict[int, Portrayer] = {}
        self._idle: dict[int, list[PortableEngine]] = defaultdict(list)
        self._playing: dict[int, tuple[int, PortableEngine]] = {}  # by lane, with its problem

    def seat(self, lane: int) -> tuple[StockedEngine, int]:
        if lane not in self._playing:
            self._playing[lane] = 0, self._engine_for(0)
        return self._playing[lane][1].seat(0)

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

    def _engine_for(self, index: int) -> PortableEngine:
        problem, forecast = self._pool.member(index)
        if index not in self._portrayers:
            self._portrayers[index] = new_portrayer(problem, forecast)
        inner = plain_engine(EpisodeSource(problem, self._split), 1, self._reward)
        return PortableEngine(inner, self._portrayers[index])
