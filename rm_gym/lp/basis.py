"""The LP's data and its simplex basis, with the operations that change the basis.

The LP is: maximise r·x subject to a·x + slack = capacities, 0 <= x <= demand, slack >= 0.
Its variables are the classes, then one slack per resource.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.model.network import Usage, copy_into, sparse_usage
from rm_gym.model.problem import Problem, largest_usage_of
from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats, Indices, Ints, frozen
from rm_gym.support.jit import inline, subroutine

# Objectives in order of priority: revenue, least capacity used, and fixed irregular weights.
# The third leaves one optimum, so the answer does not depend on the basis that a solve starts from.
OBJECTIVES = 3
REVENUE = 0

AT_ZERO, BASIC, AT_BOUND = -1.0, 0.0, 1.0

# A sum this small beside its terms is rounding error. Being relative, it suits any units.
CANCELLATION = 1e-10
_STALE = 200.0


class Candidates(NamedTuple):
    """The ratio test's work space."""

    variables: Indices  # [place]
    slopes: Floats  # [place] the variable's entry in the pivot row
    floors: Floats  # [place] its cost in revenue per unit of repair, less rounding error
    sums: Floats  # [variable] slopes while they are summed; otherwise 0
    sum_sizes: Floats  # [variable] the summed size of their terms


class Program(NamedTuple):
    columns: Usage
    rows: Usage  # its transpose: for each resource, the variables that use it
    objectives: Floats  # [objective, variable]
    sizes: Floats  # [variable] its column's sum, with each resource in units of its largest use
    bounds: Floats  # [variable]; callers write the demand here
    solution: Floats  # [variable]
    candidates: Candidates
    reduced: Floats  # [objective] the entering variable's reduced cost
    reduced_sizes: Floats  # [objective] the summed size of its terms
    # Work space, one number per resource:
    values: Floats  # of the basic variables
    noise: Floats  # rounding error that each value may carry
    pivot_row: Floats
    pivot_column: Floats


class Basis(NamedTuple):
    variables: Indices  # [row] the basic variable
    sides: Floats  # [variable] AT_ZERO, BASIC or AT_BOUND
    inverse: Floats  # [resource, row]; transposed, so that the inner loops vectorise
    duals: Floats  # [objective, resource]
    dual_sizes: Floats  # [objective, resource] summed size of each dual's terms
    age: Ints  # [1] wear since the inverse was rebuilt, in pivots


def new_program(problem: Problem) -> Program:
    resources, classes = problem.usage.shape
    objectives = np.zeros((OBJECTIVES, classes + resources))
    objectives[:, :classes] = problem.prices, -problem.usage.sum(axis=0), uniforms(0, classes)
    columns = np.hstack([problem.usage, np.eye(resources)])
    places = classes + resources + 1
    return Program(
        sparse_usage(columns),
        sparse_usage(columns.T),
        frozen(objectives),
        frozen((columns / largest_usage_of(problem)[:, None]).sum(axis=0)),
        np.concatenate([problem.rates, np.full(resources, np.inf)]),
        np.zeros(classes + resources),
        Candidates(np.zeros(places, np.uint32), *(np.zeros(places) for _ in range(4))),
        *(np.zeros(OBJECTIVES) for _ in range(2)),
        *(np.zeros(resources) for _ in range(4)),
    )


def new_basis(problem: Problem) -> Basis:
    resources, classes = problem.usage.shape
    return Basis(
        np.zeros(resources, np.uint32),
        np.zeros(classes + resources),
        np.zeros((resources, resources)),
        np.zeros((OBJECTIVES, resources)),
        np.zeros((OBJECTIVES, resources)),
        np.zeros(1, np.int64),
    )


def stacked(basis: Basis, copies: int) -> Basis:
    """Copies of a basis along a new first axis, for `basis_at`."""
    return Basis._make(np.repeat(field[None], copies, axis=0) for field in basis)


@inline
def basis_at(stack: Basis, index: int) -> Basis:
    return Basis(
        stack.variables[index],
        stack.sides[index],
        stack.inverse[index],
        stack.duals[index],
        stack.dual_sizes[index],
        stack.age[index],
    )


@inline
def num_classes(program: Program) -> int:
    return len(program.bounds) - len(program.values)


