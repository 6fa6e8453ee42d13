"""A policy of your own: rm-gym evaluate -p examples/cautious.py:Cautious -p t2"""

import numpy as np
from numpy.typing import NDArray

import rm_gym


class Cautious:
    """Sells below-average prices only while capacity is ahead of the clock."""

    def reset(self, problem: rm_gym.Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.is_dear = problem.prices > problem.prices.mean()

    def accept(self, time: float, customer_class: int, remaining: NDArray[np.float64]) -> bool:
        used = self.problem.usage[:, customer_class] > 0
        ahead = remaining > self.problem.capacities * (1 - time)
        return bool(self.is_dear[customer_class] or ahead[used].all())
