"""Nested booking limits on each resource, from Reiman and Wang.

Classes are ranked by their margin, which is the price less the bid prices, and equal margins share
a rank. On each resource, a *nest* is one rank together with all the ranks below it. A nest may not
touch what the fluid LP at time 0 allocates to the ranks above:

    use by the nest <= capacity - Σ over the classes j ranked above it of a[l][j] · X[j].

A request is accepted if that still holds after its sale, for every nest that it belongs to.

For example, suppose that the LP splits 100 seats as 20, 30 and 50 among three classes, from the top
rank down. The lowest class may then buy 50 seats, the lower two 80 together, and all three 100.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.network import Usage, sparse_usage
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class Nested(NamedTuple):
    """The rule that accepts a request if all its nests stay within their limits."""

    usage: Usage
    # The transpose of `usage`, so its `resources` are classes. A resource's lowest rank is first.
    users: Usage
    ranks: Floats  # [class] the smaller the number, the higher the rank
    limits: Floats  # [entry of `users`] the limit of the nest whose top rank is that class's

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage = self.usage
        users = self.users
        j = request.customer_class
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            resource = usage.resources[entry]
            # The nest starts with this sale alone, and takes in the classes from the lowest up.
            nest_use = usage.amounts[entry]
            for user in range(users.starts[resource], users.starts[resource + 1]):
                top_class = users.resources[user]
                nest_use += users.amounts[user] * ledger.sales[top_class]
                if self.ranks[top_class] <= self.ranks[j] and nest_use > self.limits[user]:
                    return False
        return True


def nested(problem: Problem) -> CompiledPolicy:
    """Booking limits nested by price less bid prices."""
    plan = solve_fluid(problem)
    margins = problem.prices - plan.bid_prices @ problem.usage
    # Margins are rounded, so that two which differ only by a rounding error share a rank.
    resolution = TIE * (problem.prices.max() or 1.0)
    ranks = -np.round(margins / resolution)
    users = _users_from_lowest_rank(problem, ranks)
    limits = _nest_limits(problem, users, ranks, plan.allocation)
    return CompiledPolicy(Nested(usage_of(problem), users, frozen(ranks), frozen(limits)))


def _users_from_lowest_rank(problem: Problem, ranks: Floats) -> Usage:
    """List the classes that use each resource, from the lowest rank to the highest."""
    starts, classes, amounts = sparse_usage(problem.usage.T)
    resources = np.repeat(np.arange(problem.num_resources), np.diff(starts))
    order = np.lexsort((-ranks[classes], resources))
    return Usage(starts, frozen(classes[order]), frozen(amounts[order]))


def _nest_limits(problem: Problem, users: Usage, ranks: Floats, planned_sales: Floats) -> Floats:
    """Return, for each entry of `users`, the capacity less the planned use by higher ranks."""
    limits = np.zeros(len(users.amounts))
    for resource, capacity in enumerate(problem.capacities):
        entries = slice(users.starts[resource], users.starts[resource + 1])
        classes = users.resources[entries]
        # The ranks on this resource are numbered 0, 1, 2... from the top.
        _, rank_numbers = np.unique(ranks[classes], return_inverse=True)
        use_by_rank = np.bincount(rank_numbers, users.amounts[entries] * planned_sales[classes])
        use_above_rank = np.cumsum(use_by_rank) - use_by_rank
        limits[entries] = (capacity * (1 + TIE) - use_above_rank)[rank_numbers]
    return limits
