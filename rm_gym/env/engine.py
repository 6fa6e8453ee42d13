"""What the env and the vector env share: options, seeds, and keeping lanes stocked."""

import pickle
import secrets
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from rm_gym.env.lanes import SLOTS, Lanes, Stock, World, load, restart, step_all, step_first
from rm_gym.env.observations import new_observer, vector_width
from rm_gym.lp.hindsight import hindsight_values, new_oracle
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.streams import check_seed
from rm_gym.simulation.policy import OBSERVATIONS
from rm_gym.support import limits
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import one_of
from rm_gym.support.jit import bind

REWARDS = ("revenue", "regret")


class Engine:
    def __init__(self, source: EpisodeSource, count: int, observation: str, reward: str) -> None:
        problem = source.problem
        self.source = source
        self.observation = one_of("observation", observation, OBSERVATIONS)
        with_oracle = one_of("reward", reward, REWARDS) == "regret"
        width = vector_width(problem, observation)
        cells = source.mean_requests + width + with_oracle * problem.num_resources**2
        limits.VECTOR_CELLS.check(count * cells, f"A vector env with num_envs={count}")
        self._oracle = new_oracle(problem, count) if with_oracle else None
        # Until it is given a seed, each lane has one of its own.
        self.seeds = np.array([secrets.randbits(63) for _ in range(count)], np.uint64)
        self.coin_keys = np.zeros((count, SLOTS), np.uint64)
        self.lanes = Lanes(
            episode=np.full(count, -1, np.int64),
            decided=np.zeros(count, np.int64),
            ended=np.ones(count, np.bool_),
            time=np.zeros(count),
            customer_class=np.zeros(count, np.int64),
            remaining=np.zeros((count, problem.num_resources)),
            sales=np.zeros((count, problem.num_classes)),
            observation=np.zeros((count, width), np.float32),
            action_mask=np.tile(np.array([1, 0], np.int8), (count, 1)),
            reward=np.zeros(count),
            revenue=np.zeros(count),
            hindsight=np.zeros(count),
        )
        stock = Stock(
            times=np.zeros((count, SLOTS, 0)),
            classes=np.zeros((count, SLOTS, 0), np.uint32),
            lengths=np.zeros((count, SLOTS), np.int64),
            hindsight=np.zeros((count, SLOTS)),
            loaded=np.zeros(count, np.int64),
        )
        self._world = World(problem._network, new_observer(problem, observation), stock, self.lanes)

    def seed(self, lane: int, seed: int) -> None:
        """Make episode 0 of `seed` the lane's next."""
        self.seeds[lane] = check_seed(seed)
        self.lanes.episode[lane] = -1
        self._world.stock.loaded[lane] = 0

    def restart(self, chosen: Ints) -> None:
        if (self._world.stock.loaded[chosen] == self.lanes.episode[chosen] + 1).any():
            self._restock()
        restart(self._world, self._oracle, chosen)

    def step_all(self, actions: Ints) -> bool:
        """Step each lane, or restart it if it had ended. True if any lane has now ended."""
        any_ended, out_of_stock = self._step_all(actions)
        if out_of_stock:
            self._restock()
        return any_ended

    @cached_property
    def step_first(self) -> Callable[[int], tuple[float, bool, float, int]]:
        return bind(step_first, self._world, self._oracle, example=(0,))

    @cached_property
    def _step_all(self) -> Callable[[Ints], tuple[bool, bool]]:
        return bind(step_all, self._world, self._oracle, example=(np.zeros(1, np.int64),))

    def _restock(self) -> None:
        """Sample the next episode of every lane that lacks it, in one batch."""
        loaded = self._world.stock.loaded
        chosen = np.flatnonzero(loaded == self.lanes.episode + 1)
        episodes = self.source.draw(self.seeds[chosen], loaded[chosen])
        self._make_room(int(np.diff(episodes.starts).max()))
        self.coin_keys[chosen, loaded[chosen] % SLOTS] = episodes.coin_keys
        load(self._world.stock, chosen, episodes, hindsight_values(self.source.problem, episodes))

    def _make_room(self, requests: int) -> None:
        stock = self._world.stock
        if requests > stock.times.shape[2]:
            padding = ((0, 0), (0, 0), (0, requests * 9 // 8 - stock.times.shape[2]))
            stock = stock._replace(
                times=np.pad(stock.times, padding), classes=np.pad(stock.classes, padding)
            )
            self._world = self._world._replace(stock=stock)
            self._unbind(vars(self))

    @staticmethod
    def _unbind(attributes: dict[str, Any]) -> dict[str, Any]:
        attributes.pop("step_first", None)
        attributes.pop("_step_all", None)
        return attributes

    def __getstate__(self) -> bytes:
        # Protocol 5 keeps frozen arrays frozen, so a copy needs no kernels of its own.
        return bytes(cloudpickle.dumps(self._unbind(dict(vars(self))), protocol=5))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
