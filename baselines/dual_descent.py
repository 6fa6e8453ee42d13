"""Dual descent (Balseiro, Lu and Mirrokni), which learns bid prices from the pace of sales.

The bid prices b start at 0, and a request is accepted if its price exceeds Σ a[l][j] · b[l]. With T
requests expected in all, an even pace would sell capacity[l] / T of resource l at each request.
After each request the bid price follows the gap between what was accepted and that pace:

    b[l] = max(0, b[l] + η[l] · (accepted use of l - capacity[l] / T)),
    η[l] = step · mean price / √T / (largest use of l)².

For example, with 50 seats, T = 100, a mean price of 200 and the default `step=1`, η is 20. The bid
price then rises by 10 after an accepted request, and falls by 10 after a rejected one.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.network import Network, cost_of, entry_span
from rm_gym.model.problem import Problem, largest_usage_of, network_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import positive_number


class DualDescent(NamedTuple):
    """The rule that adjusts its bid prices after every request."""

    network: Network
    even_pace: Floats  # [resource] the capacity per expected request
    step_sizes: Floats  # [resource] η
    bid_prices: Floats  # [resource] b

    def start(self) -> None:
        self.bid_prices[:] = 0.0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        usage = self.network.usage
        j = request.customer_class
        accepted: bool = request.price > cost_of(usage, j, self.bid_prices)
        if accepted:
            for entry in range(*entry_span(usage, j)):
                resource = usage.resources[entry]
                self.bid_prices[resource] += self.step_sizes[resource] * usage.amounts[entry]
        for resource in range(len(self.bid_prices)):
            fall = self.step_sizes[resource] * self.even_pace[resource]
            self.bid_prices[resource] = max(self.bid_prices[resource] - fall, 0.0)
        return accepted


def dual_descent(problem: Problem, *, step: float = 1.0) -> CompiledPolicy:
    """Bid prices learnt online; needs only the expected total of requests."""
    expected_requests = max(float(problem.rates.sum()), 1.0)
    step = positive_number("step", step)
    # The mean price and the largest use make `step` independent of the currency and the units.
    price_step = step * problem.prices.mean() / math.sqrt(expected_requests)
    rule = DualDescent(
        network=network_of(problem),
        even_pace=frozen(problem.capacities / expected_requests),
        step_sizes=frozen(price_step / largest_usage_of(problem) ** 2),
        bid_prices=np.zeros(problem.num_resources),
    )
    return CompiledPolicy(rule)
