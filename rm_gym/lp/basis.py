"""The simplex basis: which variables are basic, and the duals that follow from that.

A basis has as many *rows* as the LP has resources, and each row holds one basic variable. Every
other variable is on a *side*: at zero, or at its upper bound. With B the basic variables' columns
and r_B their coefficients in an objective, that objective's duals are y = r_B B⁻¹. inverse.py keeps
both B⁻¹ and the duals up to date.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import words_for
from rm_gym.lp.program import OBJECTIVES, Program, num_classes
from rm_gym.support.arrays import Floats, Ints, Records

# The sides are numbers so that kernels can compute with them. The opposite side is `-side`,
# `max(side, 0)` is 1 only at the bound, and a side is right if `side * reduced cost >= 0`.
AT_ZERO = -1.0
BASIC = 0.0
AT_BOUND = 1.0

ROW = np.dtype(
    [
        ("variable", np.uint64),  # the row's basic variable
        ("value", np.float64),  # that variable's value, which is `base + clock * rate`
        ("base", np.float64),
        ("rate", np.float64),
        ("noise", np.float64),  # the rounding error that the value may carry
        ("edge_weight", np.float64),  # the squared length of this row of B⁻¹
        ("priority", np.float64),  # how urgent a repair is; 0 if the value is within its bounds
    ]
)
VARIABLE_STATE = np.dtype(
    [
        ("side", np.float64),
        ("row", np.uint64),  # This has a meaning only if the side is BASIC.
    ]
)
DUAL = np.dtype(
    [
        ("value", np.float64),
        ("magnitude", np.float64),  # the sum of the absolute values of the value's terms
    ]
)


@by_reference
class Basis(NamedTuple):
    """The state of the simplex method, which is all that one solve hands to the next."""

    rows: Records  # [row] of ROW
    variables: Records  # [variable] of VARIABLE_STATE
    inverse: Floats  # [resource, row] B⁻¹, transposed
    nonzero_rows: Ints  # [resource, word] a set of bits: the rows at which `inverse` is not 0
    duals: Records  # [objective, resource] of DUAL
    wear: Ints  # [1] the pivots since the inverse was rebuilt; a rough one counts as several


class StoredBasis(NamedTuple):
    """The fields of a `Basis`, in a tuple that kernels can build. They cannot build a `Basis`."""

    rows: Records
    variables: Records
    inverse: Floats
    nonzero_rows: Ints
    duals: Records
    wear: Ints


AnyBasis = Basis | StoredBasis


def new_basis(program: Program) -> Basis:
    """Return room for a basis of the program. The first solve with it must be a cold one."""
    resources = len(program.resources)
    return Basis(
        rows=np.zeros(resources, ROW),
        variables=np.zeros(len(program.variables), VARIABLE_STATE),
        inverse=np.zeros((resources, resources)),
        nonzero_rows=np.zeros((resources, words_for(resources)), np.int64),
        duals=np.zeros((OBJECTIVES, resources), DUAL),
        wear=np.zeros(1, np.int64),
    )


def stacked(basis: Basis, copies: int) -> Basis:
    """Return copies of a basis along a new first axis, for `basis_at`."""
    return Basis._make(np.repeat(field[None], copies, axis=0) for field in basis)


@inline
def basis_at(stack: Basis, index: int) -> StoredBasis:
    """Return a view of one basis in a stack, to copy from or to."""
    return StoredBasis(
        stack.rows[index],
        stack.variables[index],
        stack.inverse[index],
        stack.nonzero_rows[index],
        stack.duals[index],
        stack.wear[index],
    )


@inline
def copy_basis(target: AnyBasis, source: AnyBasis) -> None:
    """Overwrite the target with the source."""
    for variable in range(len(source.variables)):
        target.variables[variable] = source.variables[variable]
    # There are as many rows as resources, so one loop serves both.
    for index in range(len(source.rows)):
        target.rows[index] = source.rows[index]
        for row in range(len(source.rows)):
            target.inverse[index, row] = source.inverse[index, row]
        for word in range(source.nonzero_rows.shape[1]):
            target.nonzero_rows[index, word] = source.nonzero_rows[index, word]
        for objective in range(OBJECTIVES):
            target.duals[objective, index] = source.duals[objective, index]
    target.wear[0] = source.wear[0]


@inline
def choose_cold_sides(program: Program, basis: Basis) -> None:
    """Make the slacks basic, and serve all demand that is worth serving.

    That may overrun the capacities, but with all duals at 0 it is dual feasible. The caller must
    then rebuild the inverse.
    """
    for variable in range(len(basis.variables)):
        side = BASIC
        if variable < num_classes(program):
            # The first objective that is not 0 decides. A tie-break weight never is.
            objective = 0
            while program.objectives[objective, variable] == 0.0:
                objective += 1
            side = AT_BOUND if program.objectives[objective, variable] > 0.0 else AT_ZERO
        basis.variables[variable]["side"] = side


@inline
def reduced_cost(
    program: Program, basis: Basis, objective: int, variable: int
) -> tuple[float, float]:
    """Return a variable's reduced cost, and the magnitude of that sum.

    The reduced cost is the variable's coefficient less the duals of what it uses. For a fare of 130
    on two legs whose duals are 90 and 0, it is 40.
    """
    columns = program.columns
    reduced = program.objectives[objective, variable]
    magnitude = abs(reduced)
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        dual = basis.duals[objective, columns.resources[entry]]
        reduced -= columns.amounts[entry] * dual["value"]
        magnitude += columns.amounts[entry] * dual["magnitude"]
    return reduced, magnitude
