"""`Resolver`, which solves the fluid LP for capacities and demand that the user gives."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.lp.fluid import FluidSolution, warm_solver
from rm_gym.model.problem import Problem
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.support.arrays import amounts
from rm_gym.support.errors import InputError, shown


class Resolver:
    """Solves a problem's LP for any capacities and demand, starting from the previous answer.

    Threads may share one; they then take turns.
    """

    def __init__(self, problem: ProblemLike) -> None:
        self._problem = load_problem(problem)
        self._solve = warm_solver(self._problem)
        self._lock = threading.Lock()

    def solve(self, capacities: ArrayLike, demand: ArrayLike) -> FluidSolution:
        """Maximise revenue subject to `usage @ x <= capacities` and `0 <= x <= demand`.

        With cancellations, a negative capacity is overbooked, and counts as no room.
        """
        capacities = amounts("capacities", self._room(capacities), "one number per resource")
        demand = amounts("demand", demand, "one number per class")
        resources, classes = self._problem.usage.shape
        if (len(capacities), len(demand)) != (resources, classes):
            raise InputError(
                f"Got {len(capacities)} capacities and {len(demand)} demands; "
                f"give {resources} and {classes}."
            )
        with self._lock:
            return self._solve(capacities, demand)

    def _room(self, capacities: Any) -> Any:
        try:
            is_overbooked = bool((np.asarray(capacities) < 0).any())
        except (TypeError, ValueError):
            return capacities
        if is_overbooked and self._problem.cancellations is None:
            raise InputError(
                f"capacities is {shown(capacities)}; use non-negative numbers. Only a problem with "
                "cancellations can be overbooked, so clip them at 0."
            )
        return np.maximum(capacities, 0) if is_overbooked else capacities

    def __reduce__(self) -> tuple[type["Resolver"], tuple[Problem]]:
        return type(self), (self._problem,)
