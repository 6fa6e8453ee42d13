"""Thinning with re-solves at set times: none, one, or ever closer to the end."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.baselines.planning.timetable import Timetable, is_due, timetable
from rm_gym.lp.planner import Planner, new_planner, restart_plan
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import positive_number


class Thinning(NamedTuple):
    planner: Planner
    timetable: Timetable
    rounding: Floats  # [stage] shares this close to 0 or 1 are rounded

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if is_due(self.timetable, request.time):
            replan(self.planner, request.time, ledger)
        share = planned_share(self.planner, request)
        if min(share, 1.0 - share) < self.rounding[self.timetable.stage[0]]:
            return share >= 0.5
        return coin(request) < share


def thinning(problem: Problem) -> CompiledPolicy:
    """Accept the LP's share of each class at random; never re-solve."""
    return _build(problem, np.zeros(0), np.zeros(1))


def open_loop(problem: Problem, *, k0: float = 0.5, exponent: float = 0.25) -> CompiledPolicy:
    """Thinning, re-solved once at time 1 - k0 / scale^exponent."""
    k0 = positive_number("k0", k0, below=1)
    exponent = positive_number("exponent", exponent, below=0.5)
    return _build(problem, np.array([1 - k0 / problem.scale**exponent]), np.zeros(2))


def irt(problem: Problem) -> CompiledPolicy:
    """Infrequent re-solving with thresholds (Bumpensanti and Wang)."""
    total = float(problem.rates.sum())
    if total <= math.e:
        return thinning(problem).noting("With so few requests it never re-solves: it is thinning.")
    # The last stretch is the first in which at most e requests are expected.
    last = math.ceil(math.log(math.log(total)) / math.log(6 / 5))
    to_come = total ** ((5 / 6) ** np.arange(last + 1))
    knots = np.append(0.0, demand_curve_of(problem).ends)
    expected = tabulate(demand_curve_of(problem), knots).sum(axis=1)
    times = np.interp(-to_come[1:], -expected, knots)
    return _build(problem, times, np.append(to_come[:-1] ** -0.25, 0.0))


def _build(problem: Problem, times: Floats, rounding: Floats) -> CompiledPolicy:
    return CompiledPolicy(Thinning(new_planner(problem), timetable(times), frozen(rounding)))
