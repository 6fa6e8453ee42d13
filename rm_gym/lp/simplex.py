"""The warm-started re-solver: a bounded, lexicographic dual simplex in revised form.

Between re-solves only capacities and demand change, so the last basis stays dual feasible and is
usually still optimal. Confirming that is over a hundred times faster than a call to HiGHS.
"""

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import signed
from rm_gym.lp.basis import (
    AT_BOUND,
    AT_ZERO,
    BASIC,
    CANCELLATION,
    Basis,
    choose_cold_sides,
    difference,
    exchange,
    list_resources,
    load_column,
    rebuild_inverse,
    reduced_cost,
)
from rm_gym.lp.entering import choose_entering
from rm_gym.lp.program import FEW_RESOURCES, REVENUE, Program, bound_of, num_classes
from rm_gym.lp.shortlist import review_shortlist, start_shortlist
from rm_gym.lp.values import (
    compute_values,
    flip,
    follow_capacities,
    is_still_feasible,
    largest_load,
    move_values,
    rank_row,
)
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import SolverError

_NONE = -1
_TIED_PRIORITY = 1 + 1e-9  # Rounding must not choose between rows.
_MOST_UPDATES = 200  # Then the values are computed afresh.
_MOST_SHORTLISTED_PIVOTS = 300
_SMALL_PIVOT = 1e-5
_NOTABLE_ROW, _LARGE_ROW = 30.0, 1e3
_WEAR = 25
_MOST_CORRECTIONS = 16
# What each attempt puts down to rounding:
_LOAD_ROUNDING = (0.0, 0.0, 1e-15, 1e-13)
_WRONG_SIDE = (1e-11, 1e-10, 1e-9, 1e-9)


@inline
def solve(program: Program, basis: Basis, capacities: Floats) -> None:
    """Move `basis` to the optimum for `capacities` and the program's bounds."""
    for resource in range(len(capacities)):
        program.resources[resource]["capacity"] = capacities[resource]
    is_quick = program.status[0]["is_current"] and len(capacities) <= FEW_RESOURCES
    if not (is_quick and is_still_feasible(program, basis)):
        optimise(program, basis, False)


@kernel
def optimise(program: Program, basis: Basis, cold: bool) -> None:
    """Pivot to the optimum, from the basis or else from a `cold` start."""
    status = program.status[0]
    is_step = status["is_current"] and len(basis.rows) > FEW_RESOURCES and not status["is_wide"]
    if not is_step:
        status["has_shortlist"] = False
    elif len(program.shortlist) > 0 and not status["has_shortlist"]:
        start_shortlist(program, basis)
    # The tie-break rules out cycling in exact arithmetic. Should rounding cause it anyway, or
    # spoil the basis, start cold. Then overlook values that are out of bounds by no more than the
    # rounding of the largest load, and in the end pick rows by Bland's rule.
    for attempt in range(4):
        status["noise_floor"] = _LOAD_ROUNDING[attempt] * largest_load(program) if attempt else 0.0
        if cold or attempt:
            choose_cold_sides(program, basis)
            is_step = status["has_shortlist"] = False
        status["is_short_step"] = is_step
        bland, corrections = attempt == 3, 0
        must_rebuild, must_renew, is_checked = cold or attempt > 0, True, attempt == 0
        for turn in range(1000 + (1000 if bland else 20) * len(program.variables)):
            if must_rebuild:
                if not rebuild_inverse(program, basis):
                    break
                status["is_current"] = False
            if must_renew or must_rebuild:
                _renew_values(program, basis, is_step)
            if turn == _MOST_SHORTLISTED_PIVOTS:
                status["has_shortlist"] = False
            must_rebuild = must_renew = False
            row = _infeasible_row(basis, bland)
            if row != _NONE:
                was_fresh, is_checked = basis.age[0] == 0 and status["updates"] == 0, False
                pivoted, must_rebuild = _pivot(program, basis, row)
                if was_fresh and not pivoted:
                    break
            elif status["updates"] > 0 and not is_step:
                must_renew = True  # Only fresh values end the search.
            elif is_checked or not status["is_wide"]:
                return
            elif corrections == _MOST_CORRECTIONS:
                break
            elif basis.age[0] > 0:
                corrections, must_rebuild = corrections + 1, True
            elif _has_negative_dual(program, basis):
                break
            else:
                corrections += 1
                _refine_duals(program, basis)
                must_renew, is_checked = True, _confirm_sides(program, basis, _WRONG_SIDE[attempt])
    raise SolverError("The LP is too ill-conditioned; bring the usage to similar magnitudes.")


@kernel
def _renew_values(program: Program, basis: Basis, may_update: bool) -> None:
    status = program.status[0]
    if may_update and status["is_current"] and status["updates"] < _MOST_UPDATES:
        follow_capacities(program, basis)
    else:
        compute_values(program, basis)
    for row in range(len(basis.rows)):
        rank_row(program, basis, row)


