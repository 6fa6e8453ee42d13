"""Admitting each class's share in the steady-state LP."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.holding.steady import SteadyPlan, band_in, steady_note, steady_plan
from rm_gym.baselines.t2 import Admission
from rm_gym.lp.planner import TIE
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats, frozen


class SteadyThinning(NamedTuple):
    plan: SteadyPlan
    by_counter: bool
    counters: Floats

    def start(self) -> None:
        self.counters[:] = 0.0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        band = band_in(self.plan, request)
        if not self.by_counter:
            return bool(coin(request) < self.plan.shares[band])
        self.counters[band] += self.plan.shares[band]
        admitted: bool = self.counters[band] >= 1.0 - TIE
        self.counters[band] -= admitted
        return admitted


def thinning(problem: Problem) -> CompiledPolicy:
    """Admit each class's share in the steady-state LP, at random."""
    return _build(problem, steady_plan(problem), by_counter=False)


def t2(problem: Problem, *, admission: Admission = "random") -> CompiledPolicy:
    """Thinning, since its trigger never fires."""
    return _build(problem, steady_plan(problem), admission == "counter").noting(
        "Its trigger guards a stock that runs out, so here it never fires: it is thinning."
    )


def oa(problem: Problem) -> CompiledPolicy:
    """Admit every class that the plan serves at all (Levi and Radovanović)."""
    plan = steady_plan(problem)
    return _build(problem, plan._replace(shares=frozen(np.sign(plan.shares))), by_counter=False)


def _build(problem: Problem, plan: SteadyPlan, by_counter: bool) -> CompiledPolicy:
    rule = SteadyThinning(plan, by_counter, np.zeros(len(plan.shares)))
    return CompiledPolicy(rule, note=steady_note(problem))
