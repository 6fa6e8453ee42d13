"""Policies that re-solve the fluid LP at every request."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.lp.planner import TIE, Planner, new_planner, plan_with, restart_plan
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import fill_demand_after
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin, note_resolve
from rm_gym.support.arrays import Floats


class EveryRequest(NamedTuple):
    planner: Planner
    at_random: bool

    def start(self) -> None:
        restart_plan(self.planner)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        replan(self.planner, request.time, ledger)
        share = planned_share(self.planner, request)
        return coin(request) < share if self.at_random else share >= 0.5 - TIE


class Adaptive(NamedTuple):
    planner: Planner
    demand: Floats  # [class] to come

    def start(self) -> None:
        restart_plan(self.planner)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        fill_demand_after(self.planner.demand_curve, request.time, self.demand)
        for j in range(len(self.demand)):
            self.demand[j] *= ledger.volume[j]
        plan_with(self.planner, self.demand, ledger.remaining)
        note_resolve(ledger, request.time)
        return planned_share(self.planner, request) >= 0.5 - TIE


def frequent(problem: Problem) -> CompiledPolicy:
    """Re-solve at every request, then thin (Jasin and Kumar)."""
    return CompiledPolicy(EveryRequest(new_planner(problem), at_random=True))


def bayes(problem: Problem) -> CompiledPolicy:
    """Re-solve at every request; accept if the plan serves half (Vera and Banerjee)."""
    return CompiledPolicy(EveryRequest(new_planner(problem), at_random=False))


def adaptive(problem: Problem) -> CompiledPolicy:
    """bayes, on the volume of demand that the requests so far suggest."""
    if not isinstance(problem.demand, Uncertain):
        return bayes(problem).noting("The demand is not Uncertain, so it is bayes.")
    rule = Adaptive(new_planner(problem), np.zeros(problem.num_classes))
    return CompiledPolicy(rule, learns_volume=True)
