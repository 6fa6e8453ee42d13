"""Using, updating and rebuilding the inverse of the basis, and the duals with it.

We store B⁻¹ itself, and no factorisation. Say that a variable with the column a enters the basis in
row p. Its *pivot column* is w = B⁻¹ a, and the *pivot* is w[p]. With d its reduced cost, and the
old B⁻¹ on every right side:

    duals          y      += d * B⁻¹[p] / w[p]
    other rows     B⁻¹[i] -= w[i] * B⁻¹[p] / w[p]
    leaving row    B⁻¹[p]  = B⁻¹[p] / w[p]

On a large network B⁻¹ is nearly all zeros. Sets of bits mark the other cells, and every operation
skips what they leave out. So a pivot needs two lists in the program's work space: `load_column`
lists the rows at which w may not be 0, and `list_resources` the resources at which B⁻¹[p] is not.
"""

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import list_members, lowest_bit, signed
from rm_gym.lp.basis import BASIC, Basis
from rm_gym.lp.program import OBJECTIVES, REVENUE, Program, num_classes
from rm_gym.lp.rounding import difference
from rm_gym.support.arrays import Floats, Indices, Ints

# A dual is stale once its magnitude is this many times its value.
_STALE_RATIO = 200.0
_STALE_RATIO_IF_INCREMENTAL = 1e4


@kernel
def load_column(program: Program, basis: Basis, variable: int) -> int:
    """Write a variable's pivot column, list the rows that it touches, and return their count.

    The pivot column's other rows are left with whatever they held.
    """
    columns = program.columns
    touched = program.pivot_column_rows
    first = columns.starts[variable]
    end = columns.starts[variable + 1]
    for word in range(len(touched)):
        touched[word] = 0
        for entry in range(first, end):
            touched[word] |= basis.nonzero_rows[columns.resources[entry], word]
    row_count = list_members(touched, program.listed_rows)
    for row in program.listed_rows[:row_count]:
        total = 0.0
        for entry in range(first, end):
            term = columns.amounts[entry] * basis.inverse[columns.resources[entry], row]
            total = difference(total, -term)
        program.pivot_column[row] = total
    return row_count


@inline
def list_resources(nonzero_rows: Ints, row: int, out: Indices) -> int:
    """Write the resources at which a row of the inverse is not 0, and return their count."""
    count = np.uint64(0)
    word = np.uint64(row >> 6)  # A word has 2⁶ = 64 bits.
    bit = row & 63
    for resource in range(len(nonzero_rows)):
        # Each is written, and kept only if the count moves on. That needs no branch.
        out[count] = resource
        count += np.uint64(nonzero_rows[resource, word] >> bit & 1)
    return signed(count)


@kernel
def exchange(
    program: Program,
    basis: Basis,
    leaving_row: int,
    entering: int,
    row_count: int,
    resource_count: int,
) -> None:
    """Put the entering variable into the leaving row, and update the duals and the inverse.

    The variable's column must be loaded, and the row's resources listed; the counts are those of
    the two lists. The caller sees to the sides and the values.
    """
    rows = program.listed_rows[:row_count]
    resources = program.listed_resources[:resource_count]
    pivot = program.pivot_column[leaving_row]
    for objective in range(OBJECTIVES):
        # Taking the reduced cost from the pivot column keeps the old duals' error out of the step.
        cost, magnitude = _basic_objective(program, basis, objective, program.pivot_column, rows)
        price = program.objectives[objective, entering]
        step = (price - cost) / pivot
        step_magnitude = (abs(price) + magnitude) / abs(pivot)
        for resource in resources:
            weight = basis.inverse[resource, leaving_row]
            dual = basis.duals[objective, resource]
            dual["value"] += weight * step
            dual["magnitude"] += abs(weight) * step_magnitude
    basis.rows[leaving_row]["variable"] = entering
    basis.variables[entering]["row"] = leaving_row
    basis.wear[0] += 1
    _eliminate(program, basis, leaving_row, pivot, rows, resources)
    _renew_stale_duals(program, basis, resources)