@inline
def _infeasible_row(basis: Basis, bland: bool) -> int:
    """A row outside its bounds: by steepest edge, or by Bland's rule the lowest variable's."""
    chosen, highest = _NONE, 0.0
    for row in range(len(basis.rows)):
        priority = basis.rows[row]["priority"]
        if bland and priority != 0.0:
            priority = 1.0 / (1.0 + basis.rows[row]["variable"])
        if not priority <= highest * _TIED_PRIORITY:
            chosen, highest = row, priority
    return chosen


@inline
def _pivot(program: Program, basis: Basis, row: int) -> tuple[bool, bool]:
    """Pivot an infeasible row's variable out. Says if it did, and if to rebuild the inverse."""
    leaving = basis.rows[row]["variable"]
    value = basis.rows[row]["value"]
    candidates = program.candidates
    side = AT_ZERO if value < 0.0 else AT_BOUND
    excess = -value if value < 0.0 else value - bound_of(program, leaving)
    width = list_resources(basis.rows_of, row, program.listed_resources)
    place, count, row_size = choose_entering(program, basis, row, width, side, excess)
    if count == 0 or _is_worn(basis):
        return False, True
    entering = signed(candidates[place]["variable"])
    # A small pivot may be nothing but drift, unless the inverse is fresh.
    least = _SMALL_PIVOT * row_size * program.variables[entering]["size"]
    if abs(candidates[place]["slope"]) < least and basis.age[0] > 0:
        return False, True
    for flipping in range(place + 1, count):
        flip(program, basis, signed(candidates[flipping]["variable"]))
    touched = load_column(program, basis, entering)
    if not program.column_rows[row >> 6] >> (row & 63) & 1 or program.pivot_column[row] == 0.0:
        return False, True
    _enter(program, basis, row, side, entering, touched)
    exchange(program, basis, row, entering, touched, width)
    for changed in program.listed_rows[:touched]:
        rank_row(program, basis, changed)
    if program.status[0]["has_shortlist"]:
        review_shortlist(program, basis, program.listed_resources[:width])
    # Leaving an ill-conditioned basis cancels large numbers, and their error would stay behind.
    # That error compounds, so such a pivot also ages the inverse by more than one.
    growth = row_size * program.variables[leaving]["size"]
    if growth > _NOTABLE_ROW:
        basis.age[0] += _WEAR
    return True, growth > _LARGE_ROW or (growth > _NOTABLE_ROW and _is_worn(basis))


@inline
def _enter(
    program: Program, basis: Basis, row: int, side: float, entering: int, count: int
) -> None:
    """Take the row's variable to its bound on `side`, by moving the one whose column is loaded."""
    entry, pivot = basis.rows[row], program.pivot_column[row]
    target, start = program.variables[entry["variable"]], program.variables[entering]
    later, rate = entry["later"], entry["rate"]
    if side == AT_BOUND:
        later, rate = later - target["later"], rate - target["rate"]
    later, rate = later / pivot, rate / pivot
    move_values(program, basis, count, later, rate)
    if basis.places[entering]["side"] == AT_BOUND:
        later, rate = difference(start["later"], -later), difference(start["rate"], -rate)
    entry["later"], entry["rate"] = later, rate
    entry["noise"] *= target["size"] / max(start["size"], 1e-300)
    basis.places[entry["variable"]]["side"], basis.places[entering]["side"] = side, BASIC


@inline
def _is_worn(basis: Basis) -> bool:
    rows = len(basis.rows)
    return bool(basis.age[0] > 50 + 2 * rows + 4 * max(rows - 64, 0))


@inline
def _has_negative_dual(program: Program, basis: Basis) -> bool:
    for resource in range(len(basis.rows)):
        dual = basis.duals[REVENUE, resource]
        if dual["value"] < -CANCELLATION * dual["size"]:
            return True
    return False


@inline
def _refine_duals(program: Program, basis: Basis) -> None:
    """Bring the basic reduced costs to 0, from the error that even a fresh inverse has."""
    for row in range(len(basis.rows)):
        residual, _ = reduced_cost(program, basis, REVENUE, basis.rows[row]["variable"])
        for resource in range(len(basis.rows)):
            basis.duals[REVENUE, resource]["value"] += basis.inverse[resource, row] * residual


@inline
def _confirm_sides(program: Program, basis: Basis, tolerance: float) -> bool:
    """Whether each class is on the bound that its reduced cost asks for; moves those that are not.

    Beside a huge dual, two small prices look tied. The difference shows once that dual has gone.
    """
    confirmed = True
    for j in range(num_classes(program)):
        reduced, size = reduced_cost(program, basis, REVENUE, j)
        if reduced * basis.places[j]["side"] < -tolerance * size:
            basis.places[j]["side"] *= -1.0
            program.status[0]["is_current"] = confirmed = False
    return confirmed
