"""The fluid LP, in which every class brings exactly its expected demand."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import bind, by_reference, kernel, vectorised
from rm_gym.lp.basis import Basis, copy_basis, new_basis
from rm_gym.lp.program import REVENUE, Program, new_program
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of
from rm_gym.model.problem import Problem, per_problem
from rm_gym.support.arrays import Floats, frozen, working_copy


@dataclass(frozen=True)
class FluidSolution:
    """The optimum that uses the least capacity in total."""

    value: float
    allocation: Floats
    """Planned sales of each class, the paper's X."""
    bid_prices: Floats
    """The dual price of each resource."""


@by_reference
class Solver(NamedTuple):
    """A problem's LP with a working basis, and the optimal basis at time 0.

    Every episode starts from `root`, so that its result does not depend on those before it.
    """

    program: Program
    basis: Basis
    root: Basis


def new_solver(problem: Problem) -> Solver:
    """A solver that holds the fluid solution at time 0."""
    return working_copy(_solved(problem))


@per_problem(4)
def _solved(problem: Problem) -> Solver:
    basis = new_basis(program := new_program(problem))
    program.resources["capacity"] = problem.capacities
    optimise(program, basis, True)
    return Solver(program, basis, working_copy(basis))


def first_inverse(problem: Problem) -> Floats:
    """The inverse of the submatrix of the usage that the optimal basis at time 0 picks."""
    basis = _solved(problem).root
    return basis.inverse[:, basis.rows["variable"] < problem.num_classes]


@vectorised
def restart_solver(solver: Solver) -> None:
    """Go back to the basis of time 0."""
    copy_basis(solver.basis, solver.root)
    solver.program.status[0]["is_current"] = False


@kernel
def _resolve(program: Program, basis: Basis, allocation: Floats) -> None:
    optimise(program, basis, False)
    for j in range(len(allocation)):
        allocation[j] = allocation_of(program, basis, j)


def warm_solver(problem: Problem) -> Callable[[Floats, Floats], FluidSolution]:
    """Return a function that solves the problem's LP for any capacities and demand.

    Each call starts from the basis of the call before it, so the function is not for two threads.
    """
    solver = new_solver(problem)
    program, basis, _ = solver
    resolve = bind(_resolve, program, basis, example=(np.zeros(1),))
    num_classes = problem.num_classes

    def solve(capacities: Floats, demand: Floats) -> FluidSolution:
        program.variables["later"][:num_classes] = demand
        program.resources["capacity"] = capacities
        program.status["is_current"] = False
        allocation = np.empty(num_classes)
        try:
            resolve(allocation)
        except ArithmeticError:
            restart_solver(solver)
            raise
        bid_prices = np.maximum(basis.duals[REVENUE]["value"], 0.0)
        value = float((problem.prices * allocation).sum())
        return FluidSolution(value, frozen(allocation), frozen(bid_prices))

    return solve


def solve_fluid(problem: Problem) -> FluidSolution:
    """Solve the fluid LP at time 0. Its value bounds the expected revenue of every policy."""
    return warm_solver(problem)(problem.capacities, problem.rates)
