"""The warm-started re-solver: a bounded, lexicographic dual simplex in revised form.

Between re-solves only capacities and demand change, so the last basis stays dual feasible and is
usually still optimal. Confirming that is over a hundred times faster than a call to HiGHS.
"""

import math

from rm_gym.lp.basis import (
    AT_BOUND,
    AT_ZERO,
    BASIC,
    Basis,
    Program,
    difference,
    exchange,
    load_column,
    num_classes,
    rebuild_inverse,
    start_cold,
)
from rm_gym.lp.entering import choose_entering
from rm_gym.model.network import cost_of
from rm_gym.support.arrays import Floats
from rm_gym.support.jit import expand, inline, subroutine

_NONE = -1
_PRIMAL_NOISE = 1e-12
_SMALL_PIVOT = 1e-5
_NOTABLE_ROW, _LARGE_ROW = 30.0, 1e3
_WEAR = 25


@expand
def solve(program: Program, basis: Basis, capacities: Floats) -> None:
    """Move `basis` to the optimum for `capacities` and `program.bounds`, and write the solution."""
    _compute_values(program, basis, capacities)
    if _infeasible_row(program, basis, False) != _NONE:
        _restore_feasibility(program, basis, capacities)
    _write_basic_values(program, basis)


@inline
def _write_basic_values(program: Program, basis: Basis) -> None:
    for row in range(len(basis.variables)):
        variable, value = basis.variables[row], program.values[row]
        # Policies ask whether X is exactly 0 or U.
        if value <= program.noise[row]:
            value = 0.0
        elif value >= program.bounds[variable] - program.noise[row]:
            value = program.bounds[variable]
        program.solution[variable] = value


@inline
def _compute_values(program: Program, basis: Basis, capacities: Floats) -> None:
    """Set the solution's variables that are on a bound, and find the basic ones' values."""
    solution, values, noise = program.solution, program.values, program.noise
    for variable in range(len(solution)):
        solution[variable] = program.bounds[variable] if basis.sides[variable] == AT_BOUND else 0.0
    for row in range(len(values)):
        values[row] = noise[row] = 0.0
    for resource in range(len(values)):
        load = cost_of(program.rows, resource, solution)
        spare, error = capacities[resource] - load, _PRIMAL_NOISE * (capacities[resource] + load)
        for row in range(len(values)):
            weight = basis.inverse[resource, row]
            values[row] += weight * spare
            noise[row] += abs(weight) * error


@inline
def _infeasible_row(program: Program, basis: Basis, bland: bool) -> int:
    """A row outside its bounds: by steepest edge, or by Bland's rule the lowest variable's."""
    chosen, highest = _NONE, 0.0
    for row in range(len(basis.variables)):
        variable, value = basis.variables[row], program.values[row]
        excess = max(-value, value - program.bounds[variable])
        if not excess <= program.noise[row]:
            length = 0.0
            for resource in range(len(basis.variables)):
                length += basis.inverse[resource, row] ** 2
            priority = 1.0 / (1.0 + variable) if bland else excess / math.sqrt(length)
            if not priority <= highest:
                chosen, highest = row, priority
    return chosen


@subroutine
def _restore_feasibility(program: Program, basis: Basis, capacities: Floats) -> None:
    # The tie-break rules out cycling in exact arithmetic. Should rounding cause it anyway, or
    # spoil the basis, start cold and pick rows by another rule.
    for bland in (False, True):
        updated = False  # Pivots update the values; only fresh ones can end the search.
        for _ in range(1000 + (1000 if bland else 20) * len(program.bounds)):
            row = _infeasible_row(program, basis, bland)
            if row == _NONE:
                if not updated:
                    return
            elif _pivot(program, basis, row):
                updated = True
                continue
            elif basis.age[0] > 0:
                rebuild_inverse(program, basis)
            else:
                break
            _compute_values(program, basis, capacities)
            updated = False
        start_cold(program, basis)
        _compute_values(program, basis, capacities)
    raise ArithmeticError("The LP is too ill-conditioned; bring the usage to similar magnitudes.")


@expand
def _pivot(program: Program, basis: Basis, row: int) -> bool:
    """Pivot an infeasible row's variable out. False if the inverse needs rebuilding first."""
    leaving, candidates = basis.variables[row], program.candidates
    side = AT_ZERO if program.values[row] < 0.0 else AT_BOUND
    target = program.bounds[leaving] if side == AT_BOUND else 0.0
    row_size = 0.0
    for resource in range(len(basis.variables)):
        weight = program.pivot_row[resource] = -side * basis.inverse[resource, row]
        row_size = max(row_size, abs(weight) / program.sizes[num_classes(program) + resource])
    place, count = choose_entering(program, basis, abs(program.values[row] - target), row_size)
    if count == 0 or _is_worn(basis):
        return False
    entering = candidates.variables[place]
    # A small pivot may be nothing but drift, unless the inverse is fresh.
    small = abs(candidates.slopes[place]) < _SMALL_PIVOT * row_size * program.sizes[entering]
    if small and basis.age[0] > 0:
        return False
    for flipping in candidates.variables[place + 1 : count]:
        load_column(program, basis, flipping)
        basis.sides[flipping] = -basis.sides[flipping]
        _move_values(program, basis.sides[flipping] * program.bounds[flipping])
    load_column(program, basis, entering)
    step = (program.values[row] - target) / program.pivot_column[row]
    _move_values(program, step)
    start = program.bounds[entering] if basis.sides[entering] == AT_BOUND else 0.0
    program.values[row] = difference(start, -step)
    basis.sides[leaving], basis.sides[entering] = side, BASIC
    exchange(program, basis, row, entering)
    # Leaving an ill-conditioned basis cancels large numbers, and their error would stay behind.
    # That error compounds, so such a pivot also ages the inverse by more than one.
    growth = row_size * program.sizes[leaving]
    if growth > _NOTABLE_ROW:
        basis.age[0] += _WEAR
    if growth > _LARGE_ROW or (growth > _NOTABLE_ROW and _is_worn(basis)):
        rebuild_inverse(program, basis)
        program.values[:] = 0.0  # The rows have moved. Looking feasible gets them recomputed.
    return True


@inline
def _is_worn(basis: Basis) -> bool:
    return bool(basis.age[0] > 50 + 2 * len(basis.variables))


@inline
def _move_values(program: Program, step: float) -> None:
    """Follow a rise of `step` in the variable whose column is loaded."""
    for row in range(len(program.values)):
        program.values[row] = difference(program.values[row], step * program.pivot_column[row])
