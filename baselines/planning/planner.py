"""What the LP-based policies share: the latest fluid solution, and a timetable of re-solves."""

from typing import NamedTuple

import numpy as np

from rm_gym.lp.basis import REVENUE, copy_basis
from rm_gym.lp.fluid import Solver, new_solver
from rm_gym.lp.simplex import solve
from rm_gym.model.forecast import Forecast, fill_demand_after
from rm_gym.model.network import copy_into, cost_of
from rm_gym.model.problem import Problem, forecast_of
from rm_gym.simulation.policy import Ledger, note_resolve
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import whole_number
from rm_gym.support.jit import expand, inline

# Amounts this close, in relative terms, are tied: they differ only by rounding.
TIE = 1e-9


class Planner(NamedTuple):
    solver: Solver
    forecast: Forecast
    first_bounds: Floats
    first_solution: Floats


def new_planner(problem: Problem) -> Planner:
    solver = new_solver(problem)
    bounds, solution = solver.program.bounds, solver.program.solution
    return Planner(solver, forecast_of(problem), frozen(bounds.copy()), frozen(solution.copy()))


@inline
def restart_plan(planner: Planner) -> None:
    """Go back to the solution at time 0."""
    program, basis, root = planner.solver
    copy_basis(basis, root)
    copy_into(program.bounds, planner.first_bounds)
    copy_into(program.solution, planner.first_solution)


@expand
def replan(planner: Planner, time: float, ledger: Ledger) -> None:
    """Solve the fluid LP for the capacity left and the demand expected after `time`."""
    program, basis, _ = planner.solver
    fill_demand_after(planner.forecast, time, program.bounds)
    solve(program, basis, ledger.remaining)
    note_resolve(ledger, time)


@inline
def plan_for(planner: Planner, j: int) -> tuple[float, float]:
    """The planned sales X[j] and the expected demand U[j] of the latest solve."""
    return planner.solver.program.solution[j], planner.solver.program.bounds[j]


@inline
def bid_price_of(planner: Planner, resource: int) -> float:
    return float(planner.solver.basis.duals[REVENUE, resource])


@inline
def margin(planner: Planner, j: int) -> float:
    return margin_at(planner, j, planner.solver.basis.duals[REVENUE])


@inline
def margin_at(planner: Planner, j: int, bids: Floats) -> float:
    """The price of class j less the bid prices of its resources; exactly 0 at a tie."""
    program = planner.solver.program
    price: float = program.objectives[REVENUE, j]
    surplus = price - cost_of(program.columns, j, bids)
    return surplus if abs(surplus) > TIE * price else 0.0


@inline
def planned_share(planner: Planner, j: int) -> float:
    """X[j] / U[j]. For a class that the plan did not expect, bid prices make it 0 or 1."""
    planned, demand = plan_for(planner, j)
    if demand > 0.0:
        return planned / demand
    return 1.0 if margin(planner, j) >= 0.0 else 0.0


class Timetable(NamedTuple):
    """Times to re-solve. Each takes effect at the first request at or after it."""

    times: Floats
    stage: Ints  # [1] how many have passed


def timetable(times: Floats) -> Timetable:
    return Timetable(frozen(np.array(times, dtype=np.float64)), np.zeros(1, np.int64))


def evenly_spaced(resolves: int) -> Timetable:
    resolves = whole_number("resolves", resolves, most=100_000)
    return timetable(np.arange(1, resolves + 1) / (resolves + 1))


@inline
def is_due(table: Timetable, time: float) -> bool:
    """Move on to `time`, and say whether that passed a time to re-solve."""
    due = False
    while table.stage[0] < len(table.times) and table.times[table.stage[0]] <= time:
        table.stage[0] += 1
        due = True
    return due
