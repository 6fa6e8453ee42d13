"""What the envs ask of an engine, and the seeds of its lanes.

For speed, an engine keeps views of its arrays and kernels that are bound to their addresses. Those
would be wrong in a copy, or once an array is replaced. Each is therefore a `cached_property`, which
`drop_cached` removes and the next use makes again.
"""

import pickle
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from rm_gym.env.lanes import LaneProgress
from rm_gym.env.setup import Setup
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import ActionMask, Books
from rm_gym.support.arrays import Floats, Ints, Singles

# One lane's step gives the reward, whether the episode has ended, and the next request's time and
# class. Compiled code returns a plain tuple faster than a named one.
LaneStep = tuple[float, bool, float, int]

SEED_BITS = 63  # of a seed that is drawn for a user who gave none


class BaseEngine(ABC):
    """Some lanes, each of which has a seed and plays that seed's episodes in order.

    Attributes:
        books: What the seller knows in each lane.
        progress: Each lane's episode number, latest reward and totals.
        observation: The name of the observation.
        seeds: Each lane's seed, which counts only where `is_seeded`.
        is_seeded: Whether each lane has been given a seed.
        restarts: How often `restart` was called. An agent tells from it that an episode is new.
        first_vector: Lane 0's observation, as [1, feature], which `observe_first` writes.
        dict_parts: Where a vector holds each extra key of a "dict" observation.
        step_infos: The arrays of the books that every info shows beside the usual four, by key.
        total_names: The keys that the last info of an episode adds.
    """

    # The single env calls these two at every step. They are attributes, so that `Engine` can put
    # bound kernels here with no Python method in between.
    step_first: Callable[[int], LaneStep]
    """Take an action in lane 0, which must be the only lane."""
    observe_first: Callable[[], None]
    """Write the observation of lane 0 into `first_vector`."""

    def __init__(self, books: Books, progress: LaneProgress, observation: str, width: int) -> None:
        lanes = len(progress.episode)
        self.books = books
        self.progress = progress
        self.observation = observation
        self.seeds = np.zeros(lanes, np.uint64)
        self.is_seeded = np.zeros(lanes, np.bool_)
        self.restarts = 0
        self.first_vector = np.zeros((1, width), np.float32)
        self.dict_parts: dict[str, slice] = {}
        self.step_infos: dict[str, Floats] = {}
        self.total_names: tuple[str, ...] = ("revenue", "hindsight", "regret")

    @abstractmethod
    def setup_of(self, lane: int) -> Setup:
        """Return the setup of the problem that the lane is playing."""

    @abstractmethod
    def restart(self, lanes: Ints) -> None:
        """Start the next episode in these lanes."""

    @abstractmethod
    def observe(self, lanes: Ints) -> Singles:
        """Return a new array with the observation vector of each of these lanes."""

    @abstractmethod
    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        """Step each lane, or restart it if its episode had ended.

        Return the observation vectors, and whether any episode has ended in this step.
        """

    @abstractmethod
    def totals_by_lane(self) -> dict[str, Floats]:
        """Return an array for each of `total_names`, which is 0 where the episode has not ended."""

    @abstractmethod
    def recover(self) -> None:
        """Forget whatever an interrupted call may have left half done. Restart all lanes next."""

    def problem_of(self, lane: int) -> Problem:
        """Return the problem that the lane is playing."""
        return self.setup_of(lane).source.problem

    def forecast_of(self, lane: int) -> Problem:
        """Return what the lane's observations expect, which is all that its policy may know."""
        return self.setup_of(lane).kind.forecast

    def reward_methods(self) -> set[str]:
        """Return the methods that have paid rewards so far, which can differ between problems."""
        return {self.setup_of(0).reward_method}

    def seed(self, lanes: list[int], seeds: list[int]) -> None:
        """Give each of these lanes a seed, whose episode 0 it will play next."""
        self.seeds[lanes] = np.array(seeds, np.uint64)
        self.progress.episode[lanes] = -1
        self.is_seeded[lanes] = True

    def seed_unseeded_lanes(self) -> None:
        """Give a random seed to each lane that has none.

        This waits until a seed is needed, so that the copies of a new env play different episodes.
        """
        if not self.is_seeded.all():
            lanes = np.flatnonzero(~self.is_seeded).tolist()
            self.seed(lanes, [secrets.randbits(SEED_BITS) for _ in lanes])

    @cached_property
    def first_rows(self) -> tuple[Floats, ActionMask, Singles]:
        """Views of the first lane's capacity left, action mask and observation."""
        return self.books.remaining[0], self.books.action_mask[0], self.first_vector[0]

    def __getstate__(self) -> dict[str, Any]:
        attributes = dict(vars(self))
        self.drop_cached(attributes)
        return attributes

    @classmethod
    def drop_cached(cls, attributes: dict[str, Any]) -> None:
        """Remove the values of all cached properties from an engine's attributes."""
        for name in list(attributes):
            if isinstance(getattr(cls, name, None), cached_property):
                del attributes[name]


class PicklesEngine:
    """A mixin that pickles an env's `_engine` by protocol 5, which keeps frozen arrays frozen.

    Numba gives frozen and writable arrays different types, so under an older protocol a copy of an
    env would have to compile its kernels again.
    """

    def __getstate__(self) -> dict[str, Any]:
        pickled_engine = cloudpickle.dumps(vars(self)["_engine"], protocol=5)
        return vars(self) | {"_engine": pickled_engine}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _engine=pickle.loads(state["_engine"]))
