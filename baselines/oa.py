"""Reiman and Wang's Open Admission policy (section 5.3)."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.planner import (
    Planner,
    new_planner,
    plan_for,
    planned_share,
    replan,
    restart_plan,
)
from rm_gym.baselines.t2 import Trigger, fires, new_trigger, restart_trigger, start_trigger
from rm_gym.model.forecast import demand_after, piece_at
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.jit import inline


class OpenAdmission(NamedTuple):
    planner: Planner
    trigger: Trigger
    binary: Bools  # [1] whether the plan serves each class fully or not at all
    sales_to_come: Floats  # [class] under the plan
    unplanned: Floats  # [class] infinite for a class outside the plan, which sets no threshold

    def start(self) -> None:
        restart_plan(self.planner)
        start_trigger(self.trigger)
        self.binary[0] = _is_binary(self)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.binary[0]:
            due = fires(self.trigger, self.planner, request, ledger)
        else:
            due = _is_overloaded(self, request.time, ledger.remaining)
        if due:
            replan(self.planner, request.time, ledger)
            restart_trigger(self.trigger, ledger)
            self.binary[0] = _is_binary(self)
        return planned_share(self.planner, request.customer_class) > 0.0


@inline
def _is_binary(rule: OpenAdmission) -> bool:
    for j in range(len(rule.trigger.sales_at_solve)):
        planned, demand = plan_for(rule.planner, j)
        if 0.0 < planned < demand:
            return False
    return True


@inline
def _is_overloaded(rule: OpenAdmission, time: float, remaining: Floats) -> bool:
    forecast, rows = rule.planner.forecast, rule.planner.solver.program.rows
    piece = piece_at(forecast.ends, time)
    for j in range(len(rule.trigger.sales_at_solve)):
        planned, demand = plan_for(rule.planner, j)
        to_come = demand_after(forecast, piece, time, j) / demand
        rule.sales_to_come[j] = to_come * planned if planned > 0.0 else 0.0
        rule.unplanned[j] = 0.0 if planned > 0.0 else math.inf
    for resource in range(len(remaining)):
        needed, threshold = 0.0, math.inf
        # A row's last entry is its slack.
        for entry in range(rows.starts[resource], rows.starts[resource + 1] - 1):
            j = rows.resources[entry]
            need = rows.amounts[entry] * rule.sales_to_come[j]
            needed += need
            threshold = min(threshold, need + rule.unplanned[j])  # s, (86)
        if needed - remaining[resource] >= threshold:  # Γ, (85)
            return True
    return False


def oa(problem: Problem, *, alpha: float | None = None) -> CompiledPolicy:
    """Accept every class in the plan; re-solve when a resource is overloaded."""
    trigger, note = new_trigger(problem, alpha)
    per_class = np.zeros(problem.num_classes), np.zeros(problem.num_classes)
    rule = OpenAdmission(new_planner(problem), trigger, np.zeros(1, np.bool_), *per_class)
    return CompiledPolicy(rule, {"alpha": trigger.alpha}, note)
