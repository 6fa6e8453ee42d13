"""Nested booking limits on each resource."""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.network import Usage, sparse_usage
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class Nested(NamedTuple):
    """A nest is a rank and all below it, on one resource."""

    usage: Usage
    users: Usage  # for each resource, the classes that use it, from the lowest rank up
    ranks: Floats  # [class] the lower the number, the higher the rank
    limits: Floats  # [entry of `users`] capacity less the LP allocation of the ranks above

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage, users, j = self.usage, self.users, request.customer_class
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            resource, used = usage.resources[entry], usage.amounts[entry]
            for place in range(users.starts[resource], users.starts[resource + 1]):
                other = users.resources[place]
                used += users.amounts[place] * ledger.sales[other]
                if self.ranks[other] <= self.ranks[j] and used > self.limits[place]:
                    return False
        return True


def nested(problem: Problem) -> CompiledPolicy:
    """Booking limits nested by price less bid prices."""
    fluid, usage = solve_fluid(problem), usage_of(problem)
    margins = problem.prices - fluid.bid_prices @ problem.usage
    # Classes whose margins tie share a rank.
    ranks = -np.round(margins / (TIE * (problem.prices.max() or 1.0)))
    starts, classes, amounts = sparse_usage(problem.usage.T)
    order = np.lexsort((-ranks[classes], np.repeat(np.arange(len(starts) - 1), np.diff(starts))))
    classes, amounts, limits = classes[order], amounts[order], np.zeros(len(order))
    for capacity, places in zip(problem.capacities, map(slice, starts, starts[1:]), strict=True):
        _, rank = np.unique(ranks[classes[places]], return_inverse=True)
        allocated = np.bincount(rank, amounts[places] * fluid.allocation[classes[places]])
        limits[places] = (capacity * (1 + TIE) - (np.cumsum(allocated) - allocated))[rank]
    users = Usage(starts, frozen(classes), frozen(amounts))
    return CompiledPolicy(Nested(usage, users, frozen(ranks), frozen(limits)))