@inline
def _eliminate(
    program: Program,
    basis: Basis,
    leaving_row: int,
    pivot: float,
    rows: Indices,
    resources: Indices,
) -> None:
    """Update the inverse for a pivot, with its sets of bits and the rows' edge weights."""
    column = program.pivot_column
    for row in rows:
        program.edge_weight_changes[row] = 0.0
    column[leaving_row] = 0.0  # The subtraction below then leaves the leaving row as it is.
    for resource in resources:
        cells = basis.inverse[resource]  # [row]
        nonzero_rows = basis.nonzero_rows[resource]
        factor = cells[leaving_row] / pivot
        cells[leaving_row] = factor
        for word in range(len(nonzero_rows)):
            # Take the pivot column's rows one bit at a time, and mark those that end up non-zero.
            waiting = program.pivot_column_rows[word]
            nonzero = nonzero_rows[word] & ~waiting
            while waiting:
                row_bit = waiting & -waiting  # the lowest bit that is set
                row = np.uint64(64 * word + lowest_bit(waiting))
                old = cells[row]
                new = difference(old, factor * column[row])
                cells[row] = new
                program.edge_weight_changes[row] += (new - old) * (new + old)  # new² - old²
                nonzero |= row_bit if abs(new) > 0.0 else 0  # This is quicker than `!= 0`.
                waiting ^= row_bit
            nonzero_rows[word] = nonzero
    basis.rows[leaving_row]["edge_weight"] /= pivot * pivot
    for row in rows:
        basis.rows[row]["edge_weight"] += program.edge_weight_changes[row]


@inline
def _renew_stale_duals(program: Program, basis: Basis, resources: Indices) -> None:
    """Sum the duals of these resources afresh, where they are small beside their magnitude.

    An updated dual keeps the rounding error of large prices that have since left the basis.
    """
    is_incremental = program.status[0]["is_incremental"]
    stale_ratio = _STALE_RATIO_IF_INCREMENTAL if is_incremental else _STALE_RATIO
    for resource in resources:
        revenue_dual = basis.duals[REVENUE, resource]
        if revenue_dual["magnitude"] > stale_ratio * abs(revenue_dual["value"]):
            row_count = list_members(basis.nonzero_rows[resource], program.spare_list)
            rows = program.spare_list[:row_count]
            for objective in range(OBJECTIVES):
                dual = basis.duals[objective, resource]
                dual["value"], dual["magnitude"] = _basic_objective(
                    program, basis, objective, basis.inverse[resource], rows
                )


@inline
def _basic_objective(
    program: Program, basis: Basis, objective: int, weights: Floats, rows: Indices
) -> tuple[float, float]:
    """Return the sum of `weights[row]` times the row's objective coefficient, and its magnitude."""
    total = 0.0
    magnitude = 0.0
    for row in rows:
        term = weights[row] * program.objectives[objective, basis.rows[row]["variable"]]
        total += term
        magnitude += abs(term)
    return total, magnitude


@inline
def rebuild_inverse(program: Program, basis: Basis) -> bool:
    """Compute the inverse and the duals from the sides alone, which sheds their rounding error.

    We start from the basis of all slacks, and bring in the basic classes one by one, each on the
    largest pivot that it can have. Return False if the basis turns out to be singular.
    """
    _reset_to_slacks(program, basis)
    for j in range(num_classes(program)):
        if basis.variables[j]["side"] == BASIC:
            row_count = load_column(program, basis, signed(j))
            best_row = 0
            best_pivot = 0.0
            for row in program.listed_rows[:row_count]:
                # A row is free if it still holds a slack that does not belong in the basis.
                is_free = basis.variables[basis.rows[row]["variable"]]["side"] != BASIC
                pivot = abs(program.pivot_column[row])
                if is_free and pivot > best_pivot:
                    best_row = signed(row)
                    best_pivot = pivot
            if best_pivot == 0.0:
                return False
            resource_count = list_resources(basis.nonzero_rows, best_row, program.listed_resources)
            exchange(program, basis, best_row, j, row_count, resource_count)
    basis.wear[0] = 0
    return True


@inline
def _reset_to_slacks(program: Program, basis: Basis) -> None:
    """Put each resource's slack into the row of the same number, and leave the sides alone.

    The inverse is then the identity, and the duals are 0.
    """
    first_slack = num_classes(program)
    for resource in range(len(basis.rows)):
        basis.rows[resource]["variable"] = first_slack + resource
        basis.variables[first_slack + resource]["row"] = resource
        for row in range(len(basis.rows)):
            basis.inverse[resource, row] = 1.0 if row == resource else 0.0
        own_bit = np.int64(1) << (resource & 63)
        for word in range(basis.nonzero_rows.shape[1]):
            basis.nonzero_rows[resource, word] = own_bit if word == resource >> 6 else 0
        for objective in range(OBJECTIVES):
            basis.duals[objective, resource]["value"] = 0.0
            basis.duals[objective, resource]["magnitude"] = 0.0
