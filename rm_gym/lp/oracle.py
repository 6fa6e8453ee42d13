"""How much of the hindsight optimum each decision gives up, where classes are alike."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.lp.basis import Basis, basis_at, copy_basis, stacked
from rm_gym.lp.fluid import Solver, new_solver
from rm_gym.lp.program import REVENUE, set_demand
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats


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


@inline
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
