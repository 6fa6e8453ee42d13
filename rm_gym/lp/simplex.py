"""The warm-started re-solver: a bounded, lexicographic dual simplex in revised form.

Between re-solves only capacities and demand change, so the last basis stays dual feasible and is
usually still optimal. Confirming that is over a hundred times faster than a call to HiGHS.
"""

from rm_gym.lp.basis import (
    AT_BOUND,
    AT_ZERO,
    BASIC,
    CANCELLATION,
    OBJECTIVES,
    Basis,
    Program,
    exchange,
    load_column,
    num_classes,
    rebuild_inverse,
    start_cold,
)
from rm_gym.support.arrays import Floats
from rm_gym.support.jit import expand, inline, subroutine

_NONE = -1
_PRIMAL_NOISE = 1e-12
_DUAL_NOISE = 1e-13
_SMALL_PIVOT = 1e-5
_LARGE_ROW = 1e3


@expand
def solve(program: Program, basis: Basis, capacities: Floats) -> None:
    """Move `basis` to the optimum for `capacities` and `program.bounds`, and write the solution."""
    if _infeasible_row(program, basis, capacities, False) != _NONE:
        _restore_feasibility(program, basis, capacities)
    _write_solution(program, basis)


@inline
def _write_solution(program: Program, basis: Basis) -> None:
    for j in range(num_classes(program)):
        program.solution[j] = program.bounds[j] if basis.sides[j] == AT_BOUND else 0.0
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
    columns, load, values, noise = program.columns, program.load, program.values, program.noise
    for row in range(len(values)):
        load[row] = values[row] = noise[row] = 0.0
    for j in range(num_classes(program)):
        if basis.sides[j] == AT_BOUND:
            for entry in range(columns.starts[j], columns.starts[j + 1]):
                load[columns.resources[entry]] += columns.amounts[entry] * program.bounds[j]
    for resource in range(len(values)):
        spare = capacities[resource] - load[resource]
        error = _PRIMAL_NOISE * (capacities[resource] + load[resource])
        for row in range(len(values)):
            weight = basis.inverse[resource, row]
            values[row] += weight * spare
            noise[row] += abs(weight) * error


@inline
def _infeasible_row(program: Program, basis: Basis, capacities: Floats, bland: bool) -> int:
    """The row furthest outside its bounds or, by Bland's rule, that of the lowest variable."""
    _compute_values(program, basis, capacities)
    chosen, highest = _NONE, 0.0
    for row in range(len(basis.variables)):
        variable, value = basis.variables[row], program.values[row]
        excess = max(-value, value - program.bounds[variable])
        if not excess <= program.noise[row]:
            priority = 1.0 / (1.0 + variable) if bland else excess
            if not priority <= highest:
                chosen, highest = row, priority
    return chosen


@subroutine
def _restore_feasibility(program: Program, basis: Basis, capacities: Floats) -> None:
    # The tie-break rules out cycling in exact arithmetic. Should rounding cause it anyway, or
    # spoil the basis, start again with the rule that is slow but sure.
    for bland in (False, True):
        for _ in range(1000 + (1000 if bland else 20) * len(program.bounds)):
            row = _infeasible_row(program, basis, capacities, bland)
            if row == _NONE:
                return
            if not _pivot(program, basis, row):
                break
        start_cold(program, basis)
    raise ArithmeticError("The LP is too ill-conditioned; bring the usage to similar magnitudes.")


@expand
def _pivot(program: Program, basis: Basis, row: int) -> bool:
    side = AT_ZERO if program.values[row] < 0.0 else AT_BOUND
    row_size = 0.0
    for resource in range(len(basis.variables)):
        weight = program.pivot_row[resource] = -side * basis.inverse[resource, row]
        row_size = max(row_size, abs(weight) / program.sizes[num_classes(program) + resource])
    entering, slope = _entering_variable(program, basis, row_size)
    doubtful = entering == _NONE or abs(slope) < _SMALL_PIVOT * row_size * program.sizes[entering]
    if doubtful and basis.age[0] > 0:
        # A small pivot may be nothing but drift. Look again with a fresh inverse.
        rebuild_inverse(program, basis)
        return True
    if entering == _NONE:
        return False
    # Leaving an ill-conditioned basis cancels large numbers, and their error would stay behind.
    lossy = row_size * program.sizes[basis.variables[row]] > _LARGE_ROW
    basis.sides[basis.variables[row]] = side
    basis.sides[entering] = BASIC
    load_column(program, basis, entering)
    exchange(program, basis, row, entering)
    if lossy or basis.age[0] > 50 + 2 * len(basis.variables):
        rebuild_inverse(program, basis)
    return True


@inline
def _entering_variable(program: Program, basis: Basis, row_size: float) -> tuple[int, float]:
    """The ratio test: of the variables that can repair the pivot row, the cheapest."""
    columns = program.columns
    best, best_slope = _NONE, 0.0
    for variable in range(len(program.bounds)):
        slope = size = 0.0
        for entry in range(columns.starts[variable], columns.starts[variable + 1]):
            term = columns.amounts[entry] * program.pivot_row[columns.resources[entry]]
            slope += term
            size += abs(term)
        noise = max(CANCELLATION * size, _PRIMAL_NOISE * row_size * program.sizes[variable])
        repairs = slope * basis.sides[variable] > noise
        if repairs and (
            best == _NONE or _cheaper(program, basis, variable, slope, best, best_slope)
        ):
            best, best_slope = variable, slope
    return best, best_slope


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
