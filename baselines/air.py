"""Argmax with infrequent re-solving. The rule is ours, after Li, Wang and Zhang's policy AIR.

"Argmax" means that a request gets whichever answer the plan gives to most of its class.

Each solve sets, for every class, the planned sales u = X[j] and the demand to come d = U[j]. Until
the next solve the rule only counts down. It accepts a request while u >= d / 2, which is while at
least as many sales as rejections are planned. Each request then lowers d by 1, and each sale lowers
u by 1. For example, u = 3 and d = 8 reject two requests, and then accept every other one.

With T requests expected in all, let n[i] = T^(0.7^i) for i = 1, 2, ... until that is at most 3. The
rule re-solves when n[i] requests are still expected. With T = 1,000 those are about 126, 30, 11, 5,
3.2 and 2.3 requests.

Under `Uncertain` demand the rule also has the rates to learn. It then re-solves as well when n[i]
and T / 2 requests are expected to have come, and always on the demand that `adaptive` would expect.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import replan, replan_on_volume
from rm_gym.baselines.planning.timetable import (
    Timetable,
    new_timetable,
    times_with_requests_to_come,
)
from rm_gym.compiling import inline
from rm_gym.lp.planner import TIE, Planner, new_planner, plan_for, restart_plan
from rm_gym.model.demand import Uncertain
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats

_EXPONENT = 0.7
_FEWEST_REQUESTS = 3  # The first n[i] that is at most this is the last.


class Air(NamedTuple):
    """The rule that counts a plan down between a few re-solves."""

    planner: Planner
    timetable: Timetable
    sales_limits: Floats  # [class] the sales allowed in all; u is this less the sales so far
    demand_to_come: Floats  # [class] d
    counted_requests: Floats  # [class] the ledger's requests when the class was last asked about

    def start(self) -> None:
        restart_plan(self.planner)
        self.timetable.stage[0] = 0
        self.counted_requests[:] = 0.0
        for j in range(len(self.demand_to_come)):
            self.sales_limits[j], self.demand_to_come[j] = plan_for(self.planner, j)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.timetable.advance_to(request.time):
            _resolve(self, request.time, ledger)
        j = request.customer_class
        planned = self.sales_limits[j] - ledger.sales[j]  # u
        demand = self.demand_to_come[j]  # d
        self.demand_to_come[j] -= _weight_of_request(self, j, ledger)
        return bool(planned >= demand / 2.0 - TIE * max(demand, 1.0))  # Rounding decides no tie.


@inline
def _resolve(rule: Air, time: float, ledger: Ledger) -> None:
    """Solve the LP again, and set every class's u and d from the new plan."""
    has_estimated_rates = len(ledger.volume) > 0
    if has_estimated_rates:
        replan_on_volume(rule.planner, time, ledger, rule.demand_to_come)
    else:
        replan(rule.planner, time, ledger)
    for j in range(len(rule.demand_to_come)):
        planned, demand = plan_for(rule.planner, j)
        rule.sales_limits[j] = ledger.sales[j] + planned
        rule.demand_to_come[j] = demand


@inline
def _weight_of_request(rule: Air, j: int, ledger: Ledger) -> float:
    """Return by how much the waiting request, of class j, lowers d.

    That is 1, except on real bookings. There the ledger counts a request as its chance of staying,
    as it does a sale.
    """
    ledger_weighs_requests = len(ledger.requests) > 0
    if not ledger_weighs_requests:
        return 1.0
    weight: float = ledger.requests[j] - rule.counted_requests[j]
    rule.counted_requests[j] = ledger.requests[j]
    return weight


def air(problem: Problem) -> CompiledPolicy:
    """Re-solve a few times, and count the plan down in between (after Li, Wang and Zhang)."""
    expected_requests = float(problem.rates.sum())  # T
    milestones = _milestones(expected_requests)  # n
    requests_to_come = milestones
    is_learning = isinstance(problem.demand, Uncertain)
    if is_learning:
        requests_so_far = np.append(milestones, expected_requests / 2)
        requests_to_come = np.append(milestones, expected_requests - requests_so_far)
    rule = Air(
        planner=new_planner(problem),
        timetable=new_timetable(np.sort(times_with_requests_to_come(problem, requests_to_come))),
        sales_limits=np.zeros(problem.num_classes),
        demand_to_come=np.zeros(problem.num_classes),
        counted_requests=np.zeros(problem.num_classes),
    )
    return CompiledPolicy(rule, learns_volume=is_learning)


def _milestones(expected_requests: float) -> Floats:
    """Return T^(0.7^i) for i = 1, 2, ... up to the first that is at most 3."""
    milestones = [expected_requests**_EXPONENT]
    while milestones[-1] > _FEWEST_REQUESTS:
        milestones.append(milestones[-1] ** _EXPONENT)
    return np.array(milestones)
