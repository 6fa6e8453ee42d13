"""What a sale costs by the mean-field tables, at any time and any level, whole or not.

Each resource is counted in the largest unit that divides all its uses, and its *level* is the
number of units left. With V[t, x] the resource's value at level x, the *marginal value* of its x-th
unit is V[t, x] - V[t, x - 1]. A sale's *cost* is the sum of the marginal values of all the units
that it takes, on all its resources.

Between two of the tables' times or levels, the cost is interpolated. For example, if the second and
third seats have marginal values of 80 and 60, a sale costs 60 with 3 seats left, and 70 with 2.5.

`field_tables.py` computes V. For capacity that comes back, `birth_death.py` fills the same tables.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine
from rm_gym.compiling.bits import widened
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.demand import Periods
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.grids import CapacityGrid, capacity_grid, fewest_periods, time_grid
from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, demand_curve_of, usage_of
from rm_gym.support.arrays import Floats, Ints, Singles, frozen
from rm_gym.support.errors import InputError
from rm_gym.valuation.field_tables import OverbookingRisk, binned_values
from rm_gym.valuation.offers import SCENARIOS, cell_offsets

_MOST_TABLE_SIZE = 4_000_000  # periods times cells
_MOST_OFFERS = 20_000_000  # gathered in one sweep over the horizon
_PASSES = 3
_BLOCKS = 64
_PERIODS_PER_REQUEST = 3  # on the busiest resource
_FEWEST_PERIODS = 128
_LEVEL_TOLERANCE = 1e-7  # A level this close below a whole number counts as that number.


@by_reference
class MarginalValues(NamedTuple):
    """The marginal value of every unit of every resource, over time.

    A cell is one level of one resource, and an entry is one class's use of one resource.
    """

    usage: Usage
    units: Floats  # [resource] the capacity in one unit
    takes: Ints  # [entry] the units that a sale takes
    offsets: Ints  # [resource + 1] the cell of each resource's level 0, then the number of cells
    times: Floats  # [row] the time of each row of `values`, from 0 to 1
    # [row, cell] the marginal values, which mean nothing at level 0. There are no rows if the
    # problem has no tables.
    values: Singles
    has_periods: bool  # whether the rows are the demand's own periods, and so are not interpolated


def marginal_values(problem: Problem, risk: OverbookingRisk | None = None) -> MarginalValues:
    """Return the tables of a textbook problem.

    The tables are empty if they would be too large, or if a resource's uses have no common unit.
    """
    try:
        capacity = capacity_grid(problem)
    except InputError:
        return no_tables(problem)
    if isinstance(problem.demand, Periods):
        periods = problem.demand.periods
    else:
        periods = max(_PERIODS_PER_REQUEST * fewest_periods(problem), _FEWEST_PERIODS)
    uses_nothing = len(capacity.takes) == 0
    if uses_nothing or _is_too_large(problem, capacity, periods):
        return no_tables(problem)

    time = time_grid(problem, periods)
    bid_prices = solve_fluid(problem).bid_prices
    values = binned_values(problem, capacity, time, bid_prices, _PASSES, _BLOCKS, risk)
    return MarginalValues(
        usage=capacity.usage,
        units=capacity.units,
        takes=capacity.takes,
        offsets=frozen(cell_offsets(capacity)),
        times=frozen(np.append(0.0, time.ends)),
        values=frozen(np.diff(values, axis=1, prepend=0.0).astype(np.float32)),
        has_periods=isinstance(problem.demand, Periods),
    )


def _is_too_large(problem: Problem, capacity: CapacityGrid, periods: int) -> bool:
    """Say whether the tables would take too long to compute, or too much memory."""
    most_blocks = _BLOCKS + len(demand_curve_of(problem).ends)  # Each piece can split a block.
    num_offers = SCENARIOS * len(capacity.takes) * most_blocks
    table_size = periods * (capacity.levels + 1.0).sum()
    return bool(num_offers > _MOST_OFFERS or table_size > _MOST_TABLE_SIZE)


def no_tables(problem: Problem) -> MarginalValues:
    """Return empty tables, whose arrays have the usual types so that no kernel compiles again."""
    no_floats = frozen(np.zeros(0))
    no_ints = frozen(np.zeros(0, np.int64))
    return MarginalValues(
        usage=usage_of(problem),
        units=no_floats,
        takes=no_ints,
        offsets=no_ints,
        times=no_floats,
        values=frozen(np.zeros((0, 0), np.float32)),
        has_periods=False,
    )


@inline
def table_row(tables: MarginalValues, time: float) -> tuple[int, float]:
    """Return the first row at or after `time`, from row 1 on, and the weight of the row before."""
    row = max(piece_at(tables.times, time), 1)
    weight = (tables.times[row] - time) / (tables.times[row] - tables.times[row - 1])
    return row, 0.0 if tables.has_periods else weight


@inline
def unit_value(tables: MarginalValues, row: int, resource: int, left: float) -> float:
    """Return the marginal value per amount of capacity, when the resource has `left` of it.

    If less than one unit is left, the value is that of the first unit.
    """
    first_cell = tables.offsets[resource]
    top_cell = tables.offsets[resource + 1] - 1
    if top_cell == first_cell:
        return 0.0
    level = max(int(left / tables.units[resource] + _LEVEL_TOLERANCE), 1)
    cell = min(first_cell + level, top_cell)
    return max(float(tables.values[row, cell] / tables.units[resource]), 0.0)


@subroutine
def table_cost(
    tables: MarginalValues,
    j: int,
    row: int,
    weight: float,
    remaining: Floats,
    capacity_factor: float,
    extra_sales: float,
) -> float:
    """Return the cost of a sale of class j, which is infinite if it could never fit.

    `row` and `weight` come from `table_row`. Each resource is read at `capacity_factor` times its
    `remaining` capacity, plus room for `extra_sales` more such sales. A level that is too low for a
    sale, or too high for the tables, is read as the nearest that is not.
    """
    usage = tables.usage
    cost = 0.0
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource = usage.resources[entry]
        take = tables.takes[entry]
        first_cell = tables.offsets[resource]
        top_level = tables.offsets[resource + 1] - first_cell - 1
        if top_level < take:
            return math.inf
        level = remaining[resource] * capacity_factor / tables.units[resource] + extra_sales * take
        level = min(max(level + _LEVEL_TOLERANCE, take), top_level)
        whole_level = int(level)
        fraction = level - whole_level

        # At level 2.25, a sale of one unit takes 0.75 of the second unit and 0.25 of the third.
        lowest_cell = first_cell + whole_level - take + 1
        highest_cell = first_cell + min(whole_level + 1, top_level)
        for cell in range(lowest_cell, highest_cell + 1):
            share = 1.0 - fraction * (cell == lowest_cell)  # Multiplying saves a branch.
            share = fraction if cell > first_cell + whole_level else share
            earlier_value = widened(tables.values[row - 1, cell])
            later_value = widened(tables.values[row, cell])
            cost += share * (weight * earlier_value + (1.0 - weight) * later_value)
    return cost
