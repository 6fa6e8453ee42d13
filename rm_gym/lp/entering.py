"""Which variable enters the basis: the long-step, lexicographic ratio test."""

import math

from rm_gym.lp.basis import CANCELLATION, OBJECTIVES, REVENUE, Basis, Program
from rm_gym.support.jit import inline, subroutine

_SLOPE_NOISE = 1e-12
_DUAL_NOISE = 1e-13


@subroutine
def choose_entering(
    program: Program, basis: Basis, excess: float, row_size: float
) -> tuple[int, int]:
    """Repair the pivot row's `excess` with the cheapest variables.

    Returns the entering variable's place among the candidates, and their count. Those after it are
    cheaper but too small for the whole repair; they only flip to their other bound.
    """
    candidates = program.candidates
    count = place = _list_candidates(program, basis, row_size)
    while place > 0 and excess > 0.0:
        _move_cheapest_last(program, basis, place)
        place -= 1
        excess -= abs(candidates.slopes[place]) * program.bounds[candidates.variables[place]]
    return place, count


@inline
def _list_candidates(program: Program, basis: Basis, row_size: float) -> int:
    """The variables that repair the row when moved off their bound."""
    rows, candidates = program.rows, program.candidates
    for resource in range(len(program.pivot_row)):
        weight = program.pivot_row[resource]
        if weight != 0.0:
            for entry in range(rows.starts[resource], rows.starts[resource + 1]):
                candidates.sums[rows.resources[entry]] += weight * rows.amounts[entry]
                candidates.sum_sizes[rows.resources[entry]] += abs(weight) * rows.amounts[entry]
    count = 0
    for resource in range(len(program.pivot_row)):
        if program.pivot_row[resource] != 0.0:
            for entry in range(rows.starts[resource], rows.starts[resource + 1]):
                variable = rows.resources[entry]
                slope, size = candidates.sums[variable], candidates.sum_sizes[variable]
                candidates.sums[variable] = candidates.sum_sizes[variable] = 0.0
                noise = max(CANCELLATION * size, _SLOPE_NOISE * row_size * program.sizes[variable])
                # Written either way and kept by counting, which needs no unpredictable branch.
                candidates.variables[count], candidates.slopes[count] = variable, slope
                count += slope * basis.sides[variable] > noise
    for place in range(count):
        variable, slope = candidates.variables[place], candidates.slopes[place]
        ratio, size = _ratio(program, basis, REVENUE, variable, slope)
        candidates.floors[place] = ratio - _DUAL_NOISE * size
    return count


@inline
def _move_cheapest_last(program: Program, basis: Basis, count: int) -> None:
    variables, slopes, floors, _, _ = program.candidates
    best, ceiling = 0, math.inf
    for place in range(count):
        if floors[place] > ceiling:
            continue
        variable, slope = variables[place], slopes[place]
        if place == 0 or _cheaper(program, basis, variable, slope, variables[best], slopes[best]):
            ratio, size = _ratio(program, basis, REVENUE, variable, slope)
            best, ceiling = place, ratio + _DUAL_NOISE * size
    last = count - 1
    variables[best], variables[last] = variables[last], variables[best]
    slopes[best], slopes[last] = slopes[last], slopes[best]
    floors[best], floors[last] = floors[last], floors[best]


@inline
def _cheaper(
    program: Program, basis: Basis, variable: int, slope: float, rival: int, rival_slope: float
) -> bool:
    for objective in range(OBJECTIVES):
        ratio, size = _ratio(program, basis, objective, variable, slope)
        rival_ratio, rival_size = _ratio(program, basis, objective, rival, rival_slope)
        if abs(ratio - rival_ratio) > _DUAL_NOISE * (size + rival_size):
            return ratio < rival_ratio
    return False


@inline
def _ratio(
    program: Program, basis: Basis, objective: int, variable: int, slope: float
) -> tuple[float, float]:
    """The reduced cost per unit of repair, and the summed size of its terms."""
    columns = program.columns
    reduced = program.objectives[objective, variable]
    size = abs(reduced)
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        resource = columns.resources[entry]
        reduced -= columns.amounts[entry] * basis.duals[objective, resource]
        size += columns.amounts[entry] * basis.dual_sizes[objective, resource]
    return reduced / slope, size / abs(slope)
