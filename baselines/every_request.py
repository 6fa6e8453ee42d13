"""Policies that re-solve the fluid LP at every request."""

from typing import NamedTuple

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.lp.planner import TIE, Planner, new_planner, restart_plan
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin


class EveryRequest(NamedTuple):
    planner: Planner
    at_random: bool

    def start(self) -> None:
        restart_plan(self.planner)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        replan(self.planner, request.time, ledger)
        share = planned_share(self.planner, request)
        return coin(request) < share if self.at_random else share >= 0.5 - TIE


def frequent(problem: Problem) -> CompiledPolicy:
    """Re-solve at every request, then thin (Jasin and Kumar)."""
    return CompiledPolicy(EveryRequest(new_planner(problem), at_random=True))


def bayes(problem: Problem) -> CompiledPolicy:
    """Re-solve at every request; accept if the plan serves half (Vera and Banerjee)."""
    return CompiledPolicy(EveryRequest(new_planner(problem), at_random=False))
