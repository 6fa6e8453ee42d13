"""One pivot of the dual simplex: a variable that is out of its bounds leaves the basis.

This is steps 3 to 5 of the method in simplex.py. Each pivot adds rounding error to the inverse,
which the basis counts as *wear*. When there is too much, or the numbers look wrong, the pivot asks
for the inverse to be rebuilt.
"""

from rm_gym.compiling import inline
from rm_gym.compiling.bits import signed
from rm_gym.lp.basis import AT_BOUND, AT_ZERO, BASIC, Basis
from rm_gym.lp.entering import choose_entering
from rm_gym.lp.inverse import exchange, list_resources, load_column
from rm_gym.lp.program import Program, bound_of
from rm_gym.lp.rounding import difference
from rm_gym.lp.shortlist import review_shortlist
from rm_gym.lp.values import flip, move_values, rank_row
from rm_gym.support.arrays import TINY

_SMALL_PIVOT = 1e-5  # This is relative to the row size times the column size; see entering.py.

# A pivot's growth is the row size times the leaving variable's column size.
_ROUGH_GROWTH = 30.0  # Above this, the pivot adds `_ROUGH_WEAR`.
_RUINOUS_GROWTH = 1e3  # Above this, the inverse is rebuilt at once.
_ROUGH_WEAR = 25

# The wear that an inverse may have. A larger one gets more, since it takes longer to rebuild.
_WEAR_ALLOWED = 50
_WEAR_PER_ROW = 2
_MANY_ROWS = 64
_EXTRA_WEAR_PER_ROW = 4  # This is for each row beyond `_MANY_ROWS`.


@inline
def pivot_out(program: Program, basis: Basis, row: int) -> tuple[bool, bool]:
    """Take the variable of an infeasible row out of the basis, onto the bound that it breaks.

    Return whether the pivot was made, and whether the inverse must be rebuilt before the next.
    """
    leaving = basis.rows[row]["variable"]
    value = basis.rows[row]["value"]
    if value < 0.0:
        side = AT_ZERO
        excess = -value
    else:
        side = AT_BOUND
        excess = value - bound_of(program, leaving)

    resource_count = list_resources(basis.nonzero_rows, row, program.listed_resources)
    place, count, row_size = choose_entering(program, basis, row, resource_count, side, excess)
    # Selling nothing is always feasible, so only rounding error can leave no candidate.
    if count == 0 or _is_worn(basis):
        return False, True
    candidates = program.candidates
    entering = signed(candidates[place]["variable"])
    # A small pivot may be nothing but rounding error, unless the inverse is fresh.
    least_pivot = _SMALL_PIVOT * row_size * program.variables[entering]["column_size"]
    if abs(candidates[place]["slope"]) < least_pivot and basis.wear[0] > 0:
        return False, True

    for flipping in range(place + 1, count):
        flip(program, basis, signed(candidates[flipping]["variable"]))
    row_count = load_column(program, basis, entering)
    # The pivot was not 0 when summed along its row, so it must not be when summed down its column.
    row_bit = program.pivot_column_rows[row >> 6] >> (row & 63) & 1
    if row_bit == 0 or program.pivot_column[row] == 0.0:
        return False, True
    _move_to_side(program, basis, row, side, entering, row_count)
    exchange(program, basis, row, entering, row_count, resource_count)
    for changed_row in program.listed_rows[:row_count]:
        rank_row(program, basis, changed_row)
    if program.status[0]["has_shortlist"]:
        review_shortlist(program, basis, program.listed_resources[:resource_count])

    # Leaving an ill-conditioned basis cancels large numbers, and their error stays behind.
    growth = row_size * program.variables[leaving]["column_size"]
    if growth > _ROUGH_GROWTH:
        basis.wear[0] += _ROUGH_WEAR
        return True, growth > _RUINOUS_GROWTH or _is_worn(basis)
    return True, False


@inline
def _move_to_side(
    program: Program, basis: Basis, row: int, side: float, entering: int, row_count: int
) -> None:
    """Move the entering variable just so far that the row's variable reaches `side`.

    The entering variable's column must be loaded. The row then holds that variable's value, and
    both variables have their new sides. Every value has two parts; see program.py.
    """
    leaving_row = basis.rows[row]
    pivot = program.pivot_column[row]
    leaving_bound = program.variables[leaving_row["variable"]]
    entering_bound = program.variables[entering]

    # The entering variable rises by the leaving one's distance from its side, over the pivot.
    base = leaving_row["base"]
    rate = leaving_row["rate"]
    if side == AT_BOUND:
        base -= leaving_bound["base"]
        rate -= leaving_bound["rate"]
    base /= pivot
    rate /= pivot
    move_values(program, basis, row_count, base, rate)

    # Its new value is that rise, which may be negative, plus the value that it had on its side.
    if basis.variables[entering]["side"] == AT_BOUND:
        base = difference(entering_bound["base"], -base)
        rate = difference(entering_bound["rate"], -rate)
    leaving_row["base"] = base
    leaving_row["rate"] = rate
    # The row's noise carries over, in the units of the entering variable.
    leaving_row["noise"] *= leaving_bound["column_size"] / max(entering_bound["column_size"], TINY)
    basis.variables[leaving_row["variable"]]["side"] = side
    basis.variables[entering]["side"] = BASIC


@inline
def _is_worn(basis: Basis) -> bool:
    """Say whether the inverse is due to be rebuilt."""
    rows = len(basis.rows)
    allowed = _WEAR_ALLOWED + _WEAR_PER_ROW * rows + _EXTRA_WEAR_PER_ROW * max(rows - _MANY_ROWS, 0)
    return bool(basis.wear[0] > allowed)
