"""The LP over single requests, each at its own value, for the hindsight optimum and for settling.

It is built anew for every episode. HiGHS would take longer than the rest of a thousand steps.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.lp.basis import Basis, new_basis
from rm_gym.lp.program import CAPACITY_USED, REVENUE, Program, empty_program
from rm_gym.lp.simplex import optimise
from rm_gym.lp.spread import has_wide_scales
from rm_gym.lp.values import allocation_of, snapped
from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, largest_usage_of, usage_of
from rm_gym.support.arrays import Floats, Ints


@by_reference
class Items(NamedTuple):
    """An item is one request, or several of one class and value."""

    program: Program
    basis: Basis
    usage: Usage
    units: Floats  # [resource] its largest use
    filled: Ints  # [1] how many items there are
    classes: Ints  # [item]
    left: Floats  # [item] of its allocation, while that is handed out
    latest: Ints  # [class] its latest item, if that is of the class
    of_request: Ints  # [request] its item


def new_items(problem: Problem, most: int, are_distinct: bool) -> Items:
    """Room for `most` requests. Those of a class share an item, unless they `are_distinct`."""
    usage, resources = usage_of(problem), problem.num_resources
    is_wide = has_wide_scales(problem) or bool(np.max(problem.price_cv) > 2)
    size = max(most, 1)
    if not are_distinct:
        size = 2 * problem.num_classes  # sold, and to come
    program = empty_program(resources, size, size * int(np.diff(usage.starts).max()), is_wide)
    return Items(
        program,
        new_basis(program),
        usage,
        largest_usage_of(problem),
        filled=np.zeros(1, np.int64),
        classes=np.zeros(size, np.int64),
        left=np.zeros(size),
        latest=np.zeros(problem.num_classes, np.int64),
        of_request=np.zeros(most, np.int64),
    )


@inline
def add_request(items: Items, number: int, j: int, value: float) -> None:
    item, values = items.latest[j], items.program.objectives[REVENUE]
    if not (item < items.filled[0] and items.classes[item] == j and values[item] == value):
        item = items.latest[j] = items.filled[0]
        items.classes[item], values[item], items.left[item] = j, value, 0.0
        items.filled[0] += 1
    items.left[item] += 1.0
    items.of_request[number] = item


@inline
def take_share(items: Items, number: int) -> float:
    """How much of a request the solution serves. Ask once for each, in order."""
    item = items.of_request[number]
    share: float = min(items.left[item], 1.0)
    items.left[item] -= share
    return share


@kernel
def solve_items(items: Items, capacities: Floats) -> None:
    """Serve the most value of the requests added. The next to be added begin a new LP."""
    program, count = items.program, items.filled[0]
    _write_columns(items)
    _write_rows(program.columns, program.rows)
    for resource in range(len(capacities)):
        program.resources[resource]["capacity"] = capacities[resource]
    optimise(program, items.basis, True)
    for item in range(count):
        items.left[item] = snapped(allocation_of(program, items.basis, item))
    items.filled[0] = 0


@inline
def _write_columns(items: Items) -> None:
    """Items beyond the count have no entries, no worth and a bound of 0."""
    program, usage, columns, place = items.program, items.usage, items.program.columns, 0
    for item in range(len(items.classes)):
        variable, used, size = program.variables[item], 0.0, 0.0
        columns.starts[item] = place
        if item < items.filled[0]:
            j = items.classes[item]
            for entry in range(usage.starts[j], usage.starts[j + 1]):
                resource, amount = usage.resources[entry], usage.amounts[entry]
                columns.resources[place], columns.amounts[place] = resource, amount
                used, size, place = used + amount, size + amount / items.units[resource], place + 1
        else:
            program.objectives[REVENUE, item] = items.left[item] = 0.0
        program.objectives[CAPACITY_USED, item] = -used
        variable["later"], variable["size"] = items.left[item], size
    for resource in range(len(items.units)):
        slack = len(items.classes) + resource
        columns.starts[slack] = place + resource
        columns.resources[place + resource], columns.amounts[place + resource] = resource, 1.0
        program.variables[slack]["size"] = 1.0 / items.units[resource]
    columns.starts[len(columns.starts) - 1] = place + len(items.units)


@inline
def _write_rows(columns: Usage, rows: Usage) -> None:
    """Transpose, by a counting sort that fills each row from its end."""
    for resource in range(len(rows.starts)):
        rows.starts[resource] = 0
    for entry in range(columns.starts[len(columns.starts) - 1]):
        rows.starts[columns.resources[entry]] += 1
    for resource in range(1, len(rows.starts)):
        rows.starts[resource] += rows.starts[resource - 1]
    for variable in range(len(columns.starts) - 2, -1, -1):
        for entry in range(columns.starts[variable], columns.starts[variable + 1]):
            rows.starts[columns.resources[entry]] -= 1
            place = rows.starts[columns.resources[entry]]
            rows.resources[place], rows.amounts[place] = variable, columns.amounts[entry]
