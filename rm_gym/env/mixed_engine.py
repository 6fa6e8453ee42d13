"""The engine of an env with many problems."""

from collections import defaultdict
from typing import Any

import numpy as np

from rm_gym.env.engine import REWARDS, Engine, Setup, new_setup
from rm_gym.env.lanes import InvalidActionError, new_lanes
from rm_gym.env.observations.spaces import vector_width
from rm_gym.env.seeding import FirstStep, SeededLanes
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import SETTLED
from rm_gym.model.streams import SPLITS
from rm_gym.problems.pools import Pool
from rm_gym.simulation.books import new_books
from rm_gym.support import limits
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of

_FIRST = np.zeros(1, np.int64)


class MixedEngine(SeededLanes):
    """Each episode draws its problem from a pool, and is played by an engine of that problem's.

    `remaining` and `booked` are padded with zeros to the longest of any.
    """

    def __init__(self, pool: Pool, split: str, count: int, observation: str, reward: str) -> None:
        resources, classes, requests, infos, _ = pool.extent
        limits.VECTOR_CELLS.check(count * requests, f"A vector env with num_envs={count}")
        books, width = (
            new_books(resources, classes, count),
            vector_width(pool.member(0).problem, observation),
        )
        super().__init__(new_lanes(books), observation, width)
        self.shown = {key: getattr(books, key) for key in infos if key not in SETTLED}
        self._settled = {key: np.zeros(count) for key in infos if key in SETTLED}
        self.totals += (*self._settled, "problem")
        self._places = np.zeros(count, np.int64)  # in the pool
        self._pool, self._reward = pool, one_of("reward", reward, REWARDS)
        self._split = one_of("split", split, SPLITS)
        self._vectors = np.zeros((count, width), np.float32)
        self._setups: dict[int, Setup] = {}
        self._idle: dict[int, list[Engine]] = defaultdict(list)
        self._playing: dict[int, tuple[int, Engine]] = {}  # by lane, with its problem

    def seat(self, lane: int) -> tuple[Engine, int]:
        if lane not in self._playing:
            self._playing[lane] = 0, self._engine_for(0)
        return self._playing[lane][1], 0

    def totals_by_lane(self) -> dict[str, Any]:
        settled = {name: values * self.lanes.ended for name, values in self._settled.items()}
        return super().totals_by_lane() | settled | {"problem": self._places * self.lanes.ended}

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
        for lane, has_ended in enumerate(self.lanes.ended.tolist()):
            if has_ended:
                self._begin(lane)
            else:
                self._step(lane, actions.item(lane))
        return self._vectors.copy(), bool(self.lanes.ended.any())

    def step_first(self, action: int) -> FirstStep:
        return self._step(0, action)

    def show_first(self) -> None:
        self.first_vector[:] = self._vectors

    def _step(self, lane: int, action: int) -> FirstStep:
        engine = self._playing[lane][1]
        step = engine.step_first(action)
        engine.show_first()
        self._show(lane, engine, engine.first_vector, *step)
        return step

    def _begin(self, lane: int) -> None:
        lanes, seed = self.lanes, int(self.seeds[lane])
        lanes.episode[lane] += 1
        if lane in self._playing:
            index, engine = self._playing.pop(lane)
            self._idle[index].append(engine)
        index = self._pool.pick(seed, int(lanes.episode[lane]))
        engine = self._idle[index].pop() if self._idle[index] else self._engine_for(index)
        self._playing[lane], self._places[lane] = (index, engine), index
        engine.jump(seed, int(lanes.episode[lane]))
        vector, own = engine.restart(_FIRST), engine.lanes
        for values in (lanes.remaining, lanes.revenue, lanes.hindsight, *self.shown.values()):
            values[lane] = 0.0
        self._show(lane, engine, vector, 0.0, False, own.time[0], own.customer_class[0])

    def _show(
        self,
        lane: int,
        engine: Engine,
        vector: Singles,
        reward: float,
        ended: bool,
        time: float,
        j: int,
    ) -> None:
        lanes, books = self.lanes, engine.books
        self._vectors[lane], lanes.reward[lane], lanes.ended[lane] = vector, reward, ended
        lanes.time[lane], lanes.customer_class[lane] = time, j
        lanes.remaining[lane, : books.remaining.size] = books.remaining
        lanes.action_mask[lane, 1] = books.action_mask[0, 1]
        for key, values in self.shown.items():
            if key == "booked":
                values[lane, : books.booked.size] = books.booked
            else:
                values[lane] = getattr(books, key)[0]
        if ended:
            lanes.revenue[lane], lanes.hindsight[lane] = (
                engine.lanes.revenue[0],
                engine.lanes.hindsight[0],
            )
            for key, values in self._settled.items():
                values[lane] = engine.state.simulator.totals[key][0]

    def _engine_for(self, index: int) -> Engine:
        if index not in self._setups:
            problem, forecast = self._pool.member(index)
            source = EpisodeSource(problem, self._split)
            self._setups[index] = new_setup(
                source, forecast, self.observation, self._reward, len(self._pool)
            )
        return Engine(self._setups[index], 1)
