"""The LP's data and its simplex basis, with the operations that change the basis.

The LP is: maximise r·x subject to a·x + slack = capacities, 0 <= x <= demand, slack >= 0.
Its variables are the classes, then one slack per resource.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.model.network import Usage, copy_into, sparse_usage
from rm_gym.model.problem import Problem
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


class Program(NamedTuple):
    columns: Usage
    objectives: Floats  # [objective, variable]
    sizes: Floats  # [variable] its column's sum, with each resource in units of its largest use
    bounds: Floats  # [variable]; callers write the demand here
    solution: Floats  # [variable]
    # Work space, one number per resource:
    load: Floats  # capacity taken by the classes at their bound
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
    age: Ints  # [1] pivots since the inverse was rebuilt


def new_program(problem: Problem) -> Program:
    resources, classes = problem.usage.shape
    objectives = np.zeros((OBJECTIVES, classes + resources))
    objectives[:, :classes] = problem.prices, -problem.usage.sum(axis=0), uniforms(0, classes)
    columns = np.hstack([problem.usage, np.eye(resources)])
    units = np.where(problem.usage.any(axis=1), problem.usage.max(axis=1), 1.0)
    return Program(
        sparse_usage(columns),
        frozen(objectives),
        frozen((columns / units[:, None]).sum(axis=0)),
        np.concatenate([problem.rates, np.full(resources, np.inf)]),
        np.zeros(classes + resources),
        *(np.zeros(resources) for _ in range(5)),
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
def _difference(first: float, second: float) -> float:
    difference = first - second
    return difference if abs(difference) > CANCELLATION * abs(first) else 0.0


@inline
def load_column(program: Program, basis: Basis, variable: int) -> None:
    """Express a variable's column in the basis."""
    columns, column = program.columns, program.pivot_column
    column[:] = 0.0
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        inverse = basis.inverse[columns.resources[entry]]
        for row in range(len(column)):
            column[row] = _difference(column[row], -columns.amounts[entry] * inverse[row])


@subroutine
def exchange(program: Program, basis: Basis, leaving_row: int, entering: int) -> None:
    """Pivot on the loaded column."""
    column = program.pivot_column
    basis.variables[leaving_row] = entering
    basis.age[0] += 1
    for resource in range(len(column)):
        inverse = basis.inverse[resource]
        if inverse[leaving_row] != 0.0:
            factor = inverse[leaving_row] / column[leaving_row]
            for row in range(len(column)):
                inverse[row] = _difference(inverse[row], factor * column[row])
            inverse[leaving_row] = factor
            _update_duals(program, basis, resource)


@inline
def _update_duals(program: Program, basis: Basis, resource: int) -> None:
    # Summed afresh: an update would keep the rounding error of large prices that have left.
    for objective in range(OBJECTIVES):
        basis.duals[objective, resource] = basis.dual_sizes[objective, resource] = 0.0
    for row in range(len(basis.variables)):
        weight = basis.inverse[resource, row]
        if weight != 0.0:
            for objective in range(OBJECTIVES):
                term = weight * program.objectives[objective, basis.variables[row]]
                basis.duals[objective, resource] += term
                basis.dual_sizes[objective, resource] += abs(term)
