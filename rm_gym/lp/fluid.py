"""The fluid LP, in which every class brings exactly its expected demand."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.lp.basis import (
    REVENUE,
    Basis,
    Program,
    new_basis,
    new_program,
    start_cold,
)
from rm_gym.lp.simplex import solve
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, amounts, frozen, working_copy
from rm_gym.support.errors import InputError
from rm_gym.support.jit import kernel


@dataclass(frozen=True)
class FluidSolution:
    """The optimum that uses the least capacity in total."""

    value: float
    allocation: Floats
    """Planned sales of each class, the paper's X."""
    bid_prices: Floats
    """The dual price of each resource."""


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


@lru_cache(maxsize=4)
def _solved(problem: Problem) -> Solver:
    program, basis = new_program(problem), new_basis(problem)
    _solve(program, basis, problem.capacities.copy(), True)
    return Solver(program, basis, working_copy(basis))


@kernel
def _solve(program: Program, basis: Basis, capacities: Floats, cold: bool) -> None:
    """Callers copy frozen capacities, for which Numba would compile the whole solver again."""
    if cold:
        start_cold(program, basis)
    solve(program, basis, capacities)


class Resolver:
    """Solves a problem's LP for any capacities and demand, starting from the previous answer."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._solver = new_solver(problem)

    def solve(self, capacities: ArrayLike, demand: ArrayLike) -> FluidSolution:
        """Maximise revenue subject to `usage @ x <= capacities` and `0 <= x <= demand`."""
        capacities = amounts("capacities", capacities, "one number per resource")
        demand = amounts("demand", demand, "one number per class")
        resources, classes = self._problem.usage.shape
        if (len(capacities), len(demand)) != (resources, classes):
            raise InputError(
                f"Got {len(capacities)} capacities and {len(demand)} demands; "
                f"give {resources} and {classes}."
            )
        program, basis, _ = self._solver
        program.bounds[:classes] = demand
        _solve(program, basis, capacities.copy(), False)
        allocation = frozen(program.solution[:classes].copy())
        return FluidSolution(
            value=float((self._problem.prices * allocation).sum()),
            allocation=allocation,
            bid_prices=frozen(np.maximum(basis.duals[REVENUE], 0.0)),
        )

    def __reduce__(self) -> tuple[type["Resolver"], tuple[Problem]]:
        return Resolver, (self._problem,)


def solve_fluid(problem: Problem) -> FluidSolution:
    """The fluid LP at time 0. Its value bounds the expected revenue of every policy."""
    return Resolver(problem).solve(problem.capacities, problem.rates)
