"""The fluid LP during an episode, as rules and observations solve it again and read it.

The *plan* is the latest solution. A rule calls `restart_plan` when an episode starts. It solves
again with `plan_from`, `plan_with` or `plan_for_capacities`, and reads the plan with the other
functions.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, subroutine
from rm_gym.lp.fluid import Solver, new_solver, restart_solver
from rm_gym.lp.program import REVENUE, bound_of, set_bound, set_demand
from rm_gym.lp.simplex import solve
from rm_gym.lp.values import allocation_of, dual_of
from rm_gym.model.demand_curve import DemandCurve, piece_at
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.support.arrays import Floats, Ints

# Amounts this close, in relative terms, are tied: they differ only by rounding.
TIE = 1e-9
_NO_PIECE = -1


@by_reference
class Planner(NamedTuple):
    """A solver of a problem's fluid LP, with the demand that the problem expects."""

    solver: Solver
    demand_curve: DemandCurve
    initial_demand: Floats  # [class] the demand expected at time 0
    piece: Ints  # [1] the piece of the demand curve that the LP's bounds follow, or _NO_PIECE


def new_planner(problem: Problem) -> Planner:
    """Return a planner that holds the plan of time 0."""
    return Planner(
        solver=new_solver(problem),
        demand_curve=demand_curve_of(problem),
        initial_demand=problem.rates,
        piece=np.full(1, _NO_PIECE),
    )


@kernel
def restart_plan(planner: Planner) -> None:
    """Go back to the plan of time 0."""
    restart_solver(planner.solver)
    set_demand(planner.solver.program, planner.initial_demand)
    planner.piece[0] = _NO_PIECE


@inline
def plan_from(planner: Planner, time: float, capacities: Floats) -> None:
    """Solve the fluid LP for these capacities and the demand expected after `time`."""
    curve = planner.demand_curve
    program = planner.solver.program
    piece = piece_at(curve.ends, time)
    # Within a piece, setting the clock moves all the bounds at once.
    if piece != planner.piece[0]:
        planner.piece[0] = piece
        for j in range(len(planner.initial_demand)):
            set_bound(program, j, curve.later[piece, j], curve.rates[piece, j])
    program.status[0]["clock"] = curve.ends[piece] - time
    solve(program, planner.solver.basis, capacities)


@inline
def plan_with(planner: Planner, demand: Floats, capacities: Floats) -> None:
    """Solve the fluid LP for these capacities and any demand."""
    planner.piece[0] = _NO_PIECE
    set_demand(planner.solver.program, demand)
    solve(planner.solver.program, planner.solver.basis, capacities)


@inline
def plan_for_capacities(planner: Planner, capacities: Floats) -> None:
    """Solve the fluid LP for these capacities and the demand of the latest solve."""
    solve(planner.solver.program, planner.solver.basis, capacities)


@subroutine
def plan_value(planner: Planner) -> float:
    """Return the plan's revenue: that of the classes served in full, and of the basic ones."""
    program = planner.solver.program
    basis = planner.solver.basis
    total = 0.0
    for j in range(len(planner.initial_demand)):
        at_bound = max(basis.variables[j]["side"], 0.0)  # This is 1 or 0, and needs no branch.
        total += at_bound * bound_of(program, j) * program.objectives[REVENUE, j]
    for row in basis.rows:
        total += row["value"] * program.objectives[REVENUE, row["variable"]]
    return total


@inline
def plan_for(planner: Planner, j: int) -> tuple[float, float]:
    """Return class j's planned sales and expected demand, the paper's X[j] and U[j]."""
    program = planner.solver.program
    return allocation_of(program, planner.solver.basis, j), bound_of(program, j)


@inline
def splits_a_class(planner: Planner) -> bool:
    """Say whether the plan serves some class in part."""
    rows = planner.solver.basis.rows  # Only a basic class can be served in part.
    for row in range(len(rows)):
        variable = rows[row]["variable"]
        if variable < len(planner.initial_demand):
            planned, demand = plan_for(planner, variable)
            if 0.0 < planned < demand:
                return True
    return False


@inline
def bid_price_of(planner: Planner, resource: int) -> float:
    """Return the resource's dual price in the plan. Rounding can leave it just below 0."""
    return dual_of(planner.solver.basis, resource)


@inline
def margin(planner: Planner, j: int, price: float) -> float:
    """Return a price less the bid prices of what class j uses, or exactly 0 at a tie."""
    columns = planner.solver.program.columns
    cost = 0.0
    for entry in range(columns.starts[j], columns.starts[j + 1]):
        cost += columns.amounts[entry] * bid_price_of(planner, columns.resources[entry])
    return surplus_over(price, cost)


@inline
def surplus_over(price: float, cost: float) -> float:
    """Return the price less the cost, or exactly 0 if the two are tied."""
    return price - cost if abs(price - cost) > TIE * price else 0.0
