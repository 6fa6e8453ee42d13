"""The hindsight optimum, and how much of it each decision gives up."""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.basis import REVENUE, Basis, basis_at, copy_basis, stacked
from rm_gym.lp.fluid import Solver, new_solver
from rm_gym.lp.simplex import solve
from rm_gym.model.episodes import Episodes, count_classes, requests_of
from rm_gym.model.network import Network, copy_into, worth
from rm_gym.model.problem import Problem, network_of
from rm_gym.support.arrays import Bools, Floats, Indices
from rm_gym.support.jit import expand, kernel, subroutine

_WHOLE = 1e-9


def hindsight_values(problem: Problem, episodes: Episodes, integer: bool = False) -> Floats:
    """The best revenue of each episode for a seller who knows all its requests."""
    values = np.empty(len(episodes.coin_keys))
    fractional = np.empty(len(values), np.bool_)
    network = network_of(problem)._replace(capacities=problem.capacities.copy())
    _solve_episodes(new_solver(problem), network, episodes, values, fractional)
    if integer:
        for episode in np.flatnonzero(fractional):
            classes = requests_of(episodes, int(episode)).classes
            values[episode] = _integer_optimum(problem, classes)
    return values


def _integer_optimum(problem: Problem, classes: Indices) -> float:
    from scipy.optimize import Bounds, LinearConstraint, milp

    found = milp(
        -problem.prices,
        integrality=np.ones(problem.num_classes, np.int64),
        bounds=Bounds(0, np.bincount(classes, minlength=problem.num_classes)),
        constraints=LinearConstraint(problem.usage, ub=problem.capacities),
        options={"mip_rel_gap": 0.0},
    )
    if found.x is None:
        raise ArithmeticError(f"HiGHS found no integer optimum: {found.message}")
    return float(worth(problem.prices, np.round(found.x)))


@kernel
def _solve_episodes(
    solver: Solver, network: Network, episodes: Episodes, values: Floats, fractional: Bools
) -> None:
    program = solver.program
    classes = len(network.prices)
    for episode in range(len(values)):
        count_classes(requests_of(episodes, episode).classes, program.bounds[:classes])
        copy_basis(solver.basis, solver.root)
        solve(program, solver.basis, network.capacities)
        fractional[episode] = False
        for j in range(classes):
            whole = np.rint(program.solution[j])
            if abs(program.solution[j] - whole) <= _WHOLE * whole:
                program.solution[j] = whole
            else:
                fractional[episode] = True
        values[episode] = worth(network.prices, program.solution)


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


@expand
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


@subroutine
def _replan(oracle: Oracle, lane: int, remaining: Floats) -> float:
    """Solve again, and return what the new plan earns less than the old."""
    program, plan = oracle.solver.program, oracle.plan[lane]
    copy_into(program.bounds, oracle.future[lane])
    solve(program, basis_at(oracle.bases, lane), remaining)
    loss = 0.0
    for j in range(len(plan)):
        loss += program.objectives[REVENUE, j] * (plan[j] - program.solution[j])
        plan[j] = program.solution[j]
    return max(loss, 0.0)
