"""Hindsight among real bookings: one LP with a variable for each request."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.lp.integer import integer_optimum
from rm_gym.lp.items import Items, add_request, new_items, solve_items, take_share
from rm_gym.lp.values import dual_of
from rm_gym.model.episodes import Episodes
from rm_gym.model.net import fees_of
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.support.arrays import Floats


@by_reference
class RequestHindsight(NamedTuple):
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

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        classes, prices = episodes.classes[rows], episodes.prices[rows]
        if not (stays := np.isnan(episodes.cancelled[rows])).any():
            return math.inf
        usage, bounds = problem.usage[:, classes[stays]], np.ones(stays.sum())
        fees = float(prices[~stays] @ self.fees[classes[~stays]])
        return integer_optimum(prices[stays], usage, problem.capacities, bounds) + fees


def new_request_hindsight(problem: Problem, longest: int) -> RequestHindsight:
    scratch = np.zeros(longest), np.zeros(problem.num_resources)
    return RequestHindsight(
        new_items(problem, longest, has_own_prices(problem)),
        problem.capacities,
        fees_of(problem),
        *scratch,
    )
