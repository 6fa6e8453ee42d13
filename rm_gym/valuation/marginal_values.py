"""What a sale costs by the mean-field tables, at any time and any level, whole or not."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.demand import Periods
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.grids import capacity_grid, fewest_periods, time_grid
from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, demand_curve_of, usage_of
from rm_gym.support.arrays import Floats, Ints, Singles, frozen
from rm_gym.support.errors import InputError
from rm_gym.valuation.field_tables import Risk, field_values
from rm_gym.valuation.offers import SCENARIOS

_MOST_CELLS = 4_000_000
_MOST_OFFERS = 20_000_000  # gathered in a sweep over the horizon
_PASSES, _BLOCKS = 3, 64
_PERIODS_PER_REQUEST = 3  # on the busiest resource


@by_reference
class MarginalValues(NamedTuple):
    usage: Usage
    units: Floats  # [resource]
    takes: Ints  # [entry]
    offsets: Ints  # [resource + 1] of its cells
    starts: Floats  # [period + 1] times, from 0 to 1
    values: Singles  # [period + 1, cell] over the level below; empty where there are no tables
    has_periods: bool  # whether the demand has its own


def marginal_values(problem: Problem, risk: Risk | None = None) -> MarginalValues:
    """The tables of a textbook problem, unless they are too large or its uses have no unit."""
    has_periods = isinstance(problem.demand, Periods)
    periods = getattr(problem.demand, "periods", None) if has_periods else None
    periods = periods or max(_PERIODS_PER_REQUEST * fewest_periods(problem), 128)
    offers = (
        SCENARIOS * len(usage_of(problem).amounts) * (_BLOCKS + len(demand_curve_of(problem).ends))
    )
    try:
        capacity = capacity_grid(problem)
    except InputError:
        capacity = None
    if (
        capacity is None
        or not offers
        or offers > _MOST_OFFERS
        or periods * (capacity.levels + 1.0).sum() > _MOST_CELLS
    ):
        return no_tables(problem)
    time, offsets = time_grid(problem, periods), np.append(0, np.cumsum(capacity.levels + 1))
    values = field_values(
        problem, capacity, time, solve_fluid(problem).bid_prices, _PASSES, _BLOCKS, risk
    )
    steps = frozen(np.diff(values, axis=1, prepend=0.0).astype(np.float32))
    starts = frozen(np.append(0.0, time.ends))
    return MarginalValues(
        capacity.usage, capacity.units, capacity.takes, frozen(offsets), starts, steps, has_periods
    )


def no_tables(problem: Problem) -> MarginalValues:
    floats, ints = frozen(np.zeros(0)), frozen(np.zeros(0, np.int64))
    table = frozen(np.zeros((0, 0), np.float32))
    return MarginalValues(usage_of(problem), floats, ints, ints, floats, table, False)


@inline
def table_row(tables: MarginalValues, time: float) -> tuple[int, float]:
    """The first row at or after `time`, and the weight of the row before it."""
    row = max(piece_at(tables.starts, time), 1)
    weight = (tables.starts[row] - time) / (tables.starts[row] - tables.starts[row - 1])
    return row, 0.0 if tables.has_periods else weight


@inline
def unit_value(tables: MarginalValues, row: int, resource: int, left: float) -> float:
    """Of the last unit that is left, or of the first where none is."""
    first, top = tables.offsets[resource], tables.offsets[resource + 1] - 1
    if top == first:
        return 0.0
    cell = min(first + max(int(left / tables.units[resource] + 1e-7), 1), top)
    return max(float(tables.values[row, cell] / tables.units[resource]), 0.0)


@subroutine
def table_cost(
    tables: MarginalValues,
    j: int,
    row: int,
    weight: float,
    remaining: Floats,
    stretch: float,
    shift: float,
) -> float:
    """The summed marginal values of class j's resources.

    They are read at `stretch` times the capacity left, plus `shift` sales' worth.
    """
    usage, cost = tables.usage, 0.0
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource, take = usage.resources[entry], tables.takes[entry]
        first = tables.offsets[resource]
        top = tables.offsets[resource + 1] - tables.offsets[resource] - 1
        if top < take:
            return math.inf
        level = remaining[resource] * stretch / tables.units[resource] + shift * take
        level = min(max(level + 1e-7, take), top)
        whole, part = int(level), level - int(level)
        # Between two whole levels, the lowest unit counts less and the next above counts too.
        for cell in range(first + whole - take + 1, first + min(whole + 1, top) + 1):
            share = 1.0 - part * (cell == first + whole - take + 1)
            share = part if cell > first + whole else share
            cost += share * (
                weight * tables.values[row - 1, cell] + (1.0 - weight) * tables.values[row, cell]
            )
    return cost
