"""Dual descent (Balseiro, Lu and Mirrokni): bid prices learnt from the pace of sales."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.network import Network, cost_of, span
from rm_gym.model.problem import Problem, largest_usage_of, network_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import positive_number


class DualDescent(NamedTuple):
    network: Network
    budgets: Floats  # [resource] capacity per expected request
    steps: Floats  # [resource]
    bids: Floats

    def start(self) -> None:
        self.bids[:] = 0.0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage, j = self.network.usage, request.customer_class
        accepted: bool = request.price > cost_of(usage, j, self.bids)
        if accepted:
            for entry in range(*span(usage, j)):
                resource = usage.resources[entry]
                self.bids[resource] += self.steps[resource] * usage.amounts[entry]
        for resource in range(len(self.bids)):
            lowered = self.bids[resource] - self.steps[resource] * self.budgets[resource]
            self.bids[resource] = max(lowered, 0.0)
        return accepted


def dual_descent(problem: Problem, *, step: float = 1.0) -> CompiledPolicy:
    """Bid prices learnt online; needs only the expected total of requests."""
    requests = max(float(problem.rates.sum()), 1.0)
    # These factors make `step` independent of the currency and of each resource's unit.
    steps = positive_number("step", step) * problem.prices.mean() / math.sqrt(requests)
    return CompiledPolicy(
        DualDescent(
            network_of(problem),
            frozen(problem.capacities / requests),
            frozen(steps / largest_usage_of(problem) ** 2),
            np.zeros(problem.num_resources),
        )
    )
