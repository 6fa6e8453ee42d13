"""Admit each class's share in the steady-state LP, whatever is on hand.

A share of 0.25 admits each request with a chance of a quarter or, by counter, every fourth request.
T² comes to the same here, since its trigger guards a stock that runs out. `oa` rounds every
positive share up to 1.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.holding.steady import (
    SteadyPlan,
    band_of_request,
    new_steady_plan,
    steady_note,
)
from rm_gym.baselines.t2 import Admission
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats, frozen


class SteadyThinning(NamedTuple):
    """The rule that admits a fixed share of each price band."""

    plan: SteadyPlan
    by_counter: bool  # whether it admits in turn, and not at random
    counters: Floats  # [band] the shares of its requests so far, less those admitted

    def start(self) -> None:
        self.counters[:] = 0.0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        band = band_of_request(self.plan, request)
        if not self.by_counter:
            return bool(coin(request) < self.plan.shares[band])
        self.counters[band] += self.plan.shares[band]
        admitted: bool = self.counters[band] >= 1.0 - TIE
        self.counters[band] -= admitted  # Subtracting the boolean avoids a branch.
        return admitted


def thinning(problem: Problem) -> CompiledPolicy:
    """Admit each class's share in the steady-state LP, at random."""
    return _new_policy(problem, new_steady_plan(problem), by_counter=False)


def t2(problem: Problem, *, admission: Admission = "random") -> CompiledPolicy:
    """Thinning, since its trigger never fires."""
    policy = _new_policy(problem, new_steady_plan(problem), by_counter=admission == "counter")
    return policy.noting(
        "Its trigger guards a stock that runs out, so here it never fires: it is thinning."
    )


def oa(problem: Problem) -> CompiledPolicy:
    """Admit every class that the plan serves at all (Levi and Radovanović)."""
    plan = new_steady_plan(problem)
    all_or_nothing = plan._replace(shares=frozen(np.sign(plan.shares)))
    return _new_policy(problem, all_or_nothing, by_counter=False)


def _new_policy(problem: Problem, plan: SteadyPlan, by_counter: bool) -> CompiledPolicy:
    rule = SteadyThinning(plan, by_counter, counters=np.zeros(len(plan.shares)))
    return CompiledPolicy(rule, note=steady_note(problem))
