"""Booking limits that maximise expected sales revenue: models (3) and (4) of the paper.

A limit is a sum of unit steps, and its n-th step adds P(demand >= n) to the expected sales. Both
models are then linear, in the steps, the limits and the expected sales.
"""

from typing import Any

import numpy as np

from rm_gym.baselines.lp import with_limits
from rm_gym.lp.highs import quiet_milp
from rm_gym.model.counts import Tail, demand_tails
from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import SolverError

_MOST_NODES = 1000


def probabilistic(problem: Problem) -> CompiledPolicy:
    """Whole booking limits that fit the capacities and maximise expected revenue."""
    from scipy import sparse

    tails, note = _tails(problem)
    usage = sparse.csr_array(problem.usage)
    rows = sparse.hstack([usage, sparse.csr_array(usage.shape)])
    limits, _, gap = _maximise(problem, tails, rows, problem.capacities, whole=True)
    if gap > 1e-6:
        note = f"{note} Its limits are proven optimal only to within {gap:.4%}.".strip()
    return with_limits(np.round(limits), note)


def fp(problem: Problem) -> CompiledPolicy:
    """Booking limits under Li and Yao's fixed-point constraints."""
    from scipy import sparse

    tails, note = _tails(problem)
    usage, classes = usage_of(problem), problem.num_classes
    entries = len(usage.amounts)
    # A row per class on each resource: its own limit, plus the others' expected sales.
    own = sparse.csr_array(
        (usage.amounts, (np.arange(entries), entry_classes(usage))), shape=(entries, classes)
    )
    everyone = sparse.csr_array(problem.usage)[usage.resources.astype(np.int64)]
    rows = sparse.hstack([own, everyone - own])
    _, sales, _ = _maximise(problem, tails, rows, problem.capacities[usage.resources], whole=False)
    # The LP may take steps out of order where that costs nothing, so its limits can be too high.
    limits = [_limit_for(expected, tail) for expected, tail in zip(sales, tails, strict=True)]
    return with_limits(np.floor(np.array(limits) + 0.5), note)


def _tails(problem: Problem) -> tuple[list[Tail], str]:
    tails, samples = demand_tails(problem)
    note = f"The demand distribution is estimated from {samples:,} episodes." if samples else ""
    return tails, note


def _limit_for(expected_sales: float, tail: Tail) -> float:
    limits = np.append(0, tail.certain + np.arange(len(tail.chances) + 1))
    sales = np.cumsum([0, tail.certain, *tail.chances])
    return float(np.interp(expected_sales, sales, limits))


def _maximise(
    problem: Problem, tails: list[Tail], rows: Any, capacities: Floats, whole: bool
) -> tuple[Floats, Floats, float]:
    """Limits and expected sales subject to `rows @ [limits, sales] <= capacities`, and the gap."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint

    classes = problem.num_classes
    # The certain steps of a class are merged into one long step.
    lengths = np.concatenate([[tail.certain, *np.ones(len(tail.chances))] for tail in tails])
    gains = sparse.block_diag([np.append(1.0, tail.chances)[None] for tail in tails], format="csr")
    definitions = sparse.hstack([-sparse.eye_array(2 * classes), sparse.vstack([gains > 0, gains])])
    capacity = sparse.hstack([rows, sparse.csr_array((rows.shape[0], len(lengths)))])
    found = quiet_milp(
        -np.concatenate([np.zeros(classes), problem.prices, np.zeros(len(lengths))]),
        integrality=np.repeat([int(whole), 0], [classes, classes + len(lengths)]),
        bounds=Bounds(0, np.append(np.full(2 * classes, np.inf), lengths)),
        constraints=[
            LinearConstraint(definitions, 0, 0),
            LinearConstraint(capacity, ub=capacities),
        ],
        options={"mip_rel_gap": 1e-9, "node_limit": _MOST_NODES, "presolve": False},
    )
    if found.x is None:
        raise SolverError(f"HiGHS found no booking limits: {found.message}")
    return found.x[:classes], found.x[classes : 2 * classes], found.mip_gap or 0.0
