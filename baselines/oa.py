"""Reiman and Wang's Open Admission policy (section 5.3)."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.baselines.t2 import Trigger, fires, new_trigger, restart_trigger, start_trigger
from rm_gym.compiling import inline
from rm_gym.lp.planner import Planner, new_planner, plan_for, restart_plan, splits_a_class
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.network import Usage, copy_into, sparse_usage
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Bools, Floats


class OpenAdmission(NamedTuple):
    planner: Planner
    trigger: Trigger
    users: Usage  # for each resource, the classes that use it
    binary: Bools  # [1] whether the plan serves each class fully or not at all
    safe_levels: Floats  # [resource] it has been seen not to be overloaded with this much left

    def start(self) -> None:
        restart_plan(self.planner)
        start_trigger(self.trigger, self.planner)
        self.binary[0] = not splits_a_class(self.planner)
        self.safe_levels[:] = math.inf

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.binary[0]:
            due = fires(self.trigger, self.planner, request, ledger)
        else:
            due = _is_overloaded(self, request.time, ledger.remaining)
        if due:
            replan(self.planner, request.time, ledger)
            copy_into(self.safe_levels, ledger.remaining)
            self.binary[0] = not splits_a_class(self.planner)
            if self.binary[0]:
                restart_trigger(self.trigger, self.planner, ledger)
        return planned_share(self.planner, request) > 0.0


@inline
def _is_overloaded(rule: OpenAdmission, time: float, remaining: Floats) -> bool:
    planner, users = rule.planner, rule.users
    piece = piece_at(planner.demand_curve.ends, time)
    for resource in range(len(remaining)):
        # Time only lowers the need, so only a fall in capacity can overload a resource.
        if remaining[resource] < rule.safe_levels[resource]:
            needed, threshold = 0.0, math.inf
            for entry in range(users.starts[resource], users.starts[resource + 1]):
                j = users.resources[entry]
                planned, demand = plan_for(planner, j)
                if planned > 0.0:
                    to_come = demand_after(planner.demand_curve, piece, time, j) / demand
                    need = users.amounts[entry] * (to_come * planned)
                    needed += need
                    threshold = min(threshold, need)  # s, (86)
            if needed - remaining[resource] >= threshold:  # Γ, (85)
                return True
            rule.safe_levels[resource] = remaining[resource]
    return False


def oa(problem: Problem, *, alpha: float | None = None) -> CompiledPolicy:
    """Accept every class in the plan; re-solve when a resource is overloaded."""
    trigger, note = new_trigger(problem, alpha)
    users, levels = sparse_usage(problem.usage.T), np.zeros(problem.num_resources)
    rule = OpenAdmission(new_planner(problem), trigger, users, np.zeros(1, np.bool_), levels)
    return CompiledPolicy(rule, {"alpha": trigger.alpha}, note)
