"""Complete partitioning: each class has its own part of the capacity.

A class may have as many sales on hand as the steady-state LP plans for it, rounded down. If the LP
plans 3.6, a request is admitted while at most 2 are on hand. A class's price bands share its limit,
and a band that the LP does not serve at all is never admitted.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.holding.steady import (
    SteadyPlan,
    band_of_request,
    new_steady_plan,
    steady_note,
)
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class Partitioning(NamedTuple):
    """The rule that limits each class's sales on hand."""

    plan: SteadyPlan
    limits: Floats  # [class] the most sales that it may have on hand

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j = request.customer_class
        is_planned = self.plan.on_hand[band_of_request(self.plan, request)] > 0.0
        return bool(is_planned and ledger.booked[j] + 1.0 <= self.limits[j])


def lp(problem: Problem) -> CompiledPolicy:
    """Complete partitioning: a class holds at most its planned number."""
    plan = new_steady_plan(problem)
    planned_by_class = np.add.reduceat(plan.on_hand, plan.bands.starts[:-1])
    limits = planned_by_class * (1 + TIE)  # Rounding must not turn a planned 3 into 2.
    return CompiledPolicy(Partitioning(plan, frozen(limits)), note=steady_note(problem))
