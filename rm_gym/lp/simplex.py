"""The re-solver: a dual simplex with bounded variables, which starts from the last basis.

The LP chooses the sales x of each class, and leaves a slack s of each resource:

    maximise    prices · x
    subject to  usage @ x + s = capacities,    0 <= x <= demand,    s >= 0.

A basis makes one variable per resource basic, and puts every other at zero or at its upper bound.
The basis is *dual feasible* if every variable at its bound has a reduced cost of at least 0, and
every variable at zero has one of at most 0. It is optimal if, besides, every basic variable is
within its bounds. The dual simplex keeps the first property, and works towards the second:

1. Compute the basic variables' values (values.py).
2. Choose the leaving row: the one that is furthest out of bounds, by dual steepest edge. If all are
   within their bounds, stop.
3. Choose the entering variable: the one that repairs this row at the least loss of revenue. Cheaper
   ones that are too small for the whole repair flip to their other bound (entering.py).
4. Move the entering variable until the leaving one is on the bound that it broke (pivot.py).
5. Update the inverse of the basis and the duals (inverse.py), and go back to step 2.

Take 50 seats, and two classes with prices 130 and 90 and demands 30 and 60. A *cold* start serves
all demand, so the slack is basic, at 50 - 90 = -40. The slack leaves, and the class that pays 90 is
the cheaper to cut, so it enters at 60 - 40 = 20. That is optimal, and a seat's dual is 90.

Between re-solves only the capacities and the demand change. Neither affects a reduced cost, so the
last basis stays dual feasible, and is usually still optimal. Confirming that is over a hundred
times faster than a call to HiGHS.

These LPs are full of ties. We break them lexicographically, by two further objectives (program.py),
so the optimum is unique and in exact arithmetic the method cannot cycle. Should rounding make it
cycle anyway, or spoil the basis, the solver makes a new attempt, from a cold start. The third and
fourth attempts overlook values that are out of bounds by no more than the rounding of the largest
load, and the fourth picks rows by Bland's rule.
"""

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import list_members, set_member, signed
from rm_gym.lp.basis import AnyBasis, Basis, choose_cold_sides
from rm_gym.lp.checking import confirm_sides, has_negative_dual, refine_duals
from rm_gym.lp.inverse import rebuild_inverse
from rm_gym.lp.pivot import pivot_out
from rm_gym.lp.program import FEW_RESOURCES, Program
from rm_gym.lp.shortlist import start_shortlist
from rm_gym.lp.values import (
    compute_values,
    follow_capacities,
    is_still_feasible,
    largest_load,
    rank_row,
)
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import SolverError

_NO_ROW = -1
_CLEARLY_HIGHER = 1 + 1e-9  # Rounding must not choose between rows of equal priority.
_MOST_UPDATES = 200  # After this many, the values are computed afresh.
_MOST_SHORTLISTED_TURNS = 300  # A solve that takes more turns drops the shortlist.
_MOST_CORRECTIONS = 16  # An attempt gives up if checking its answer takes more rounds.

# An attempt gives up after a number of turns, each of which makes at most one pivot.
_BASE_TURNS = 1000
_TURNS_PER_VARIABLE = 20
_BLAND_TURNS_PER_VARIABLE = 1000

_ATTEMPTS = 4
# By attempt, the share of the largest load by which a value may be out of bounds.
_LOAD_ROUNDING = (0.0, 0.0, 1e-15, 1e-13)
# By attempt, the share of its magnitude by which a reduced cost may have the wrong sign.
_SIDE_TOLERANCE = (1e-11, 1e-10, 1e-9, 1e-9)


@inline
def solve(program: Program, basis: Basis, capacities: Floats) -> None:
    """Move the basis to the optimum for these capacities and the program's bounds."""
    for resource in range(len(capacities)):
        program.resources[resource]["capacity"] = capacities[resource]
    can_check_quickly = program.status[0]["is_current"] and len(capacities) <= FEW_RESOURCES
    if not (can_check_quickly and is_still_feasible(program, basis)):
        optimise(program, basis, False)


@inline
def refresh_and_check_optimal(program: Program, basis: AnyBasis) -> bool:
    """Compute the basic values afresh, and say whether `optimise` would leave the basis as it is.

    Either way, a later call of `optimise` starts afresh too.
    """
    status = program.status[0]
    status["noise_floor"] = 0.0
    compute_values(program, basis)
    status["is_current"] = False
    is_feasible = True
    for row in range(len(basis.rows)):
        rank_row(program, basis, row)
        is_feasible &= basis.rows[row]["priority"] == 0.0
    return is_feasible


