"""The latest fluid solution of an episode, as rules and observations use it."""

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
    solver: Solver
    demand_curve: DemandCurve
    first_demand: Floats
    piece: Ints  # [1] of the forecast, if the LP's bounds follow one


def new_planner(problem: Problem) -> Planner:
    return Planner(
        new_solver(problem), demand_curve_of(problem), problem.rates, np.full(1, _NO_PIECE)
    )


@kernel
def restart_plan(planner: Planner) -> None:
    """Go back to the solution at time 0."""
    restart_solver(planner.solver)
    set_demand(planner.solver.program, planner.first_demand)
    planner.piece[0] = _NO_PIECE


@inline
def plan_from(planner: Planner, time: float, capacities: Floats) -> None:
    """Solve the fluid LP for these capacities and the demand expected after `time`."""
    forecast, program, basis = planner.demand_curve, planner.solver.program, planner.solver.basis
    piece = piece_at(forecast.ends, time)
    if piece != planner.piece[0]:
        planner.piece[0] = piece
        for j in range(len(planner.first_demand)):
            set_bound(program, j, forecast.later[piece, j], forecast.rates[piece, j])
    program.status[0]["clock"] = forecast.ends[piece] - time
    solve(program, basis, capacities)


@inline
def plan_with(planner: Planner, demand: Floats, capacities: Floats) -> None:
    """Solve the fluid LP for any demand."""
    planner.piece[0] = _NO_PIECE
    set_demand(planner.solver.program, demand)
    solve(planner.solver.program, planner.solver.basis, capacities)


@inline
def shift_plan(planner: Planner, capacities: Floats) -> None:
    """Solve for other capacities and the same demand."""
    solve(planner.solver.program, planner.solver.basis, capacities)


@subroutine
def plan_value(planner: Planner) -> float:
    program, basis, total = planner.solver.program, planner.solver.basis, 0.0
    for j in range(len(planner.first_demand)):
        total += (
            max(basis.places[j]["side"], 0.0)
            * bound_of(program, j)
            * program.objectives[REVENUE, j]
        )
    for row in basis.rows:
        total += row["value"] * program.objectives[REVENUE, row["variable"]]
    return total


@inline
def plan_for(planner: Planner, j: int) -> tuple[float, float]:
    """The planned sales X[j] and the expected demand U[j] of the latest solve."""
    program, basis = planner.solver.program, planner.solver.basis
    return allocation_of(program, basis, j), bound_of(program, j)


@inline
def splits_a_class(planner: Planner) -> bool:
    """Whether the plan serves some class in part. Only a basic one can be."""
    rows = planner.solver.basis.rows
    for row in range(len(rows)):
        if rows[row]["variable"] < len(planner.first_demand):
            planned, demand = plan_for(planner, rows[row]["variable"])
            if 0.0 < planned < demand:
                return True
    return False


@inline
def bid_price_of(planner: Planner, resource: int) -> float:
    return dual_of(planner.solver.basis, resource)


@inline
def margin(planner: Planner, j: int, price: float) -> float:
    """A price less the bid prices of class j's resources; exactly 0 at a tie."""
    columns, cost = planner.solver.program.columns, 0.0
    for entry in range(columns.starts[j], columns.starts[j + 1]):
        cost += columns.amounts[entry] * bid_price_of(planner, columns.resources[entry])
    return surplus_over(price, cost)


@inline
def surplus_over(price: float, cost: float) -> float:
    return price - cost if abs(price - cost) > TIE * price else 0.0
