"""Hindsight in the textbook problem: one LP on the number of requests of each class.

Requests of a class are alike and nobody leaves, so their order does not matter. With N[j] requests
of class j in the episode, the hindsight optimum is

    max prices · x   subject to   usage x ≤ capacities and 0 ≤ x ≤ N.

With 4 seats, 3 requests at 10 and 5 requests at 6, that is 3 × 10 + 1 × 6 = 36.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.lp.fluid import Solver, new_solver, restart_solver
from rm_gym.lp.integer import integer_optimum
from rm_gym.lp.program import set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of, snapped
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import count_classes
from rm_gym.model.network import total_worth
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats


@by_reference
class ClassHindsight(NamedTuple):
    """The `Hindsight` that solves the LP on each class's count of requests."""

    solver: Solver
    prices: Floats  # [class]
    sales: Floats  # [class] in the latest solution

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        program = self.solver.program
        basis = self.solver.basis
        demand = self.sales  # A kernel cannot allocate, so the counts borrow this array.
        count_classes(episodes.classes[first : first + count], demand)
        set_demand(program, demand)
        restart_solver(self.solver)
        optimise(program, basis, False)
        for j in range(len(self.sales)):
            self.sales[j] = snapped(allocation_of(program, basis, j))
        return total_worth(self.prices, self.sales)

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        """Return the optimum in whole sales, or infinity if the LP's sales were whole already."""
        has_fractions = (self.sales % 1).any()
        if not has_fractions:
            return math.inf
        demand = np.bincount(episodes.classes[rows], minlength=problem.num_classes).astype(float)
        return integer_optimum(problem.prices, problem.usage, problem.capacities, demand)


def new_class_hindsight(problem: Problem) -> ClassHindsight:
    return ClassHindsight(new_solver(problem), problem.prices, np.zeros(problem.num_classes))
