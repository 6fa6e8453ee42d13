"""Nested booking limits on each resource."""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import TIE
from rm_gym.model.network import Usage, copy_into, entry_classes
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints, frozen


class Nested(NamedTuple):
    """A nest is a rank and all below it, on one resource. Nests are listed from the top rank."""

    usage: Usage
    top_nest: Ints  # [resource]
    own_nest: Ints  # [entry]
    limits: Floats  # [nest] capacity less the LP allocation of the ranks above
    room: Floats  # [nest] what sales have left of the limit

    def start(self) -> None:
        copy_into(self.room, self.limits)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage, j = self.usage, request.customer_class
        if not fits(usage, j, ledger.remaining):
            return False
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            for nest in range(self.top_nest[usage.resources[entry]], self.own_nest[entry] + 1):
                if self.room[nest] < usage.amounts[entry]:
                    return False
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            for nest in range(self.top_nest[usage.resources[entry]], self.own_nest[entry] + 1):
                self.room[nest] -= usage.amounts[entry]
        return True


def nested(problem: Problem) -> CompiledPolicy:
    """Booking limits nested by price less bid prices."""
    fluid, usage = solve_fluid(problem), usage_of(problem)
    classes = entry_classes(usage)
    margins = problem.prices - fluid.bid_prices @ problem.usage
    # Classes whose margins tie share a rank.
    ranks = -np.round(margins / (TIE * (problem.prices.max() or 1.0)))
    top_nest = np.zeros(problem.num_resources, np.int64)
    own_nest = np.zeros(len(classes), np.int64)
    limits: list[float] = []
    for resource, capacity in enumerate(problem.capacities):
        entries = np.flatnonzero(usage.resources == resource)
        _, rank = np.unique(ranks[classes[entries]], return_inverse=True)
        allocated = np.bincount(rank, usage.amounts[entries] * fluid.allocation[classes[entries]])
        top_nest[resource], own_nest[entries] = len(limits), len(limits) + rank
        limits.extend(capacity * (1 + TIE) - (np.cumsum(allocated) - allocated))
    room = np.array(limits, dtype=np.float64)
    return CompiledPolicy(
        Nested(usage, frozen(top_nest), frozen(own_nest), frozen(room.copy()), room)
    )
