"""Thinning, with re-solves at times that are set in advance.

To *thin* is to accept class j with probability X[j] / U[j]. For example, if the plan serves 30 of a
class's 40 expected requests, each is accepted with probability 0.75.

- `thinning` (Reiman and Wang) never re-solves.
- `open-loop` (Reiman and Wang) re-solves once, at time 1 - k0 / k^exponent, where k is the
  problem's scale. With the default options and k = 16, that is time 0.75.
- `irt` (Bumpensanti and Wang) re-solves ever closer to the end. Of T expected requests, stage u
  begins when n = T^((5/6)^u) are still to come, and the first stage with n <= e is the last. In all
  other stages, a share within n^(-1/4) of 0 or 1 is rounded to the nearer. For example, with
  T = 4,096 the first re-solve comes at n = 1,024, and then rounds shares below 0.18 or above 0.82.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.baselines.planning.timetable import (
    Timetable,
    new_timetable,
    times_with_requests_to_come,
)
from rm_gym.lp.planner import Planner, new_planner, restart_plan
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import positive_number


class Thinning(NamedTuple):
    """The rule that accepts the planned share of each class at random."""

    planner: Planner
    timetable: Timetable
    rounding_thresholds: Floats  # [stage] a share that is closer than this to 0 or 1 is rounded

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.timetable.advance_to(request.time):
            replan(self.planner, request.time, ledger)
        share = planned_share(self.planner, request)
        if min(share, 1.0 - share) < self.rounding_thresholds[self.timetable.stage[0]]:
            return share >= 0.5
        return coin(request) < share


def thinning(problem: Problem) -> CompiledPolicy:
    """Accept the LP's share of each class at random; never re-solve."""
    return _thinning_policy(problem, resolve_times=np.zeros(0), rounding_thresholds=np.zeros(1))


def open_loop(problem: Problem, *, k0: float = 0.5, exponent: float = 0.25) -> CompiledPolicy:
    """Thinning, re-solved once at time 1 - k0 / scale^exponent."""
    k0 = positive_number("k0", k0, below=1)
    exponent = positive_number("exponent", exponent, below=0.5)
    resolve_times = np.array([1 - k0 / problem.scale**exponent])
    return _thinning_policy(problem, resolve_times, rounding_thresholds=np.zeros(2))


def irt(problem: Problem) -> CompiledPolicy:
    """Infrequent re-solving with thresholds (Bumpensanti and Wang)."""
    expected_requests = float(problem.rates.sum())  # T
    if expected_requests <= math.e:
        return thinning(problem).noting("With so few requests it never re-solves: it is thinning.")
    # This is the first u for which T^((5/6)^u) <= e.
    last_stage = math.ceil(math.log(math.log(expected_requests)) / math.log(6 / 5))
    requests_to_come = expected_requests ** ((5 / 6) ** np.arange(last_stage + 1))  # n, by stage
    resolve_times = times_with_requests_to_come(problem, requests_to_come[1:])
    rounding_thresholds = np.append(requests_to_come[:-1] ** -0.25, 0.0)
    return _thinning_policy(problem, resolve_times, rounding_thresholds)


def _thinning_policy(
    problem: Problem, resolve_times: Floats, rounding_thresholds: Floats
) -> CompiledPolicy:
    rule = Thinning(new_planner(problem), new_timetable(resolve_times), frozen(rounding_thresholds))
    return CompiledPolicy(rule)
