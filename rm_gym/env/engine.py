"""What the env and the vector env share: seeds, and keeping lanes stocked with episodes."""

import pickle
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from rm_gym.env.lanes import SLOTS, Lanes, new_lanes, slot_of
from rm_gym.env.spaces import vector_width
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import textbook_books
from rm_gym.simulation.policy import OBSERVATIONS
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Records, Singles
from rm_gym.support.errors import InputError, one_of
from rm_gym.support.jit import bind

REWARDS = ("revenue", "regret", "advantage")


class Engine(ABC):
    """Steps some lanes. Each has a seed, and plays that seed's episodes in order."""

    # Cached properties that hold the addresses of arrays.
    _BOUND = ("step_first", "_step_all", "_restart", "_portray", "_judge")

    def __init__(self, lanes: Lanes, observation: str, width: int) -> None:
        count = len(lanes.episode)
        self.lanes, self.observation = lanes, observation
        self.seeds, self.is_seeded = np.zeros(count, np.uint64), np.zeros(count, np.bool_)
        self.restarts = 0
        self.first_vector = np.zeros((1, width), np.float32)
        self.dict_parts: dict[str, slice] = {}
        # What infos gain, by lane: at every step, and at an episode's last.
        self.shown: dict[str, Floats] = {}
        self.totals: tuple[str, ...] = ("revenue", "hindsight", "regret")

    @abstractmethod
    def seat(self, lane: int) -> tuple["StockedEngine", int]:
        """The engine that plays the lane's episode, and its lane there."""

    def problem_of(self, lane: int) -> Problem:
        return self.seat(lane)[0].source.problem

    def forecast_of(self, lane: int) -> Problem:
        """What the lane's observations expect, and all that its policy may know."""
        return self.problem_of(lane)

    @abstractmethod
    def restart(self, chosen: Ints) -> Singles:
        """Start the next episode of the chosen lanes, and return all observation vectors."""

    @abstractmethod
    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        """Step each lane, or restart it if it had ended. Also says if any lane has now ended."""

    @abstractmethod
    def recover(self) -> None:
        """Forget whatever an interrupted call may have left half done. Restart all lanes next."""

    @property
    def step_first(self) -> Callable[[int], tuple[float, bool, float, int]]:
        """Steps the only lane, and writes its observation to `first_vector`.

        Returns its reward, whether it has ended, and its next time and class.
        """
        return self._step_first

    def _step_first(self, action: int) -> tuple[float, bool, float, int]:
        self.first_vector[:], ended = self.step_all(np.array([action]))
        lanes = self.lanes
        return float(lanes.reward[0]), ended, float(lanes.time[0]), int(lanes.customer_class[0])

    def total(self, name: str) -> Floats:
        """One of the `totals`, by lane; 0 until its episode ends."""
        lanes = self.lanes
        return lanes.hindsight - lanes.revenue if name == "regret" else getattr(lanes, name).copy()

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        """Make episode 0 of its seed the next of each chosen lane."""
        self.seeds[chosen] = np.array(seeds, np.uint64)
        self.lanes.episode[chosen] = -1
        self.is_seeded[chosen] = True

    def seed_the_rest(self) -> None:
        """Give lanes a random seed only when they need one, so that copies of a new env differ."""
        if not self.is_seeded.all():
            lanes = np.flatnonzero(~self.is_seeded).tolist()
            self.seed(lanes, [secrets.randbits(63) for _ in lanes])

    def _unbind(self, attributes: dict[str, Any]) -> dict[str, Any]:
        for name in self._BOUND:
            attributes.pop(name, None)
        return attributes

    def __getstate__(self) -> dict[str, Any]:
        return self._unbind(dict(vars(self)))


class Packed:
    """Pickles an env's engine by protocol 5, which keeps frozen arrays frozen.

    A copy then needs no kernels of its own.
    """

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_engine": cloudpickle.dumps(vars(self)["_engine"], protocol=5)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _engine=pickle.loads(state["_engine"]))


class StockedEngine(Engine):
    """An engine for one problem. A lane holds its episode and the next."""

    def __init__(self, source: EpisodeSource, count: int, observation: str, reward: str) -> None:
        problem = source.problem
        width = vector_width(problem, one_of("observation", observation, OBSERVATIONS))
        if reward == "advantage":
            raise InputError(
                'reward is "advantage", which needs observation="portable"; use that, or "regret".'
            )
        self.by_regret = one_of("reward", reward, REWARDS) == "regret"
        cells = source.mean_requests + width + self.by_regret * problem.num_resources**2
        limits.VECTOR_CELLS.check(count * cells, f"A vector env with num_envs={count}")
        super().__init__(new_lanes(count, *problem.usage.shape), observation, width)
        self.source = source
        self.books = textbook_books(
            self.lanes.time, self.lanes.customer_class, self.lanes.remaining
        )
        self._loaded = np.zeros(count, np.int64)
        self._coin_keys = np.zeros(count * SLOTS, np.uint64)
        self._vectors_shape = count, width

    @abstractmethod
    def turn(self, lane: int) -> int:
        """The number of the lane's request within its episode."""

    @abstractmethod
    def _load(self, chosen: Ints, episodes: Episodes) -> None: ...

    @property
    @abstractmethod
    def _restart(self) -> Callable[[Ints, Singles], None]: ...

    @property
    @abstractmethod
    def _step_all(self) -> Callable[[Ints, Singles], tuple[bool, bool]]: ...

    def seat(self, lane: int) -> tuple["StockedEngine", int]:
        return self, lane

    def price_of(self, lane: int) -> float:
        """Of the lane's request."""
        return float(self.source.problem.prices[self.lanes.customer_class[lane]])

    def jump(self, seed: int, number: int) -> None:
        """Make that episode the next of lane 0."""
        self.seed([0], [seed])
        self.lanes.episode[0], self._loaded[0] = number - 1, number

    def coin_key(self, lane: int) -> np.uint64:
        return np.uint64(self._coin_keys[slot_of(lane, self.lanes.episode[lane])])

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        super().seed(chosen, seeds)
        self._loaded[chosen] = 0

    def recover(self) -> None:
        self._loaded[:] = self.lanes.episode + 1
        self._unbind(vars(self))

    def restart(self, chosen: Ints) -> Singles:
        self.restarts += 1
        self.seed_the_rest()
        if (self._loaded[chosen] == self.lanes.episode[chosen] + 1).any():
            self._restock()
        vectors = np.empty(self._vectors_shape, np.float32)
        self._restart(chosen, vectors)
        return vectors

    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        vectors = np.empty(self._vectors_shape, np.float32)
        any_ended, out_of_stock = self._step_all(actions, vectors)
        if out_of_stock:
            self._restock()
        return vectors, any_ended

    def _bound(self, compiled: Callable[..., Any], *state: object) -> Callable[..., Any]:
        """A kernel whose last arguments are one number per lane, and the observations."""
        return bind(compiled, *state, example=(self._loaded, self.first_vector))

    def _restock(self) -> None:
        """Sample the next episode of every lane that lacks it, in one batch."""
        chosen = np.flatnonzero(self._loaded == self.lanes.episode + 1)
        episodes = self.source.draw(self.seeds[chosen], self._loaded[chosen])
        self._coin_keys[slot_of(chosen, self._loaded[chosen])] = episodes.coin_keys
        self._load(chosen, episodes)


def widened(requests: Records, slots: int, length: int) -> Records:
    """The slots' requests, with room in each for an eighth more than `length`."""
    wider = np.zeros((slots, length * 9 // 8), requests.dtype)
    wider[:, : len(requests) // slots] = requests.reshape(slots, -1)
    return wider.ravel()
