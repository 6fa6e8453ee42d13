"""The fluid LP, in which every class brings exactly its expected demand.

    maximise  prices · x    subject to  usage @ x <= capacities,  0 <= x <= rates.

No policy earns more than its value on average. Its optimal basis is also where every later solve
for the problem starts, so it is found once and kept.
"""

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
    """An optimum of the fluid LP, as `solve_fluid` and `Resolver.solve` return it.

    The fluid LP pretends that demand is certain and can be split. It chooses each class's sales `x`
    to maximise `prices @ x`, subject to `usage @ x <= capacities` and `0 <= x <= demand`. Where
    several plans earn the most, this is the one that uses the least capacity in total.

    Args:
        value: The plan's revenue.
        allocation: The planned sales of each class.
        bid_prices: The dual price of each resource.

    Attributes:
        value: The plan's revenue. From `solve_fluid`, it is an upper bound on every policy's
            expected revenue.
        allocation: The planned sales of each class, which Reiman and Wang call X. The array is
            read-only.
        bid_prices: The dual price of each resource: what one more unit would add to the value, at
            the margin. It is 0 for a resource with capacity to spare. The array is read-only.

    Example:
        With 50 seats, the plan serves all 30 requests at 130, and 20 of the 60 at 90. One more seat
        would earn 90.

        >>> import rm_gym
        >>> problem = rm_gym.Problem([130, 90], rates=[30, 60], capacities=[50], usage=[[1, 1]])
        >>> solution = rm_gym.solve_fluid(problem)
        >>> solution.value
        5700.0
        >>> solution.allocation.tolist()
        [30.0, 20.0]
        >>> solution.bid_prices.tolist()
        [90.0]
    """

    value: float
    allocation: Floats
    bid_prices: Floats


@by_reference
class Solver(NamedTuple):
    """A problem's LP with a working basis, and the optimal basis at time 0.

    Every episode starts from `root`, so that its result does not depend on the episodes before it.
    """

    program: Program
    basis: Basis  # the basis of the latest solve
    root: Basis  # the optimal basis at time 0


def new_solver(problem: Problem) -> Solver:
    """Return a solver of the caller's own, which holds the fluid solution at time 0."""
    return working_copy(_shared_solver(problem))


@per_problem(4)
def _shared_solver(problem: Problem) -> Solver:
    """Return a solver at the optimum of time 0. It is cached, so nobody may change it."""
    program = new_program(problem)
    basis = new_basis(program)
    program.resources["capacity"] = problem.capacities
    optimise(program, basis, True)
    return Solver(program, basis, root=working_copy(basis))


def root_basis_inverse(problem: Problem) -> Floats:
    """Return how much each basic class's sales at time 0 change per unit of each capacity.

    That is part of the optimal basis's inverse, as [resource, basic class].
    """
    basis = _shared_solver(problem).root
    holds_a_class = basis.rows["variable"] < problem.num_classes
    return basis.inverse[:, holds_a_class]


@vectorised
def restart_solver(solver: Solver) -> None:
    """Go back to the basis of time 0."""
    copy_basis(solver.basis, solver.root)
    solver.program.status[0]["is_current"] = False


@kernel
def _resolve(program: Program, basis: Basis, allocation: Floats) -> None:
    """Solve from the present basis, and write each class's sales into `allocation`."""
    optimise(program, basis, False)
    for j in range(len(allocation)):
        allocation[j] = allocation_of(program, basis, j)


def warm_solver(problem: Problem) -> Callable[[Floats, Floats], FluidSolution]:
    """Return a function that solves the problem's LP for any capacities and demand.

    Each call starts from the basis of the call before it, so the function is not for two threads.
    """
    solver = new_solver(problem)
    program = solver.program
    basis = solver.basis
    resolve = bind(_resolve, program, basis, example=(np.zeros(1),))
    num_classes = problem.num_classes

    def solve(capacities: Floats, demand: Floats) -> FluidSolution:
        program.variables["base"][:num_classes] = demand
        program.resources["capacity"] = capacities
        program.status["is_current"] = False
        allocation = np.empty(num_classes)
        try:
            resolve(allocation)
        except ArithmeticError:
            restart_solver(solver)  # The next call must not start from a spoilt basis.
            raise
        bid_prices = np.maximum(basis.duals[REVENUE]["value"], 0.0)
        value = float((problem.prices * allocation).sum())
        return FluidSolution(value, frozen(allocation), frozen(bid_prices))

    return solve


def solve_fluid(problem: Problem) -> FluidSolution:
    """Solve the fluid LP at time 0, from the prices, rates, capacities and usage alone.

    kinds/shared/net_fluid.py has the version that allows for real bookings and `holding`.
    """
    solve = warm_solver(problem)
    return solve(problem.capacities, problem.rates)
