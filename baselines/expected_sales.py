"""Booking limits that maximise expected revenue: models (3) and (4) of Reiman and Wang.

A class with a booking limit y[j] and random demand D[j] expects to sell s[j] = E[min(D[j], y[j])].
Both policies maximise Σ r[j] · s[j], and differ in their constraints.

- `probabilistic` takes whole limits that fit even if all are reached: a·y <= capacity.
- `fp` takes Li and Yao's fixed-point constraints. On each of its resources, a class's own limit
  must fit beside the other classes' expected sales:

      a[l][j] · y[j] + Σ over i ≠ j of a[l][i] · s[i] <= capacity[l].

To make both models linear, a limit is written as a sum of *steps*, each from 0 to 1. The n-th step
adds 1 to the limit and P(D >= n) to the expected sales. For example, if demand is 1 or 2 with equal
chances, the first step adds 1 to the expected sales, the second 0.5, and later steps nothing.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rm_gym.baselines.lp import booking_limit_policy
from rm_gym.lp.highs import quiet_milp
from rm_gym.model.counts import Tail, demand_tails
from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import SolverError

if TYPE_CHECKING:
    from scipy.sparse import coo_array, csr_array

_MOST_NODES = 1000  # of the branch-and-bound search
_WANTED_GAP = 1e-9  # The search stops at this relative gap to the optimum.
_NEGLIGIBLE_GAP = 1e-6  # A larger gap is reported in a note.


class _BestLimits(NamedTuple):
    """The solution of either model."""

    limits: Floats  # [class] y
    expected_sales: Floats  # [class] s
    gap: float  # the share by which the optimum may exceed this solution's revenue


def probabilistic(problem: Problem) -> CompiledPolicy:
    """Whole booking limits that fit the capacities and maximise expected revenue."""
    from scipy import sparse

    tails, note = _tails_and_note(problem)
    use_by_limits = sparse.csr_array(problem.usage)
    use_by_sales = sparse.csr_array(use_by_limits.shape)  # all zeros
    use = sparse.hstack([use_by_limits, use_by_sales])
    best = _maximise_revenue(problem, tails, use, problem.capacities, whole_limits=True)
    if best.gap > _NEGLIGIBLE_GAP:
        note = f"{note} Its limits are proven optimal only to within {best.gap:.4%}.".strip()
    return booking_limit_policy(np.round(best.limits), note)


def fp(problem: Problem) -> CompiledPolicy:
    """Booking limits under Li and Yao's fixed-point constraints."""
    from scipy import sparse

    tails, note = _tails_and_note(problem)
    usage = usage_of(problem)
    num_entries = len(usage.amounts)
    # Each entry has a constraint, which counts its class's limit and the other classes' sales.
    own_use = sparse.csr_array(
        (usage.amounts, (np.arange(num_entries), entry_classes(usage))),
        shape=(num_entries, problem.num_classes),
    )
    all_use = sparse.csr_array(problem.usage)[usage.resources.astype(np.int64)]
    use = sparse.hstack([own_use, all_use - own_use])
    capacities = problem.capacities[usage.resources]
    best = _maximise_revenue(problem, tails, use, capacities, whole_limits=False)

    # The LP may take steps out of order where that costs nothing, so its limits can be too high.
    # Its expected sales are right, and the limits are recovered from them.
    limits = [
        _limit_for_sales(sales, tail)
        for sales, tail in zip(best.expected_sales, tails, strict=True)
    ]
    return booking_limit_policy(np.floor(np.array(limits) + 0.5), note)


def _tails_and_note(problem: Problem) -> tuple[list[Tail], str]:
    """Return P(D >= n) for each class, and a note if those chances are estimates."""
    tails, samples = demand_tails(problem)
    note = f"The demand distribution is estimated from {samples:,} episodes." if samples else ""
    return tails, note


def _limit_for_sales(expected_sales: float, tail: Tail) -> float:
    """Return the limit, whole or not, under which a class expects these sales."""
    limits = np.append(0, tail.certain + np.arange(len(tail.chances) + 1))
    sales_at_limits = np.cumsum([0, tail.certain, *tail.chances])
    return float(np.interp(expected_sales, sales_at_limits, limits))


def _maximise_revenue(
    problem: Problem,
    tails: list[Tail],
    use: "coo_array | csr_array",
    capacities: Floats,
    whole_limits: bool,
) -> _BestLimits:
    """Maximise expected revenue, subject to `use @ [limits, expected sales] <= capacities`.

    The program's variables are the limits, then the expected sales, and then all classes' steps.
    """
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint

    num_classes = problem.num_classes
    # The steps of a class that demand is certain to reach are merged into one long step.
    step_lengths = np.concatenate([[tail.certain, *np.ones(len(tail.chances))] for tail in tails])
    num_steps = len(step_lengths)
    sales_per_step = sparse.block_diag(
        [np.append(1.0, tail.chances)[None] for tail in tails], format="csr"
    )
    limit_per_step = sales_per_step > 0

    # These rows are 0 when the limits and the expected sales equal the sums of their steps.
    definition_rows = sparse.hstack(
        [-sparse.eye_array(2 * num_classes), sparse.vstack([limit_per_step, sales_per_step])]
    )
    capacity_rows = sparse.hstack([use, sparse.csr_array((use.shape[0], num_steps))])
    revenues = np.concatenate([np.zeros(num_classes), problem.prices, np.zeros(num_steps)])
    solution = quiet_milp(
        -revenues,
        integrality=np.repeat([int(whole_limits), 0], [num_classes, num_classes + num_steps]),
        bounds=Bounds(0, np.append(np.full(2 * num_classes, np.inf), step_lengths)),
        constraints=[
            LinearConstraint(definition_rows, 0, 0),
            LinearConstraint(capacity_rows, ub=capacities),
        ],
        options={"mip_rel_gap": _WANTED_GAP, "node_limit": _MOST_NODES, "presolve": False},
    )
    if solution.x is None:
        raise SolverError(f"HiGHS found no booking limits: {solution.message}")
    return _BestLimits(
        limits=solution.x[:num_classes],
        expected_sales=solution.x[num_classes : 2 * num_classes],
        gap=solution.mip_gap or 0.0,
    )
