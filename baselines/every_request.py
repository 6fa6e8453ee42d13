"""Policies that re-solve the fluid LP at every request.

Each then reads the planned share X[j] / U[j] of the request's class.

- `frequent` (Jasin and Kumar) accepts with that probability.
- `bayes` (Vera and Banerjee) accepts if X[j] >= U[j] / 2.
- `adaptive` is `bayes` for `Uncertain` demand. Before each solve it multiplies each class's
  expected demand by the volume that the requests so far suggest.

For example, if the plan serves 6 of the 10 requests that a class is still expected to bring,
`frequent` accepts with probability 0.6, and `bayes` accepts for certain.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan, replan_on_volume
from rm_gym.lp.planner import TIE, Planner, new_planner, restart_plan
from rm_gym.model.demand import Uncertain
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats

_LEAST_BAYES_SHARE = 0.5 - TIE  # A share of one half passes, whatever the rounding errors.


class EveryRequest(NamedTuple):
    """The rule of `frequent` and `bayes`."""

    planner: Planner
    at_random: bool  # whether the share is a probability (`frequent`) or is rounded (`bayes`)

    def start(self) -> None:
        restart_plan(self.planner)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        replan(self.planner, request.time, ledger)
        share = planned_share(self.planner, request)
        if self.at_random:
            return coin(request) < share
        return share >= _LEAST_BAYES_SHARE


class Adaptive(NamedTuple):
    """The rule of `bayes`, on demand that is scaled by the ledger's estimate of its volume."""

    planner: Planner
    demand_to_come: Floats  # [class] work space

    def start(self) -> None:
        restart_plan(self.planner)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        replan_on_volume(self.planner, request.time, ledger, self.demand_to_come)
        return planned_share(self.planner, request) >= _LEAST_BAYES_SHARE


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
    rule = Adaptive(new_planner(problem), demand_to_come=np.zeros(problem.num_classes))
    return CompiledPolicy(rule, learns_volume=True)
