"""Reiman and Wang's Open Admission policy (section 5.3). Equation numbers are the paper's.

OA accepts every request of a class that the plan serves at all, with X[j] > 0, and re-solves
whenever its trigger fires. If the plan serves each class fully or not at all, that trigger is T²'s.

Otherwise OA sells more than was planned, and watches for an overloaded resource. Let w[j] be
m[j](t) / U[j], the share of a class's demand that is still to come. The rest of the plan needs
a[l][j] · w[j] · X[j] of resource l for class j. The resource is *overloaded* when

    Σ needs - remaining[l] >= the smallest need of a planned class.

For example, if two classes still need 30 and 4 seats, OA re-solves when at most 30 seats are left.
The option `alpha` is that of T²'s trigger.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.replanning import planned_share, replan
from rm_gym.baselines.planning.trigger import Trigger, new_trigger, restart_trigger, start_trigger
from rm_gym.baselines.t2 import trigger_fires
from rm_gym.compiling import inline
from rm_gym.lp.planner import Planner, new_planner, plan_for, restart_plan, splits_a_class
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.network import Usage, copy_into, sparse_usage
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Bools, Floats


class OpenAdmission(NamedTuple):
    """The rule that accepts every planned class, and re-solves when its trigger fires."""

    planner: Planner
    trigger: Trigger
    users: Usage  # the usage by resource, so that its `resources` are classes
    is_all_or_nothing: Bools  # [1] whether the plan serves each class fully or not at all
    safe_levels: Floats  # [resource] a remaining capacity that is known not to be overloaded

    def start(self) -> None:
        restart_plan(self.planner)
        start_trigger(self.trigger, self.planner)
        self.is_all_or_nothing[0] = not splits_a_class(self.planner)
        self.safe_levels[:] = math.inf

    def accept(self, request: Request, ledger: Ledger) -> bool:
        if self.is_all_or_nothing[0]:
            must_resolve = trigger_fires(self.trigger, self.planner, request, ledger)
        else:
            must_resolve = _is_overloaded(self, request.time, ledger.remaining)
        if must_resolve:
            replan(self.planner, request.time, ledger)
            copy_into(self.safe_levels, ledger.remaining)  # A new plan overloads nothing.
            self.is_all_or_nothing[0] = not splits_a_class(self.planner)
            if self.is_all_or_nothing[0]:
                restart_trigger(self.trigger, self.planner, ledger)
        return planned_share(self.planner, request) > 0.0


@inline
def _is_overloaded(rule: OpenAdmission, time: float, remaining: Floats) -> bool:
    """Say whether some resource is overloaded, and note the levels that are found to be safe."""
    planner = rule.planner
    users = rule.users
    piece = piece_at(planner.demand_curve.ends, time)
    for resource in range(len(remaining)):
        # Time only lowers the need, so only a fall in capacity can overload a resource.
        if remaining[resource] < rule.safe_levels[resource]:
            total_need = 0.0
            smallest_need = math.inf
            for entry in range(users.starts[resource], users.starts[resource + 1]):
                j = users.resources[entry]
                planned, demand = plan_for(planner, j)
                if planned > 0.0:
                    to_come = demand_after(planner.demand_curve, piece, time, j) / demand  # w
                    need = users.amounts[entry] * (to_come * planned)
                    total_need += need
                    smallest_need = min(smallest_need, need)  # s, (86)
            if total_need - remaining[resource] >= smallest_need:  # Γ, (85)
                return True
            rule.safe_levels[resource] = remaining[resource]
    return False


def oa(problem: Problem, *, alpha: float | None = None) -> CompiledPolicy:
    """Accept every class in the plan; re-solve when a resource is overloaded."""
    trigger, note = new_trigger(problem, alpha)
    rule = OpenAdmission(
        planner=new_planner(problem),
        trigger=trigger,
        users=sparse_usage(problem.usage.T),
        is_all_or_nothing=np.zeros(1, np.bool_),
        safe_levels=np.zeros(problem.num_resources),
    )
    return CompiledPolicy(rule, {"alpha": trigger.alpha}, note)
