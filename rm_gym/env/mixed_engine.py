"""The engine of an env with many problems.

Each episode draws its problem from a pool, and is played by a one-lane `Engine` of that problem.
After every step, the mixed engine copies what the env shows from that engine into its own arrays.
Engines are costly to make, so one whose episode is over waits for the next of the same problem.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from rm_gym.env.base_engine import BaseEngine, LaneStep
from rm_gym.env.engine import Engine
from rm_gym.env.lanes import InvalidActionError, main_totals, new_progress
from rm_gym.env.observations.spaces import vector_width
from rm_gym.env.setup import REWARDS, RewardName, Setup, new_setup
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.streams import SPLITS, SplitName
from rm_gym.problems.pools import Pool
from rm_gym.simulation.books import new_books
from rm_gym.simulation.policy import ObservationName
from rm_gym.support import limits
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of

_ONLY_LANE = np.zeros(1, np.int64)


class MixedEngine(BaseEngine):
    """An engine in which each episode of each lane can play another problem of a pool.

    In its books, `remaining` and `booked` are padded with zeros to the largest problem's size.
    """

    def __init__(
        self,
        pool: Pool,
        split: SplitName,
        lanes: int,
        observation: ObservationName,
        reward: RewardName,
    ) -> None:
        resources, classes, requests = pool.extent
        limits.VECTOR_CELLS.check(lanes * requests, f"A vector env with num_envs={lanes}")
        books = new_books(resources, classes, lanes)
        width = vector_width(pool.member(0).problem, observation)
        super().__init__(books, new_progress(lanes), observation, width)
        one_of("reward", reward, REWARDS)
        one_of("split", split, SPLITS)
        self._pool = pool
        self._reward = reward
        self._split = split

        # Every info has the keys of all kinds in the pool, whichever problem is being played.
        kinds = [kind_of(problem) for problem in pool.specimens]
        self.step_infos = {key: getattr(books, key) for kind in kinds for key in kind.step_infos}
        self._kind_totals = {key: np.zeros(lanes) for kind in kinds for key in kind.episode_columns}
        self.total_names += (*self._kind_totals, "problem")

        self._vectors = np.zeros((lanes, width), np.float32)  # [lane, feature]
        self._problem_indices = np.zeros(lanes, np.int64)  # [lane] its problem's index in the pool
        self._playing: dict[int, tuple[int, Engine]] = {}  # by lane: that index, and the engine
        self._setups: dict[int, Setup] = {}  # by problem
        self._idle_engines: dict[int, list[Engine]] = defaultdict(list)  # by problem

    def playing_engine_and_lane(self, lane: int) -> tuple[Engine, int]:
        """Return the engine that plays the lane, and its lane there.

        Before the lane's first episode, an engine of the pool's first problem stands in.
        """
        if lane not in self._playing:
            self._playing[lane] = 0, self._new_engine(0)
        _, engine = self._playing[lane]
        return engine, 0

    def setup_of(self, lane: int) -> Setup:
        engine, _ = self.playing_engine_and_lane(lane)
        return engine.setup

    def reward_methods(self) -> set[str]:
        return {setup.reward_method for setup in self._setups.values()}

    def totals_by_lane(self) -> dict[str, Any]:
        totals: dict[str, Any] = main_totals(self.progress)
        ended = self.progress.ended
        for name, values in self._kind_totals.items():
            totals[name] = values * ended
        totals["problem"] = self._problem_indices * ended
        return totals

    def recover(self) -> None:
        self._idle_engines.clear()
        self._playing.clear()

    def restart(self, lanes: Ints) -> None:
        self.restarts += 1
        self.seed_unseeded_lanes()
        for lane in lanes.tolist():
            self._begin_episode(lane)

    def observe(self, lanes: Ints) -> Singles:
        return self._vectors[lanes]

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        if (actions >> 1).any():  # Only 0 and 1 have no bit above the lowest.
            raise InvalidActionError
        for lane, has_ended in enumerate(self.progress.ended.tolist()):
            if has_ended:
                self._begin_episode(lane)
            else:
                self._step_lane(lane, actions.item(lane))
        return self._vectors.copy(), bool(self.progress.ended.any())

    def step_first(self, action: int) -> LaneStep:
        return self._step_lane(0, action)

    def observe_first(self) -> None:
        self.first_vector[:] = self._vectors

    def _step_lane(self, lane: int, action: int) -> LaneStep:
        _, engine = self._playing[lane]
        step = engine.step_first(action)
        engine.observe_first()
        self._copy_from(engine, lane, step)
        return step

    def _begin_episode(self, lane: int) -> None:
        """Draw the problem of the lane's next episode, and start that in an engine of its own."""
        progress = self.progress
        progress.episode[lane] += 1
        seed = int(self.seeds[lane])
        number = int(progress.episode[lane])
        engine = self._switch_engine(lane, self._pool.pick(seed, number))
        engine.jump_to(seed, number)
        engine.restart(_ONLY_LANE)
        engine.observe_first()

        # The last problem may have been larger, and have left values where this one has padding.
        self.books.remaining[lane] = 0.0
        for values in self.step_infos.values():
            values[lane] = 0.0
        progress.revenue[lane] = 0.0
        progress.hindsight[lane] = 0.0
        no_step_yet = (0.0, False, engine.books.time[0], engine.books.customer_class[0])
        self._copy_from(engine, lane, no_step_yet)

    def _switch_engine(self, lane: int, index: int) -> Engine:
        """Set the lane's engine aside, and give the lane one of the problem with this index."""
        if lane in self._playing:
            old_index, old_engine = self._playing.pop(lane)
            self._idle_engines[old_index].append(old_engine)
        idle = self._idle_engines[index]
        engine = idle.pop() if idle else self._new_engine(index)
        self._playing[lane] = index, engine
        self._problem_indices[lane] = index
        return engine

    def _copy_from(self, engine: Engine, lane: int, step: LaneStep) -> None:
        """Copy all that the env shows of a lane from the engine that has just stepped it."""
        reward, ended, time, customer_class = step
        progress = self.progress
        own_books = self.books
        its_books = engine.books
        self._vectors[lane] = engine.first_vector
        progress.reward[lane] = reward
        progress.ended[lane] = ended
        own_books.time[lane] = time
        own_books.customer_class[lane] = customer_class
        own_books.price[lane] = its_books.price[0]
        own_books.remaining[lane, : its_books.remaining.size] = its_books.remaining
        own_books.action_mask[lane, 1] = its_books.action_mask[0, 1]
        for key, values in self.step_infos.items():
            if key == "booked":
                values[lane, : its_books.booked.size] = its_books.booked
            else:
                values[lane] = getattr(its_books, key)[0]
        if ended:
            progress.revenue[lane] = engine.progress.revenue[0]
            progress.hindsight[lane] = engine.progress.hindsight[0]
            for key, values in self._kind_totals.items():
                values[lane] = engine.state.simulator.totals[key][0]

    def _new_engine(self, index: int) -> Engine:
        """Return a new engine with one lane for the pool's problem with this index."""
        if index not in self._setups:
            problem, forecast = self._pool.member(index)
            source = EpisodeSource(problem, self._split)
            self._setups[index] = new_setup(
                source,
                forecast,
                self.observation,
                self._reward,
                is_users_forecast=self._pool.forecast is not None,
                problems=len(self._pool),
            )
        return Engine(self._setups[index], 1)


AnyEngine = Engine | MixedEngine
