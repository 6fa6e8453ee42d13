"""A policy of your own, written as a class with the methods `reset` and `accept`.

Run `rm-gym evaluate -p examples/cautious.py:Cautious -p t2` to set it beside T².
"""

import numpy as np
from numpy.typing import NDArray

import rm_gym


class Cautious:
    """A policy that sells at below-average prices only while capacity is ahead of the clock.

    Time runs from 0 to 1. At time 0.25, a cheap request is accepted only if more than 75% is left
    of every resource that it uses.
    """

    def reset(self, problem: rm_gym.Problem, rng: np.random.Generator) -> None:
        """Prepare for a new episode."""
        self.problem = problem
        self.is_dear = problem.prices > problem.prices.mean()

    def accept(self, time: float, customer_class: int, remaining: NDArray[np.float64]) -> bool:
        """Say whether to sell to a request, given the capacity that is left of each resource."""
        if self.is_dear[customer_class]:
            return True
        is_used = self.problem.usage[:, customer_class] > 0
        is_ahead_of_clock = remaining > self.problem.capacities * (1 - time)
        return bool(is_ahead_of_clock[is_used].all())
