"""The simplex basis, and the operations that change it.

On a large network the inverse is nearly all zeros. Sets of bits mark the other cells, and every
operation skips what they leave out.
"""

from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import list_members, lowest_bit, signed, words_for
from rm_gym.lp.program import OBJECTIVES, REVENUE, Program, num_classes
from rm_gym.support.arrays import Floats, Indices, Ints, Records

AT_ZERO, BASIC, AT_BOUND = -1.0, 0.0, 1.0

# A sum this small beside its terms is rounding error. Being relative, it suits any units.
CANCELLATION = 1e-10
DUAL_NOISE = 1e-13
_STALE, _STALE_ON_SHORT_STEPS = 200.0, 1e4

ROW = np.dtype(
    [
        ("variable", np.uint64),  # the basic one
        ("value", np.float64),  # `later + clock * rate`
        ("later", np.float64),
        ("rate", np.float64),
        ("noise", np.float64),  # the rounding error that the value may carry
        ("length", np.float64),  # of its row of the inverse, squared
        ("priority", np.float64),  # how urgent its repair is; 0 if it is within its bounds
    ]
)
PLACE = np.dtype([("side", np.float64), ("row", np.uint64)])  # The row counts only if BASIC.
DUAL = np.dtype([("value", np.float64), ("size", np.float64)])  # The summed size of its terms.


@by_reference
class Basis(NamedTuple):
    rows: Records  # [row] of ROW
    places: Records  # [variable] of PLACE
    inverse: Floats  # [resource, row]
    rows_of: Ints  # [resource, word] where the inverse is not 0
    duals: Records  # [objective, resource] of DUAL
    age: Ints  # [1] wear since the inverse was rebuilt, in pivots


def new_basis(program: Program) -> Basis:
    resources = len(program.resources)
    return Basis(
        np.zeros(resources, ROW),
        np.zeros(len(program.variables), PLACE),
        np.zeros((resources, resources)),
        np.zeros((resources, words_for(resources)), np.int64),
        np.zeros((OBJECTIVES, resources), DUAL),
        np.zeros(1, np.int64),
    )


# A basis that kernels can build, to copy from and to.
StoredBasis = NamedTuple("StoredBasis", list(Basis.__annotations__.items()))  # type: ignore[misc]


def stacked(basis: Basis, copies: int) -> Basis:
    """Copies of a basis along a new first axis, for `basis_at`."""
    return Basis._make(np.repeat(field[None], copies, axis=0) for field in basis)


@inline
def basis_at(stack: Basis, index: int) -> Any:
    return StoredBasis(  # type: ignore[call-arg]
        stack.rows[index],
        stack.places[index],
        stack.inverse[index],
        stack.rows_of[index],
        stack.duals[index],
        stack.age[index],
    )


@inline
def copy_basis(target: Basis, source: Basis) -> None:
    for variable in range(len(source.places)):
        target.places[variable] = source.places[variable]
    for line in range(len(source.rows)):
        target.rows[line] = source.rows[line]
        for other in range(len(source.rows)):
            target.inverse[line, other] = source.inverse[line, other]
        for word in range(source.rows_of.shape[1]):
            target.rows_of[line, word] = source.rows_of[line, word]
        for objective in range(OBJECTIVES):
            target.duals[objective, line] = source.duals[objective, line]
    target.age[0] = source.age[0]


@inline
def choose_cold_sides(program: Program, basis: Basis) -> None:
    """Serve all demand worth serving. That may overrun capacity, but it is dual feasible."""
    for variable in range(len(basis.places)):
        side = BASIC
        if variable < num_classes(program):
            objective = 0
            while program.objectives[objective, variable] == 0.0:
                objective += 1
            side = AT_BOUND if program.objectives[objective, variable] > 0.0 else AT_ZERO
        basis.places[variable]["side"] = side


@inline
def rebuild_inverse(program: Program, basis: Basis) -> bool:
    """Shed rounding error by eliminating afresh, with partial pivoting. False if it is singular."""
    classes = num_classes(program)
    for row in range(len(basis.rows)):
        basis.rows[row]["variable"], basis.places[classes + row]["row"] = classes + row, row
        for other in range(len(basis.rows)):
            basis.inverse[row, other] = row == other
        for word in range(basis.rows_of.shape[1]):
            bit = np.int64(word == row >> 6) << (row & 63)
            basis.rows_of[row, word] = bit
        for objective in range(OBJECTIVES):
            basis.duals[objective, row]["value"] = basis.duals[objective, row]["size"] = 0.0
    for j in range(classes):
        if basis.places[j]["side"] == BASIC:
            count, best_row, best_size = load_column(program, basis, signed(j)), 0, 0.0
            for row in program.listed_rows[:count]:
                size = abs(program.pivot_column[row])
                if basis.places[basis.rows[row]["variable"]]["side"] != BASIC and size > best_size:
                    best_row, best_size = signed(row), size
            if best_size == 0.0:
                return False
            width = list_resources(basis.rows_of, best_row, program.listed_resources)
            exchange(program, basis, best_row, j, count, width)
    basis.age[0] = 0
    return True


