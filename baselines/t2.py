"""Reiman and Wang's Thinning and Trigger policy (section 4.1), and its relaxed form (5.3).

T² *thins* the demand: it accepts class j with probability X[j] / U[j]. It re-solves once, when its
*trigger* finds that sales have strayed too far from the plan. The relaxed form has no such limit.

Equation numbers are the paper's. Its 1 - t becomes w[j] = m[j](t) / U[j], the share of demand still
to come, so that the rule also holds after a re-solve and for time-varying demand. With the
deviation d[j] = |z[j] - X[j] (1 - w[j])|, the trigger fires when Γ reaches any threshold s or S:

    Γ    = α · Σ d[j]                  over the classes with X[j] = U[j],
    s[j] = w[j] X[j] - d[j]            for each class with X[j] > 0,
    S[j] = w[j] (U[j] - X[j]) - d[j]   for each class with X[j] < U[j].

`alpha` sets α, which `planning/alpha.py` otherwise works out. With `admission=counter`, no coin is
tossed: each request adds X[j] / U[j] to its class's counter, and is accepted if it can take 1 off.
For example, a share of 0.4 accepts the 3rd, 5th, 8th and 10th of ten requests.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.baselines.planning.trigger import Trigger, new_trigger, restart_trigger, start_trigger
from rm_gym.compiling import inline
from rm_gym.lp.planner import TIE, Planner, new_planner, restart_plan
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, coin
from rm_gym.support.arrays import Floats

Admission = Literal["random", "counter"]


class T2(NamedTuple):
    """The rule that thins each class, and re-solves when the trigger fires."""

    planner: Planner
    trigger: Trigger
    most_resolves: float  # 1 for T², and infinite for its relaxed form
    by_counter: bool  # whether counters take the place of coins
    counters: Floats  # [class]

    def start(self) -> None:
        restart_plan(self.planner)
        start_trigger(self.trigger, self.planner)
        self.counters[:] = 0.0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        may_resolve = ledger.resolves[0] < self.most_resolves
        if may_resolve and trigger_fires(self.trigger, self.planner, request, ledger):  # (35)
            replan(self.planner, request.time, ledger)  # (36)
            restart_trigger(self.trigger, self.planner, ledger)
        j = request.customer_class
        planned = self.trigger.planned[j]  # X
        demand = self.trigger.demand[j]  # U
        share = planned / demand if demand > 0.0 else planned_share(self.planner, request)
        if not self.by_counter:
            return coin(request) < share
        self.counters[j] += share
        admitted: bool = self.counters[j] >= 1.0 - TIE
        self.counters[j] -= admitted  # Subtracting the boolean saves a branch.
        return admitted


@inline
def _slack(trigger: Trigger, planner: Planner, time: float, ledger: Ledger) -> float:
    """Return the lowest threshold less Γ. The trigger fires when this is at most 0."""
    piece = piece_at(planner.demand_curve.ends, time)
    total_deviation = 0.0
    threshold = math.inf
    for j in range(len(ledger.sales)):
        planned = trigger.planned[j]  # X
        demand = trigger.demand[j]  # U
        if demand > 0.0:
            to_come = demand_after(planner.demand_curve, piece, time, j) / demand  # w
            sold = ledger.sales[j] - trigger.sales_at_solve[j]  # z
            deviation = abs(sold - planned * (1.0 - to_come))  # d, the paper's |Υ|
            if planned == demand:
                total_deviation += deviation  # Γ / α, (33)
            if planned > 0.0:
                threshold = min(threshold, to_come * planned - deviation)  # s, (34)
            if planned < demand:
                threshold = min(threshold, to_come * (demand - planned) - deviation)  # S, (34)
    return threshold - trigger.alpha * total_deviation


@inline
def trigger_fires(trigger: Trigger, planner: Planner, request: Request, ledger: Ledger) -> bool:
    """Say whether the trigger fires at this request. Checks are skipped while it cannot."""
    if request.time < trigger.next_check_time[0] and request.number < trigger.next_check_number[0]:
        return False
    slack = _slack(trigger, planner, request.time, ledger)
    # A sale uses up at most α + 2 of the slack, and so does the time in which one request is
    # expected. Half of the slack is left to sales, and half to time.
    safe_requests = slack / (2.0 * (trigger.alpha + 2.0))
    trigger.next_check_time[0] = request.time + safe_requests / trigger.peak_rate
    trigger.next_check_number[0] = request.number + safe_requests
    return slack <= 0.0


def t2(
    problem: Problem, *, alpha: float | None = None, admission: Admission = "random"
) -> CompiledPolicy:
    """Thinning, with one re-solve when the trigger fires."""
    return _t2_policy(problem, alpha, admission, most_resolves=1.0)


def relaxed_t2(
    problem: Problem, *, alpha: float | None = None, admission: Admission = "random"
) -> CompiledPolicy:
    """T² that restarts its trigger after every re-solve."""
    return _t2_policy(problem, alpha, admission, most_resolves=math.inf)


def _t2_policy(
    problem: Problem, alpha: float | None, admission: Admission, most_resolves: float
) -> CompiledPolicy:
    trigger, note = new_trigger(problem, alpha)
    rule = T2(
        planner=new_planner(problem),
        trigger=trigger,
        most_resolves=most_resolves,
        by_counter=admission == "counter",
        counters=np.zeros(problem.num_classes),
    )
    return CompiledPolicy(rule, {"alpha": trigger.alpha}, note)