@kernel
def optimise(program: Program, basis: Basis, cold: bool) -> None:
    """Move the basis to the optimum for the program's capacities and bounds.

    With `cold`, what the basis holds is ignored. Raise `SolverError` if every attempt fails.
    """
    status = program.status[0]
    # On a large network where only the capacities and the clock have changed, few values change.
    # Such a solve is incremental: it updates the values of the last one, and uses the shortlist.
    is_incremental = (
        status["is_current"] and len(basis.rows) > FEW_RESOURCES and not status["is_wide"]
    )
    if not is_incremental:
        status["has_shortlist"] = False
    elif len(program.shortlist) > 0 and not status["has_shortlist"]:
        start_shortlist(program, basis)

    for attempt in range(_ATTEMPTS):
        status["noise_floor"] = 0.0
        if attempt > 0:
            status["noise_floor"] = _LOAD_ROUNDING[attempt] * largest_load(program)
        starts_cold = cold or attempt > 0
        if starts_cold:
            choose_cold_sides(program, basis)
            status["has_shortlist"] = False
            is_incremental = False
        status["is_incremental"] = is_incremental
        if _reach_optimum(program, basis, attempt, starts_cold, is_incremental):
            return
    raise SolverError("The LP is too ill-conditioned; bring the usage to similar magnitudes.")


@inline
def _reach_optimum(
    program: Program, basis: Basis, attempt: int, starts_cold: bool, is_incremental: bool
) -> bool:
    """Make one attempt to pivot to the optimum, and say whether it succeeded."""
    status = program.status[0]
    uses_bland = attempt == _ATTEMPTS - 1
    turns_per_variable = _BLAND_TURNS_PER_VARIABLE if uses_bland else _TURNS_PER_VARIABLE
    must_rebuild = starts_cold
    must_renew_values = True
    is_checked = attempt == 0  # The basis that a solve begins with needs no check.
    corrections = 0
    for turn in range(_BASE_TURNS + turns_per_variable * len(program.variables)):
        if must_rebuild:
            if not rebuild_inverse(program, basis):
                return False
            status["is_current"] = False
        if must_renew_values or must_rebuild:
            _renew_values(program, basis, is_incremental)
        if turn == _MOST_SHORTLISTED_TURNS:
            status["has_shortlist"] = False
        must_rebuild = False
        must_renew_values = False

        row = _leaving_row(program, basis, uses_bland)
        if row != _NO_ROW:
            was_fresh = basis.wear[0] == 0 and status["updates"] == 0
            is_checked = False
            has_pivoted, must_rebuild = pivot_out(program, basis, row)
            if was_fresh and not has_pivoted:  # Rebuilding would only give the same numbers.
                return False
        elif status["updates"] > 0 and not is_incremental:
            must_renew_values = True  # Only fresh values end the search.
        elif is_checked or not status["is_wide"]:
            return True
        # The basis looks optimal, but the LP is wide, so the other branches check the answer.
        elif corrections == _MOST_CORRECTIONS:
            return False
        elif basis.wear[0] > 0:
            corrections += 1
            must_rebuild = True
        elif has_negative_dual(basis):
            return False
        else:
            corrections += 1
            refine_duals(program, basis)
            is_checked = confirm_sides(program, basis, _SIDE_TOLERANCE[attempt])
            must_renew_values = True
    return False


@kernel
def _renew_values(program: Program, basis: Basis, may_update: bool) -> None:
    """Bring every row's value and priority up to date with the capacities and the clock."""
    status = program.status[0]
    if may_update and status["is_current"] and status["updates"] < _MOST_UPDATES:
        follow_capacities(program, basis)
    else:
        compute_values(program, basis)
    for row in range(len(basis.rows)):
        rank_row(program, basis, row)


@inline
def _leaving_row(program: Program, basis: Basis, uses_bland: bool) -> int:
    """Return the infeasible row of the highest priority, or `_NO_ROW` if all are feasible.

    Bland's rule takes the infeasible row whose variable has the lowest index instead.
    """
    chosen = _NO_ROW
    highest = 0.0
    suspect_count = list_members(program.suspect_rows, program.spare_list)
    for place in range(suspect_count):
        row = signed(program.spare_list[place])
        priority = basis.rows[row]["priority"]
        if priority == 0.0:
            set_member(program.suspect_rows, row, False)
            continue
        if uses_bland:
            priority = 1.0 / (1.0 + basis.rows[row]["variable"])
        # Unlike `>`, this is true of NaN, which must not pass for feasible.
        if not priority <= highest * _CLEARLY_HIGHER:
            chosen = row
            highest = priority
    return chosen
