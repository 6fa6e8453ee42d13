"""What the env and the vector env share: options, seeds, and keeping lanes stocked."""

import pickle
import secrets
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from rm_gym.env.lanes import (
    REQUEST,
    SLOTS,
    Lanes,
    Stock,
    World,
    load,
    restart,
    slot_length,
    slot_of,
    step_all,
    step_first,
)
from rm_gym.env.observations import new_observer, vector_width
from rm_gym.lp.hindsight import hindsight_values, new_oracle
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.network import unrolled
from rm_gym.model.problem import network_of
from rm_gym.simulation.policy import OBSERVATIONS
from rm_gym.support import limits
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import one_of
from rm_gym.support.jit import bind

REWARDS = ("revenue", "regret")
TOTALS = ("revenue", "hindsight", "regret")  # what an episode's last info adds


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
        self.seeds, self.is_seeded = np.zeros(count, np.uint64), np.zeros(count, np.bool_)
        self.restarts = 0
        self._coin_keys = np.zeros(count * SLOTS, np.uint64)
        self._vectors_shape = count, width
        self.first_vector = np.zeros((1, width), np.float32)
        self.lanes = Lanes(
            episode=np.full(count, -1, np.int64),
            position=np.zeros(count, np.uint32),
            ended=np.ones(count, np.bool_),
            time=np.zeros(count),
            customer_class=np.zeros(count, np.int64),
            remaining=np.zeros((count, problem.num_resources)),
            sales=np.zeros((count, problem.num_classes)),
            action_mask=np.tile(np.array([1, 0], np.int8), (count, 1)),
            reward=np.zeros(count),
            revenue=np.zeros(count),
            hindsight=np.zeros(count),
        )
        stock = Stock(
            requests=np.zeros(count * SLOTS, REQUEST),
            hindsight=np.zeros(count * SLOTS),
            loaded=np.zeros(count, np.int64),
        )
        self._world = World(
            unrolled(network_of(problem)), new_observer(problem, observation), stock, self.lanes
        )

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        """Make episode 0 of its seed the next of each chosen lane."""
        self.seeds[chosen] = np.array(seeds, np.uint64)
        self.lanes.episode[chosen] = -1
        self._world.stock.loaded[chosen] = 0
        self.is_seeded[chosen] = True

    def seed_the_rest(self) -> None:
        """Give lanes a random seed only when they need one, so that copies of a new env differ."""
        if not self.is_seeded.all():
            lanes = np.flatnonzero(~self.is_seeded).tolist()
            self.seed(lanes, [secrets.randbits(63) for _ in lanes])

    def recover(self) -> None:
        """Forget whatever an interrupted call may have left half done. Restart all lanes next."""
        self._world.stock.loaded[:] = self.lanes.episode + 1
        self._unbind(vars(self))

    def turn(self, lane: int) -> tuple[int, np.uint64]:
        """The number of the lane's request within its episode, and that episode's coin key."""
        slot, number = divmod(int(self.lanes.position[lane]), slot_length(self._world.stock))
        return number, self._coin_keys[slot]

    def restart(self, chosen: Ints) -> Singles:
        """Start the next episode of the chosen lanes, and return all observation vectors."""
        self.restarts += 1
        self.seed_the_rest()
        if (self._world.stock.loaded[chosen] == self.lanes.episode[chosen] + 1).any():
            self._restock()
        vectors = np.empty(self._vectors_shape, np.float32)
        restart(self._world, self._oracle, chosen, vectors)
        return vectors

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        """Step each lane, or restart it if it had ended. Also says if any lane has now ended."""
        vectors = np.empty(self._vectors_shape, np.float32)
        any_ended, out_of_stock = self._step_all(actions, vectors)
        if out_of_stock:
            self._restock()
        return vectors, any_ended

    @cached_property
    def step_first(self) -> Callable[[int], tuple[float, bool, float, int]]:
        """Steps lane 0, and writes its observation to `first_vector`."""
        return bind(step_first, self._world, self._oracle, self.first_vector, example=(0,))

    @cached_property
    def _step_all(self) -> Callable[[Ints, Singles], tuple[bool, bool]]:
        example = np.zeros(1, np.int64), self.first_vector
        return bind(step_all, self._world, self._oracle, example=example)

    def _restock(self) -> None:
        """Sample the next episode of every lane that lacks it, in one batch."""
        loaded = self._world.stock.loaded
        chosen = np.flatnonzero(loaded == self.lanes.episode + 1)
        episodes = self.source.draw(self.seeds[chosen], loaded[chosen])
        self._make_room(int(np.diff(episodes.starts).max()) + 1)
        self._coin_keys[slot_of(chosen, loaded[chosen])] = episodes.coin_keys
        hindsight = hindsight_values(self.source.problem, episodes)
        load(self._world.stock, chosen, episodes, hindsight, self.source.problem.num_classes)

    def _make_room(self, length: int) -> None:
        stock = self._world.stock
        if length <= (old := slot_length(stock)):
            return
        extra = length * 9 // 8 - old
        slots = np.zeros((len(stock.hindsight), old + extra), REQUEST)
        slots[:, :old] = stock.requests.reshape(-1, old)
        self.lanes.position[:] += self.lanes.position // old * extra
        self._world = self._world._replace(stock=stock._replace(requests=slots.ravel()))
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
