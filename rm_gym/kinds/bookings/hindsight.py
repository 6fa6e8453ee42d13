"""Hindsight among real bookings: one LP with a variable for each request.

A seller who knows the future books every request that will cancel, since it pays a fee and needs no
capacity at time 1. The capacity goes to the best mix of the requests that stay:

    max Σ price_i x_i over those that stay, with Σ usage_i x_i ≤ capacities and 0 ≤ x_i ≤ 1,
    plus Σ fee_i price_i over all the others.

That bounds every policy. With fees it may be out of reach, since it ignores the limit on bookings.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.lp.integer import integer_optimum
from rm_gym.lp.items import Items, add_request, new_items, solve_items, take_share
from rm_gym.lp.values import dual_of
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.model.terms import fees_of
from rm_gym.support.arrays import Floats


@by_reference
class RequestHindsight(NamedTuple):
    """The `Hindsight` that solves the LP over the requests that stay, and adds the others' fees."""

    items: Items  # the LP
    capacities: Floats  # [resource]
    fees: Floats  # [class] as a share of the price
    # The latest solution:
    shares: Floats  # [number] the share of its price that a request pays: x if it stays, or the fee
    duals: Floats  # [resource]

    def solve(self, episodes: Episodes, first: int, count: int) -> float:
        items = self.items
        classes = episodes.classes[first:]
        prices = episodes.prices[first:]
        cancelled = episodes.cancelled[first:]

        items.item_count[0] = 0
        for number in range(count):
            if math.isnan(cancelled[number]):
                add_request(items, number, classes[number], prices[number])
        solve_items(items, self.capacities)
        for resource in range(len(self.duals)):
            self.duals[resource] = max(dual_of(items.basis, resource), 0.0)

        revenue = 0.0
        for number in range(count):
            stays = math.isnan(cancelled[number])
            self.shares[number] = take_share(items, number) if stays else self.fees[classes[number]]
            revenue += prices[number] * self.shares[number]
        return revenue

    def integer_optimum(self, problem: Problem, episodes: Episodes, rows: slice) -> float:
        """Return the optimum in whole sales, or infinity if nobody stays and so the LP's is one."""
        stays = np.isnan(episodes.cancelled[rows])
        if not stays.any():
            return math.inf
        classes = episodes.classes[rows]
        prices = episodes.prices[rows]
        usage = problem.usage[:, classes[stays]]
        most_sales = np.ones(stays.sum())
        fees = float(prices[~stays] @ self.fees[classes[~stays]])
        return integer_optimum(prices[stays], usage, problem.capacities, most_sales) + fees


def new_request_hindsight(problem: Problem, longest: int) -> RequestHindsight:
    """Return the solver, with room for episodes of up to `longest` requests."""
    return RequestHindsight(
        items=new_items(problem, longest, has_own_prices(problem)),
        capacities=problem.capacities,
        fees=fees_of(problem),
        shares=np.zeros(longest),
        duals=np.zeros(problem.num_resources),
    )
