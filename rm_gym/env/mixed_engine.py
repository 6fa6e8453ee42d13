"""The engine of an env with many problems."""

from collections import defaultdict
from typing import Any

import numpy as np

from rm_gym.env.base_engine import BaseEngine, FirstStep
from rm_gym.env.engine import Engine
from rm_gym.env.lanes import InvalidActionError, new_progress
from rm_gym.env.observations.spaces import vector_width
from rm_gym.env.setup import REWARDS, Setup, new_setup
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.streams import SPLITS
from rm_gym.problems.pools import Pool
from rm_gym.simulation.books import new_books
from rm_gym.support import limits
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of

_FIRST = np.zeros(1, np.int64)


class MixedEngine(BaseEngine):
    """Each episode draws its problem from a pool, and is played by an engine of that problem's.

    `remaining` and `booked` are padded with zeros to the longest of any.
    """

    def __init__(self, pool: Pool, split: str, count: int, observation: str, reward: str) -> None:
        resources, classes, requests = pool.extent
        limits.VECTOR_CELLS.check(count * requests, f"A vector env with num_envs={count}")
        books = new_books(resources, classes, count)
        width = vector_width(pool.member(0).problem, observation)
        super().__init__(books, new_progress(count), observation, width)
        kinds = [kind_of(problem) for problem in pool.specimens]
        self.shown = {key: getattr(books, key) for kind in kinds for key in kind.step_infos}
        self._settled = {key: np.zeros(count) for kind in kinds for key in kind.episode_columns}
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

    def setup_of(self, lane: int) -> Setup:
        return self.seat(lane)[0].setup

    def reward_methods(self) -> set[str]:
        return {setup.reward_method for setup in self._setups.values()}

    def totals_by_lane(self) -> dict[str, Any]:
        settled = {name: values * self.progress.ended for name, values in self._settled.items()}
        return super().totals_by_lane() | settled | {"problem": self._places * self.progress.ended}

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
        for lane, has_ended in enumerate(self.progress.ended.tolist()):
            if has_ended:
                self._begin(lane)
            else:
                self._step(lane, actions.item(lane))
        return self._vectors.copy(), bool(self.progress.ended.any())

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
        progress, seed = self.progress, int(self.seeds[lane])
        progress.episode[lane] += 1
        if lane in self._playing:
            index, engine = self._playing.pop(lane)
            self._idle[index].append(engine)
        index = self._pool.pick(seed, int(progress.episode[lane]))
        engine = self._idle[index].pop() if self._idle[index] else self._engine_for(index)
        self._playing[lane], self._places[lane] = (index, engine), index
        engine.jump(seed, int(progress.episode[lane]))
        vector, own = engine.restart(_FIRST), engine.books
        for values in (
            self.books.remaining,
            progress.revenue,
            progress.hindsight,
            *self.shown.values(),
        ):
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
        progress, books = self.progress, engine.books
        self._vectors[lane], progress.reward[lane], progress.ended[lane] = vector, reward, ended
        self.books.time[lane], self.books.customer_class[lane] = time, j
        self.books.remaining[lane, : books.remaining.size] = books.remaining
        self.books.action_mask[lane, 1] = books.action_mask[0, 1]
        for key, values in self.shown.items():
            if key == "booked":
                values[lane, : books.booked.size] = books.booked
            else:
                values[lane] = getattr(books, key)[0]
        if ended:
            progress.revenue[lane], progress.hindsight[lane] = (
                engine.progress.revenue[0],
                engine.progress.hindsight[0],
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


AnyEngine = Engine | MixedEngine
