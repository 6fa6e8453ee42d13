"""The hindsight optimum: the best revenue of an episode, for a seller who knows its future."""

import math
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, kernel
from rm_gym.lp.fluid import Solver, new_solver, restart_solver
from rm_gym.lp.integer import integer_optimum
from rm_gym.lp.items import Items, add_request, new_items, solve_items, take_share
from rm_gym.lp.program import set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of, dual_of, snapped
from rm_gym.model.episodes import Episodes, count_classes
from rm_gym.model.net import fees_of
from rm_gym.model.network import worth
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.support.arrays import Floats, Ints


@kernel
def best_in_hindsight(hindsight: Any, episodes: Episodes, first: int, count: int) -> float:
    """Of the episode whose `count` requests lie from `first` on."""
    return hindsight.solve(episodes, first, count)


@kernel
def solve_episodes(hindsight: Any, episodes: Episodes, starts: Ints, values: Floats) -> None:
    for episode in range(len(values)):
        count = starts[episode + 1] - starts[episode]
        values[episode] = best_in_hindsight(hindsight, episodes, starts[episode], count)


@by_reference
class ByClass(NamedTuple):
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

    def whole(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        """The integer optimum of the episode that was solved last."""
        if not (self.sales % 1).any():
            return math.inf
        demand = np.bincount(episodes.classes[rows], minlength=problem.num_classes).astype(float)
        return integer_optimum(problem.prices, problem.usage, problem.capacities, demand)


def by_class(problem: Problem) -> ByClass:
    return ByClass(new_solver(problem), problem.prices, np.zeros(problem.num_classes))


@by_reference
class ByRequest(NamedTuple):
    """The LP over the requests that never cancel, plus all others' fees."""

    items: Items
    capacities: Floats
    fees: Floats  # [class]
    # Of the latest solution:
    shares: Floats  # [number] that it serves
    duals: Floats  # [resource]

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        items, total = self.items, 0.0
        classes, prices, cancelled = (
            episodes.classes[first:],
            episodes.prices[first:],
            episodes.cancelled[first:],
        )
        items.filled[0] = 0
        for number in range(count):
            if math.isnan(cancelled[number]):
                add_request(items, number, classes[number], prices[number])
        solve_items(items, self.capacities)
        for resource in range(len(self.duals)):
            self.duals[resource] = max(dual_of(items.basis, resource), 0.0)
        for number in range(count):
            stays = math.isnan(cancelled[number])
            self.shares[number] = take_share(items, number) if stays else self.fees[classes[number]]
            total += prices[number] * self.shares[number]
        return total

    def whole(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        classes, prices = episodes.classes[rows], episodes.prices[rows]
        if not (stays := np.isnan(episodes.cancelled[rows])).any():
            return math.inf
        usage, bounds = problem.usage[:, classes[stays]], np.ones(stays.sum())
        fees = float(prices[~stays] @ self.fees[classes[~stays]])
        return integer_optimum(prices[stays], usage, problem.capacities, bounds) + fees


def by_request(problem: Problem, longest: int) -> ByRequest:
    scratch = np.zeros(longest), np.zeros(problem.num_resources)
    return ByRequest(
        new_items(problem, longest, has_own_prices(problem)),
        problem.capacities,
        fees_of(problem),
        *scratch,
    )
