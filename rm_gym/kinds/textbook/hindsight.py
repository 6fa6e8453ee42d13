"""Hindsight in the textbook problem: one LP on the number of requests of each class."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.lp.fluid import Solver, new_solver, restart_solver
from rm_gym.lp.integer import integer_optimum
from rm_gym.lp.program import set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of, snapped
from rm_gym.model.episodes import Episodes, count_classes
from rm_gym.model.network import worth
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats


@by_reference
class ClassHindsight(NamedTuple):
    """The LP on each class's count of requests."""

    solver: Solver
    prices: Floats
    sales: Floats  # [class] of the latest solution

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        program, basis = self.solver.program, self.solver.basis
        count_classes(episodes.classes[first : first + count], self.sales)
        set_demand(program, self.sales)
        restart_solver(self.solver)
        optimise(program, basis, False)
        for j in range(len(self.sales)):
            self.sales[j] = snapped(allocation_of(program, basis, j))
        return worth(self.prices, self.sales)

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        """The integer optimum of the episode that was solved last."""
        if not (self.sales % 1).any():
            return math.inf
        demand = np.bincount(episodes.classes[rows], minlength=problem.num_classes).astype(float)
        return integer_optimum(problem.prices, problem.usage, problem.capacities, demand)


def new_class_hindsight(problem: Problem) -> ClassHindsight:
    return ClassHindsight(new_solver(problem), problem.prices, np.zeros(problem.num_classes))
