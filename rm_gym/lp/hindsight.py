"""The hindsight optimum, and how much of it each decision gives up."""

import threading
from typing import Any, NamedTuple

import numpy as np

from rm_gym.lp.basis import Basis, basis_at, copy_basis, stacked
from rm_gym.lp.fluid import Solver, new_solver, restart_solver
from rm_gym.lp.program import REVENUE, set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of
from rm_gym.model.episodes import Episodes, count_classes, requests_of
from rm_gym.model.network import FIT_TOLERANCE, Network, worth
from rm_gym.model.problem import Problem, network_of, per_problem
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.jit import Framed, expand, kernel
from rm_gym.support.references import by_reference

_WHOLE = 1e-11
_ROW_SIZE = 1e3
_MOST_TIGHTENINGS = 10


def hindsight_values(problem: Problem, episodes: Episodes, integer: bool = False) -> Floats:
    """The best revenue of each episode for a seller who knows all its requests."""
    values = np.empty(len(episodes.coin_keys))
    fractional = np.empty(len(values), np.bool_)
    counts = np.empty(problem.num_classes)
    solver: Any = _solver_of(problem, threading.get_ident())
    _solve_episodes(solver, network_of(problem), episodes, counts, values, fractional)
    if integer:
        for episode in np.flatnonzero(fractional):
            classes = requests_of(episodes, int(episode)).classes
            demand = np.bincount(classes, minlength=problem.num_classes).astype(np.float64)
            whole = integer_optimum(problem.prices, problem.usage, problem.capacities, demand)
            values[episode] = min(whole, values[episode])
    return values


@per_problem(4)
def _solver_of(problem: Problem, thread: int) -> Framed:
    """A thread keeps its solver, since a new one takes longer than an env's reset."""
    return Framed(new_solver(problem))


def integer_optimum(prices: Floats, usage: Floats, capacities: Floats, demand: Floats) -> float:
    """The best revenue from whole sales that fit as the env would have them fit."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    # HiGHS lets a row, or a whole number, be 1e-6 off. Large rows shrink the first error; where
    # a plan still overfills a resource, it is solved again with less of that resource.
    unit = np.where(usage.any(axis=1), usage.max(axis=1, initial=0.0), 1.0)
    allowed, margin = capacities + FIT_TOLERANCE * unit, np.zeros(len(capacities))
    for _ in range(_MOST_TIGHTENINGS):
        found = milp(
            -prices / (prices.max(initial=0.0) or 1.0) * _ROW_SIZE,
            integrality=np.ones(len(prices), np.int64),
            bounds=Bounds(0, np.where((usage <= allowed[:, None]).all(axis=0), demand, 0.0)),
            constraints=LinearConstraint(
                usage * (_ROW_SIZE / unit)[:, None],
                ub=np.maximum(allowed - margin, 0.0) * _ROW_SIZE / unit,
            ),
            options={"mip_rel_gap": 0.0},
        )
        if found.x is None:
            break
        sales = np.round(found.x)
        if not (overfilled := usage @ sales > allowed).any():
            return float(worth(prices, sales))
        margin[overfilled] = np.maximum(4 * margin, 1e-7 * unit)[overfilled]
    raise ArithmeticError(f"HiGHS found no integer optimum that fits: {found.message}")


@kernel
def _solve_episodes(
    solver: Solver,
    network: Network,
    episodes: Episodes,
    counts: Floats,
    values: Floats,
    fractional: Bools,
) -> None:
    program, basis = solver.program, solver.basis
    for resource in range(len(network.capacities)):
        program.resources[resource]["capacity"] = network.capacities[resource]
    for episode in range(len(values)):
        count_classes(requests_of(episodes, episode).classes, counts)
        set_demand(program, counts)
        restart_solver(solver)
        optimise(program, basis, False)
        fractional[episode] = False
        for j in range(len(counts)):
            sales = allocation_of(program, basis, j)
            is_whole = abs(sales - np.rint(sales)) <= _WHOLE * sales
            counts[j] = np.rint(sales) if is_whole else sales
            fractional[episode] |= not is_whole
        values[episode] = worth(network.prices, counts)


@by_reference
class Oracle(NamedTuple):
    """Follows episodes while they are played, and keeps the best plan for the rest of each."""

    solver: Solver
    bases: Basis  # one per lane
    future: Floats  # [lane, class] requests not yet decided
    plan: Floats  # [lane, class] how many of them to accept


def new_oracle(problem: Problem, lanes: int) -> Oracle:
    solver = new_solver(problem)
    shape = (lanes, problem.num_classes)
    return Oracle(solver, stacked(solver.root, lanes), np.zeros(shape), np.zeros(shape))


@kernel
def foresee(oracle: Oracle, lane: int, capacities: Floats) -> None:
    """Begin to follow an episode, whose requests the caller has counted into `future`."""
    copy_basis(basis_at(oracle.bases, lane), oracle.solver.root)
    _replan(oracle, lane, capacities)


@expand
def charge(oracle: Oracle, lane: int, j: int, sold: bool, remaining: Floats) -> float:
    """The hindsight revenue given up by deciding a request. `remaining` is after the decision.

    The charges of an episode sum to its regret.
    """
    oracle.future[lane, j] -= 1.0
    if sold:
        oracle.plan[lane, j] -= 1.0
    # A decision that the plan can absorb leaves it optimal.
    if 0.0 <= oracle.plan[lane, j] <= oracle.future[lane, j]:
        return 0.0
    return _replan(oracle, lane, remaining)


@kernel
def _replan(oracle: Oracle, lane: int, remaining: Floats) -> float:
    """Solve again, and return what the new plan earns less than the old."""
    program, basis, plan = oracle.solver.program, oracle.solver.basis, oracle.plan[lane]
    copy_basis(basis, basis_at(oracle.bases, lane))
    set_demand(program, oracle.future[lane])
    for resource in range(len(remaining)):
        program.resources[resource]["capacity"] = remaining[resource]
    optimise(program, basis, False)
    copy_basis(basis_at(oracle.bases, lane), basis)
    loss = 0.0
    for j in range(len(plan)):
        sales = allocation_of(program, basis, j)
        loss += program.objectives[REVENUE, j] * (plan[j] - sales)
        plan[j] = sales
    return max(loss, 0.0)