@kernel
def exchange(
    program: Program, basis: Basis, leaving_row: int, entering: int, count: int, width: int
) -> None:
    """Pivot on the loaded column's `count` listed rows and the row's `width` listed resources."""
    column, rows = program.pivot_column, program.listed_rows[:count]
    resources, pivot = program.listed_resources[:width], column[leaving_row]
    for objective in range(OBJECTIVES):
        cost, size = _weigh(program, basis, objective, column, rows)
        price = program.objectives[objective, entering]
        step, step_size = (price - cost) / pivot, (abs(price) + size) / abs(pivot)
        for resource in resources:
            weight, dual = basis.inverse[resource, leaving_row], basis.duals[objective, resource]
            dual["value"] += weight * step
            dual["size"] += abs(weight) * step_size
    basis.rows[leaving_row]["variable"], basis.places[entering]["row"] = entering, leaving_row
    basis.age[0] += 1
    for row in rows:
        program.lengthening[row] = 0.0
    column[leaving_row] = 0.0
    for resource in resources:
        line, marks = basis.inverse[resource], basis.rows_of[resource]
        line[leaving_row] = factor = line[leaving_row] / pivot
        for word in range(len(marks)):
            waiting = program.column_rows[word]
            found = marks[word] & ~waiting
            while waiting:
                lowest, row = waiting & -waiting, np.uint64(64 * word + lowest_bit(waiting))
                old = line[row]
                line[row] = new = difference(old, factor * column[row])
                program.lengthening[row] += (new - old) * (new + old)
                found |= lowest if new != 0.0 else 0
                waiting ^= lowest
            marks[word] = found
    basis.rows[leaving_row]["length"] /= pivot * pivot
    for row in rows:
        basis.rows[row]["length"] += program.lengthening[row]
    # An update keeps the rounding error of large prices that have left, so sum afresh at times.
    stale = _STALE_ON_SHORT_STEPS if program.status[0]["is_short_step"] else _STALE
    for resource in resources:
        dual = basis.duals[REVENUE, resource]
        if dual["size"] > stale * abs(dual["value"]):
            rows = program.listed_entries
            rows = rows[: list_members(basis.rows_of[resource], rows)]
            for objective in range(OBJECTIVES):
                dual = basis.duals[objective, resource]
                fresh = _weigh(program, basis, objective, basis.inverse[resource], rows)
                dual["value"], dual["size"] = fresh


@inline
def list_resources(rows_of: Ints, row: int, out: Indices) -> int:
    """Write the resources at which a row of the inverse is not 0, and return their count."""
    count, word, bit = np.uint64(0), np.uint64(row >> 6), row & 63
    for resource in range(len(rows_of)):
        out[count] = resource
        count += np.uint64(rows_of[resource, word] >> bit & 1)
    return signed(count)


@inline
def difference(first: float, second: float) -> float:
    return first - second if abs(first - second) > CANCELLATION * abs(first) else 0.0


@kernel
def load_column(program: Program, basis: Basis, variable: int) -> int:
    """Express a variable's column in the basis, and list the rows that it touches."""
    columns, touched = program.columns, program.column_rows
    first, last = columns.starts[variable], columns.starts[variable + 1]
    for word in range(len(touched)):
        touched[word] = 0
        for entry in range(first, last):
            touched[word] |= basis.rows_of[columns.resources[entry], word]
    count = list_members(touched, program.listed_rows)
    for row in program.listed_rows[:count]:
        total = 0.0
        for entry in range(first, last):
            term = columns.amounts[entry] * basis.inverse[columns.resources[entry], row]
            total = difference(total, -term)
        program.pivot_column[row] = total
    return count


@inline
def _weigh(
    program: Program, basis: Basis, objective: int, weights: Floats, rows: Indices
) -> tuple[float, float]:
    """The basic variables' objective under `weights`, and the summed size of its terms."""
    total = size = 0.0
    for row in rows:
        term = weights[row] * program.objectives[objective, basis.rows[row]["variable"]]
        total += term
        size += abs(term)
    return total, size


@inline
def reduced_cost(
    program: Program, basis: Basis, objective: int, variable: int
) -> tuple[float, float]:
    """The variable's objective less the duals of its column, and the summed size of the terms."""
    columns = program.columns
    reduced = program.objectives[objective, variable]
    size = abs(reduced)
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        dual = basis.duals[objective, columns.resources[entry]]
        reduced -= columns.amounts[entry] * dual["value"]
        size += columns.amounts[entry] * dual["size"]
    return reduced, size
