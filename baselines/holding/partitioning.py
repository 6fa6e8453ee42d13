"""Complete partitioning: each class has its own part of the capacity."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.holding.steady import SteadyPlan, band_in, steady_note, steady_plan
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, frozen


class Partitioning(NamedTuple):
    plan: SteadyPlan
    limits: Floats  # [class] which its price bands share

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j = request.customer_class
        is_planned = self.plan.held[band_in(self.plan, request)] > 0.0
        return bool(is_planned and ledger.booked[j] + 1.0 <= self.limits[j])


def lp(problem: Problem) -> CompiledPolicy:
    """Complete partitioning: a class holds at most its planned number."""
    plan = steady_plan(problem)
    limits = np.add.reduceat(plan.held, plan.bands.starts[:-1]) * (1 + TIE)
    return CompiledPolicy(Partitioning(plan, frozen(limits)), note=steady_note(problem))
