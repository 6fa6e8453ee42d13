"""The fluid LP, in which every class brings exactly its expected demand."""

import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.compiling import bind, by_reference, kernel, vectorised
from rm_gym.lp.basis import Basis, copy_basis, new_basis
from rm_gym.lp.program import REVENUE, Program, new_program
from rm_gym.lp.simplex import optimise
from rm_gym.lp.values import allocation_of
from rm_gym.model.problem import Problem, per_problem
from rm_gym.support.arrays import Floats, amounts, frozen, working_copy
from rm_gym.support.errors import InputError, shown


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


class Resolver:
    """Solves a problem's LP for any capacities and demand, starting from the previous answer."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._solver = new_solver(problem)
        self._solve = bind(_resolve, *self._solver[:2], example=(np.zeros(1),))
        self._lock = threading.Lock()

    def solve(self, capacities: ArrayLike, demand: ArrayLike) -> FluidSolution:
        """Maximise revenue subject to `usage @ x <= capacities` and `0 <= x <= demand`.

        With cancellations, a negative capacity is overbooked, and counts as no room.
        """
        capacities = amounts("capacities", self._room(capacities), "one number per resource")
        demand = amounts("demand", demand, "one number per class")
        resources, classes = self._problem.usage.shape
        if (len(capacities), len(demand)) != (resources, classes):
            raise InputError(
                f"Got {len(capacities)} capacities and {len(demand)} demands; "
                f"give {resources} and {classes}."
            )
        program, basis, _ = self._solver
        allocation = np.empty(classes)
        with self._lock:
            program.variables["later"][:classes], program.resources["capacity"] = demand, capacities
            program.status["is_current"] = False
            try:
                self._solve(allocation)
            except ArithmeticError:
                restart_solver(self._solver)
                raise
            bid_prices = np.maximum(basis.duals[REVENUE]["value"], 0.0)
        value = float((self._problem.prices * allocation).sum())
        return FluidSolution(value, frozen(allocation), frozen(bid_prices))

    def _room(self, capacities: Any) -> Any:
        try:
            is_overbooked = bool((np.asarray(capacities) < 0).any())
        except (TypeError, ValueError):
            return capacities
        if is_overbooked and self._problem.cancellations is None:
            raise InputError(
                f"capacities is {shown(capacities)}; use non-negative numbers. Only a problem with "
                "cancellations can be overbooked, so clip them at 0."
            )
        return np.maximum(capacities, 0) if is_overbooked else capacities

    def __reduce__(self) -> tuple[type["Resolver"], tuple[Problem]]:
        return type(self), (self._problem,)


def solve_fluid(problem: Problem) -> FluidSolution:
    """The fluid LP at time 0. Its value bounds the expected revenue of every policy."""
    return Resolver(problem).solve(problem.capacities, problem.rates)
