"""What the envs ask of an engine, and the seeds of its lanes."""

import pickle
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np

from rm_gym.env.lanes import Progress
from rm_gym.env.setup import Setup
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Floats, Ints, Singles

FirstStep = tuple[float, bool, float, int]  # the reward, whether it ended, the next time and class


class BaseEngine(ABC):
    """Each lane has a seed, and plays that seed's episodes in order."""

    step_first: Callable[[int], FirstStep]
    """Steps the only lane. `show_first` then writes its observation to `first_vector`."""
    show_first: Callable[[], None]

    def __init__(self, books: Books, progress: Progress, observation: str, width: int) -> None:
        count = len(progress.episode)
        self.books = books
        self.progress = progress
        self.observation = observation
        self.seeds, self.is_seeded = np.zeros(count, np.uint64), np.zeros(count, np.bool_)
        self.restarts = 0
        self.first_vector = np.zeros((1, width), np.float32)
        self.dict_parts: dict[str, slice] = {}
        # What infos gain, by lane: at every step, and at an episode's last.
        self.shown: dict[str, Floats] = {}
        self.totals: tuple[str, ...] = ("revenue", "hindsight", "regret")

    @abstractmethod
    def setup_of(self, lane: int) -> Setup:
        """Return the setup of the problem that the lane is playing."""

    @cached_property
    def first_rows(self) -> tuple[Floats, Any, Singles]:
        """Views of the first lane's capacity left, action mask and observation."""
        return self.books.remaining[0], self.books.action_mask[0], self.first_vector[0]

    def __getstate__(self) -> dict[str, Any]:
        return self._without_views(dict(vars(self)))

    @classmethod
    def _without_views(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        """Every cached property holds views of arrays, or their addresses."""
        for name in list(attributes):
            if isinstance(getattr(cls, name, None), cached_property):
                del attributes[name]
        return attributes

    def reward_methods(self) -> set[str]:
        """Return the methods that have paid rewards so far, which can differ between problems."""
        return {self.setup_of(0).reward_method}

    def problem_of(self, lane: int) -> Problem:
        return self.setup_of(lane).source.problem

    def forecast_of(self, lane: int) -> Problem:
        """What the lane's observations expect, and all that its policy may know."""
        return self.setup_of(lane).kind.forecast

    @abstractmethod
    def restart(self, chosen: Ints) -> Singles:
        """Start the next episode of the chosen lanes, and return all observation vectors."""

    @abstractmethod
    def step_all(self, actions: Ints) -> tuple[Singles, bool]:
        """Step each lane, or restart it if it had ended. Also says if any lane has now ended."""

    @abstractmethod
    def recover(self) -> None:
        """Forget whatever an interrupted call may have left half done. Restart all lanes next."""

    def totals_by_lane(self) -> dict[str, Floats]:
        """The `totals`, which are 0 until a lane's episode ends."""
        revenue, hindsight = self.progress.revenue.copy(), self.progress.hindsight.copy()
        return {"revenue": revenue, "hindsight": hindsight, "regret": hindsight - revenue}

    def seed(self, chosen: list[int], seeds: list[int]) -> None:
        """Make episode 0 of its seed the next of each chosen lane."""
        self.seeds[chosen] = np.array(seeds, np.uint64)
        self.progress.episode[chosen] = -1
        self.is_seeded[chosen] = True

    def seed_the_rest(self) -> None:
        """Give lanes a random seed only when they need one, so that copies of a new env differ."""
        if not self.is_seeded.all():
            lanes = np.flatnonzero(~self.is_seeded).tolist()
            self.seed(lanes, [secrets.randbits(63) for _ in lanes])


class PicklesEngine:
    """Pickles an env's engine by protocol 5, which keeps frozen arrays frozen.

    A copy then needs no kernels of its own.
    """

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_engine": cloudpickle.dumps(vars(self)["_engine"], protocol=5)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _engine=pickle.loads(state["_engine"]))
