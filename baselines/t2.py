"""Reiman and Wang's Thinning and Trigger policy (section 4.1), and its relaxed form (5.3).

Equation numbers are the paper's. Its 1 - t becomes `to_come`, the share of a class's planned demand
that is still expected, so that the rule also holds after a re-solve and for time-varying demand.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from rm_gym.baselines.planning.alpha import find_alpha
from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.compiling import inline
from rm_gym.lp.planner import TIE, Planner, new_planner, plan_for, restart_plan
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import positive_number

Admission = Literal["random", "counter"]


class Trigger(NamedTuple):
    alpha: float
    peak_rate: float  # the most requests expected per unit of time
    planned: Floats  # X, of the latest solve
    demand: Floats  # U
    sales_at_solve: Floats
    # The trigger cannot fire before this time or this request, whichever comes first:
    quiet_time: Floats  # [1]
    quiet_number: Floats  # [1]


class T2(NamedTuple):
    planner: Planner
    trigger: Trigger
    most_resolves: float
    by_counter: bool
    counters: Floats

    def start(self) -> None:
        restart_plan(self.planner)
        start_trigger(self.trigger, self.planner)
        self.counters[:] = 0.0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        may_resolve = ledger.resolves[0] < self.most_resolves
        if may_resolve and fires(self.trigger, self.planner, request, ledger):  # (35)
            replan(self.planner, request.time, ledger)  # (36)
            restart_trigger(self.trigger, self.planner, ledger)
        j = request.customer_class
        planned, demand = self.trigger.planned[j], self.trigger.demand[j]
        share = planned / demand if demand > 0.0 else planned_share(self.planner, request)
        if not self.by_counter:
            return coin(request) < share
        self.counters[j] += share
        admitted: bool = self.counters[j] >= 1.0 - TIE
        self.counters[j] -= admitted
        return admitted


@inline
def _headroom(trigger: Trigger, planner: Planner, time: float, ledger: Ledger) -> float:
    """The lowest threshold less the trigger function."""
    forecast, sales, deviations, threshold = planner.demand_curve, ledger.sales, 0.0, math.inf
    piece = piece_at(forecast.ends, time)
    for j in range(len(sales)):
        planned, demand = trigger.planned[j], trigger.demand[j]
        if demand > 0.0:
            to_come = demand_after(forecast, piece, time, j) / demand
            sold = sales[j] - trigger.sales_at_solve[j]  # z
            deviation = abs(sold - planned * (1.0 - to_come))  # |Υ|
            if planned == demand:
                deviations += deviation  # Γ / α, (33)
            if planned > 0.0:
                threshold = min(threshold, to_come * planned - deviation)  # s, (34)
            if planned < demand:
                threshold = min(threshold, to_come * (demand - planned) - deviation)  # S, (34)
    return threshold - trigger.alpha * deviations


@inline
def fires(trigger: Trigger, planner: Planner, request: Request, ledger: Ledger) -> bool:
    if request.time < trigger.quiet_time[0] and request.number < trigger.quiet_number[0]:
        return False
    headroom = _headroom(trigger, planner, request.time, ledger)
    # A sale, or one expected request, uses up at most alpha + 2 of the headroom.
    safe_requests = headroom / (2.0 * (trigger.alpha + 2.0))
    trigger.quiet_time[0] = request.time + safe_requests / trigger.peak_rate
    trigger.quiet_number[0] = request.number + safe_requests
    return headroom <= 0.0


@inline
def _read_plan(trigger: Trigger, planner: Planner) -> None:
    for j in range(len(trigger.planned)):
        trigger.planned[j], trigger.demand[j] = plan_for(planner, j)


@inline
def start_trigger(trigger: Trigger, planner: Planner) -> None:
    _read_plan(trigger, planner)
    trigger.sales_at_solve[:] = 0.0
    trigger.quiet_time[0] = 0.0


@inline
def restart_trigger(trigger: Trigger, planner: Planner, ledger: Ledger) -> None:
    _read_plan(trigger, planner)
    copy_into(trigger.sales_at_solve, ledger.sales)
    trigger.quiet_time[0] = 0.0


def new_trigger(problem: Problem, alpha: float | None) -> tuple[Trigger, str]:
    """The trigger, and a caveat if its alpha had to be estimated."""
    alpha, note = find_alpha(problem) if alpha is None else (positive_number("alpha", alpha), "")
    peak_rate = float(demand_curve_of(problem).rates.sum(axis=1).max())
    planned, demand, sales = np.zeros((3, problem.num_classes))
    return Trigger(alpha, peak_rate, planned, demand, sales, np.zeros(1), np.zeros(1)), note


def t2(
    problem: Problem, *, alpha: float | None = None, admission: Admission = "random"
) -> CompiledPolicy:
    """Thinning, with one re-solve when the trigger fires."""
    return _build(problem, alpha, admission, most_resolves=1.0)


def relaxed_t2(
    problem: Problem, *, alpha: float | None = None, admission: Admission = "random"
) -> CompiledPolicy:
    """T² that restarts its trigger after every re-solve."""
    return _build(problem, alpha, admission, most_resolves=math.inf)


def _build(
    problem: Problem, alpha: float | None, admission: Admission, most_resolves: float
) -> CompiledPolicy:
    trigger, note = new_trigger(problem, alpha)
    counters = np.zeros(problem.num_classes)
    rule = T2(new_planner(problem), trigger, most_resolves, admission == "counter", counters)
    return CompiledPolicy(rule, {"alpha": trigger.alpha}, note)
