"""How much of the hindsight optimum each decision gives up, where a class's requests are alike.

The oracle knows how many requests of each class are still to come, and keeps the best plan for
them. A decision's *charge* is the most that the episode could still earn before it, less the most
after it, the sale included. With one seat left and a request for 130 to come, selling the seat for
90 is charged 40. The charges of an episode sum to its regret.

A *lane* is one of the episodes that a vector env plays side by side.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.lp.basis import Basis, basis_at, copy_basis, stacked
from rm_gym.lp.fluid import Solver, new_solver
from rm_gym.lp.program import REVENUE, set_demand
from rm_gym.lp.simplex import optimise, refresh_and_check_optimal
from rm_gym.lp.values import allocation_of
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats


@by_reference
class Oracle(NamedTuple):
    """The best plan for the rest of each lane's episode, kept up to date while it is played."""

    solver: Solver  # All lanes share it, and one that must pivot copies its basis in and out.
    bases: Basis  # a stack with each lane's optimal basis
    future: Floats  # [lane, class] the requests that are not yet decided
    plan: Floats  # [lane, class] how many of those requests to accept


def new_oracle(problem: Problem, lanes: int) -> Oracle:
    solver = new_solver(problem)
    shape = (lanes, problem.num_classes)
    return Oracle(
        solver=solver,
        bases=stacked(solver.root, lanes),
        future=np.zeros(shape),
        plan=np.zeros(shape),
    )


@kernel
def foresee(oracle: Oracle, lane: int, capacities: Floats) -> None:
    """Begin to follow an episode, whose requests the caller has counted into `future`."""
    copy_basis(basis_at(oracle.bases, lane), oracle.solver.root)
    _replan(oracle, lane, capacities)


@inline
def charge(oracle: Oracle, lane: int, j: int, sold: bool, remaining: Floats) -> float:
    """Return the hindsight revenue that deciding a request of class j gave up.

    `remaining` is the capacity after the decision.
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
    """Solve the lane's LP again, and return how much less the new plan earns than the old."""
    program = oracle.solver.program
    basis = basis_at(oracle.bases, lane)
    plan = oracle.plan[lane]
    set_demand(program, oracle.future[lane])
    for resource in range(len(remaining)):
        program.resources[resource]["capacity"] = remaining[resource]
    # The basis is usually still optimal, and then need not be copied into the solver and back.
    if not refresh_and_check_optimal(program, basis):
        copy_basis(oracle.solver.basis, basis)
        optimise(program, oracle.solver.basis, False)
        copy_basis(basis, oracle.solver.basis)
    loss = 0.0
    for j in range(len(plan)):
        sales = allocation_of(program, basis, j)
        loss += program.objectives[REVENUE, j] * (plan[j] - sales)
        plan[j] = sales
    return max(loss, 0.0)
