"""The LP over single requests, each at its own value, for the hindsight optimum and for settling.

The LP's variables are *items*. An item is one request, or several of one class and value, and its
upper bound is their count. To use the LP:

1. Call `add_request` for each request.
2. Call `solve_items`.
3. Call `take_share` for each request, to learn how much of it the optimum serves.

The LP is built anew and solved from a cold start each time, inside a kernel. A call to HiGHS would
take longer than all the rest of a thousand steps.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.lp.basis import Basis, new_basis
from rm_gym.lp.program import CAPACITY_USED, REVENUE, ConstraintRows, Program, empty_program
from rm_gym.lp.simplex import optimise
from rm_gym.lp.spread import has_wide_scales
from rm_gym.lp.values import allocation_of, snapped
from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, largest_usage_of, price_cvs_of, usage_of
from rm_gym.support.arrays import Floats, Ints

_WIDE_PRICE_CV = 2  # Own prices that vary more than this make the LP wide; see spread.py.


@by_reference
class Items(NamedTuple):
    """An LP over items, with room for a fixed number of them."""

    program: Program
    basis: Basis
    usage: Usage  # the problem's usage, by class
    largest_uses: Floats  # [resource]
    item_count: Ints  # [1] how many items have been added since the last solve
    classes: Ints  # [item]
    # [item] Before the solve, its count of requests. After it, the sales not yet handed out.
    quantities: Floats
    latest_items: Ints  # [class] the class's latest item, which may be left from an earlier LP
    request_items: Ints  # [request] the item that the request belongs to


def new_items(problem: Problem, most: int, are_distinct: bool) -> Items:
    """Return an LP with room for `most` requests.

    If their values `are_distinct`, there is room for an item each. Otherwise there is room for two
    items per class: one for the requests already sold, and one for those to come.
    """
    usage = usage_of(problem)
    is_wide = has_wide_scales(problem) or bool(price_cvs_of(problem).max() > _WIDE_PRICE_CV)
    most_items = max(most, 1) if are_distinct else 2 * problem.num_classes
    longest_route = int(np.diff(usage.starts).max())
    program = empty_program(problem.num_resources, most_items, most_items * longest_route, is_wide)
    return Items(
        program=program,
        basis=new_basis(program),
        usage=usage,
        largest_uses=largest_usage_of(problem),
        item_count=np.zeros(1, np.int64),
        classes=np.zeros(most_items, np.int64),
        quantities=np.zeros(most_items),
        latest_items=np.zeros(problem.num_classes, np.int64),
        request_items=np.zeros(most, np.int64),
    )


@inline
def add_request(items: Items, number: int, j: int, value: float) -> None:
    """Add request `number`, of class j. It joins the class's latest item if their values agree."""
    values = items.program.objectives[REVENUE]
    item = items.latest_items[j]
    can_join = item < items.item_count[0] and items.classes[item] == j and values[item] == value
    if not can_join:
        item = items.item_count[0]
        items.latest_items[j] = item
        items.classes[item] = j
        values[item] = value
        items.quantities[item] = 0.0
        items.item_count[0] += 1
    items.quantities[item] += 1.0
    items.request_items[number] = item


@inline
def take_share(items: Items, number: int) -> float:
    """Return how much of a request the solution serves, from 0 to 1. Ask once for each request.

    An item's sales go to the requests that ask first: sales of 1.5 give shares of 1, 0.5 and 0.
    """
    item = items.request_items[number]
    share: float = min(items.quantities[item], 1.0)
    items.quantities[item] -= share
    return share


@kernel
def solve_items(items: Items, capacities: Floats) -> None:
    """Serve the most value of the requests added. The next request to be added begins a new LP."""
    program = items.program
    item_count = items.item_count[0]
    _write_columns(items)
    _transpose(program.columns, program.constraints)
    for resource in range(len(capacities)):
        program.resources[resource]["capacity"] = capacities[resource]
    optimise(program, items.basis, True)
    for item in range(item_count):
        items.quantities[item] = snapped(allocation_of(program, items.basis, item))
    items.item_count[0] = 0


@inline
def _write_columns(items: Items) -> None:
    """Write each variable's column, bound and column size. Unused items get 0 throughout."""
    program = items.program
    usage = items.usage
    columns = program.columns
    next_entry = 0
    for item in range(len(items.classes)):
        capacity_used = 0.0
        column_size = 0.0
        columns.starts[item] = next_entry
        if item < items.item_count[0]:
            j = items.classes[item]
            for entry in range(usage.starts[j], usage.starts[j + 1]):
                resource = usage.resources[entry]
                amount = usage.amounts[entry]
                columns.resources[next_entry] = resource
                columns.amounts[next_entry] = amount
                capacity_used += amount
                column_size += amount / items.largest_uses[resource]
                next_entry += 1
        else:
            program.objectives[REVENUE, item] = 0.0
            items.quantities[item] = 0.0
        program.objectives[CAPACITY_USED, item] = -capacity_used
        program.variables[item]["base"] = items.quantities[item]
        program.variables[item]["column_size"] = column_size
    for resource in range(len(items.largest_uses)):
        slack = len(items.classes) + resource
        columns.starts[slack] = next_entry
        columns.resources[next_entry] = resource
        columns.amounts[next_entry] = 1.0
        program.variables[slack]["column_size"] = 1.0 / items.largest_uses[resource]
        next_entry += 1
    columns.starts[len(columns.starts) - 1] = next_entry


@inline
def _transpose(columns: Usage, constraints: ConstraintRows) -> None:
    """Write the columns' entries resource by resource, with a counting sort."""
    starts = constraints.starts
    variable_count = len(columns.starts) - 1
    # Count each resource's entries, and sum the counts. Each start is then its constraint's end.
    for resource in range(len(starts)):
        starts[resource] = 0
    for entry in range(columns.starts[variable_count]):
        starts[columns.resources[entry]] += 1
    for resource in range(1, len(starts)):
        starts[resource] += starts[resource - 1]
    # Filling each constraint from its end brings its start back to where it belongs.
    for variable in range(variable_count - 1, -1, -1):
        for entry in range(columns.starts[variable], columns.starts[variable + 1]):
            starts[columns.resources[entry]] -= 1
            constraint_entry = starts[columns.resources[entry]]
            constraints.variables[constraint_entry] = variable
            constraints.amounts[constraint_entry] = columns.amounts[entry]