@subroutine
def copy_basis(target: Basis, source: Basis) -> None:
    copy_into(target.sides, source.sides)
    for row in range(len(source.variables)):
        target.variables[row] = source.variables[row]
        copy_into(target.inverse[row], source.inverse[row])
    for objective in range(OBJECTIVES):
        copy_into(target.duals[objective], source.duals[objective])
        copy_into(target.dual_sizes[objective], source.dual_sizes[objective])
    target.age[0] = source.age[0]


@subroutine
def start_cold(program: Program, basis: Basis) -> None:
    """Serve all demand worth serving. That may overrun capacity, but it is dual feasible."""
    basis.sides[:] = BASIC
    for j in range(num_classes(program)):
        objective = 0
        while program.objectives[objective, j] == 0.0:
            objective += 1
        basis.sides[j] = AT_BOUND if program.objectives[objective, j] > 0.0 else AT_ZERO
    rebuild_inverse(program, basis)


@subroutine
def rebuild_inverse(program: Program, basis: Basis) -> None:
    """Shed accumulated rounding error by eliminating afresh, with partial pivoting."""
    rows = len(basis.variables)
    classes = num_classes(program)
    for row in range(rows):
        basis.variables[row] = classes + row
        basis.inverse[row][:] = 0.0
        basis.inverse[row, row] = 1.0
        for objective in range(OBJECTIVES):
            basis.duals[objective, row] = basis.dual_sizes[objective, row] = 0.0
    for j in range(classes):
        if basis.sides[j] == BASIC:
            load_column(program, basis, j)
            best_row, best_size = 0, -1.0
            for row in range(rows):
                size = abs(program.pivot_column[row])
                if basis.sides[basis.variables[row]] != BASIC and size > best_size:
                    best_row, best_size = row, size
            exchange(program, basis, best_row, j)
    basis.age[0] = 0


@inline
def difference(first: float, second: float) -> float:
    return first - second if abs(first - second) > CANCELLATION * abs(first) else 0.0


@inline
def load_column(program: Program, basis: Basis, variable: int) -> None:
    """Express a variable's column in the basis."""
    columns, column = program.columns, program.pivot_column
    column[:] = 0.0
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        inverse = basis.inverse[columns.resources[entry]]
        for row in range(len(column)):
            column[row] = difference(column[row], -columns.amounts[entry] * inverse[row])


@subroutine
def exchange(program: Program, basis: Basis, leaving_row: int, entering: int) -> None:
    """Pivot on the loaded column."""
    column, reduced, sizes = program.pivot_column, program.reduced, program.reduced_sizes
    for objective in range(OBJECTIVES):
        cost, size = _weigh(program, basis, objective, column)
        reduced[objective] = program.objectives[objective, entering] - cost
        sizes[objective] = abs(program.objectives[objective, entering]) + size
    basis.variables[leaving_row] = entering
    basis.age[0] += 1
    for resource in range(len(column)):
        inverse = basis.inverse[resource]
        if inverse[leaving_row] != 0.0:
            factor = inverse[leaving_row] / column[leaving_row]
            for row in range(len(column)):
                inverse[row] = difference(inverse[row], factor * column[row])
            inverse[leaving_row] = factor
            _update_duals(program, basis, resource, factor)


@inline
def _update_duals(program: Program, basis: Basis, resource: int, factor: float) -> None:
    duals, sizes = basis.duals, basis.dual_sizes
    for objective in range(OBJECTIVES):
        duals[objective, resource] += factor * program.reduced[objective]
        sizes[objective, resource] += abs(factor) * program.reduced_sizes[objective]
    # An update keeps the rounding error of large prices that have left, so sum afresh at times.
    if sizes[REVENUE, resource] > _STALE * abs(duals[REVENUE, resource]):
        for objective in range(OBJECTIVES):
            fresh = _weigh(program, basis, objective, basis.inverse[resource])
            duals[objective, resource], sizes[objective, resource] = fresh


@inline
def _weigh(program: Program, basis: Basis, objective: int, weights: Floats) -> tuple[float, float]:
    """The basic variables' objective under `weights`, and the summed size of its terms."""
    total = size = 0.0
    for row in range(len(weights)):
        term = weights[row] * program.objectives[objective, basis.variables[row]]
        total += term
        size += abs(term)
    return total, size
