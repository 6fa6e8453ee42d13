"""What T²'s trigger remembers between requests. T² and OA both keep this record.

The equations that decide when the trigger fires are in `baselines/t2.py`.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.planning.alpha import find_alpha
from rm_gym.compiling import inline
from rm_gym.lp.planner import Planner, plan_for
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.simulation.policy import Ledger
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import positive_number


class Trigger(NamedTuple):
    """The plan that sales are compared with, and when to compare them next."""

    alpha: float
    peak_rate: float  # the most requests that are ever expected per unit of time
    planned: Floats  # [class] X, the planned sales of the latest solve
    demand: Floats  # [class] U, the expected demand of the latest solve
    sales_at_solve: Floats  # [class] the sales before the latest solve
    # The trigger cannot fire before this time or the request of this number, whichever is first.
    next_check_time: Floats  # [1]
    next_check_number: Floats  # [1]


def new_trigger(problem: Problem, alpha: float | None) -> tuple[Trigger, str]:
    """Return a trigger, and a note if `alpha` was not given and could only be estimated."""
    if alpha is None:
        alpha, note = find_alpha(problem)
    else:
        alpha = positive_number("alpha", alpha)
        note = ""
    trigger = Trigger(
        alpha=alpha,
        peak_rate=float(demand_curve_of(problem).rates.sum(axis=1).max()),
        planned=np.zeros(problem.num_classes),
        demand=np.zeros(problem.num_classes),
        sales_at_solve=np.zeros(problem.num_classes),
        next_check_time=np.zeros(1),
        next_check_number=np.zeros(1),
    )
    return trigger, note


@inline
def start_trigger(trigger: Trigger, planner: Planner) -> None:
    """Set the trigger to watch the first plan of an episode."""
    _copy_plan(trigger, planner)
    trigger.sales_at_solve[:] = 0.0
    trigger.next_check_time[0] = 0.0


@inline
def restart_trigger(trigger: Trigger, planner: Planner, ledger: Ledger) -> None:
    """Set the trigger to watch the plan of a re-solve, counting sales from this moment."""
    _copy_plan(trigger, planner)
    copy_into(trigger.sales_at_solve, ledger.sales)
    trigger.next_check_time[0] = 0.0


@inline
def _copy_plan(trigger: Trigger, planner: Planner) -> None:
    for j in range(len(trigger.planned)):
        trigger.planned[j], trigger.demand[j] = plan_for(planner, j)
