"""A decomposition in which each resource knows that the others' marginal values are uncertain.

`decomposition` charges a class fixed bid prices for its other resources. Here it is charged their
marginal values at the levels where they are likely to be, taken as independent. Levels depend on
values and values on levels, so forward and backward passes alternate.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.decomposition import with_values
from rm_gym.baselines.dynamic.resource_values import (
    Layout,
    Occupancy,
    add_gains,
    affordable_passes,
    has_links,
    move_occupancy,
    new_layout,
    new_occupancy,
    new_table,
    reachable_cells,
    start_occupancy,
)
from rm_gym.compiling import by_reference, inline, subroutine, vectorised
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.demand import Periods
from rm_gym.model.grids import fewest_periods
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.support.arrays import Floats, Indices
from rm_gym.support.errors import whole_number
from rm_gym.valuation.field_tables import DAMPING, field_values
from rm_gym.valuation.offers import SCENARIOS

_PASSES, _BLOCKS = 10, 300
_PERIODS_PER_REQUEST = 3  # on the busiest resource, where the offers are binned


@by_reference
class Field(NamedTuple):
    values: Floats
    beliefs: Floats  # [period, cell] the occupancy, averaged over the passes
    likely_cells: Indices  # [period, resource, scenario] evenly spaced quantiles of the beliefs
    occupancy: Occupancy


@vectorised
def _forward(layout: Layout, field: Field, capacities: Floats, weight: float) -> None:
    """Find the likely levels under the present values."""
    starts, occupancy = layout.capacity.usage.starts, field.occupancy
    start_occupancy(layout, capacities, occupancy)
    for period in range(len(layout.time.ends)):
        later, beliefs = field.values[period + 1], field.beliefs[period]
        copy_into(occupancy.now, occupancy.later)
        for cell in range(len(beliefs)):
            beliefs[cell] += weight * (occupancy.now[cell] - beliefs[cell])
        _find_quantiles(layout, capacities, beliefs, field.likely_cells[period])
        for j in range(len(layout.prices)):
            count = _scenarios_for(layout, period, j)
            for entry in range(starts[j], starts[j + 1]):
                for scenario in range(count):
                    fare, chance = _offer(layout, field, period, j, entry, scenario, count)
                    move_occupancy(layout, capacities, entry, fare, chance, later, occupancy)


@vectorised
def _backward(layout: Layout, field: Field, capacities: Floats) -> None:
    """Find the values under the likely levels."""
    starts = layout.capacity.usage.starts
    for period in range(len(layout.time.ends) - 1, -1, -1):
        now, later = field.values[period], field.values[period + 1]
        copy_into(now, later)
        for j in range(len(layout.prices)):
            count = _scenarios_for(layout, period, j)
            for entry in range(starts[j], starts[j + 1]):
                for scenario in range(count):
                    fare, chance = _offer(layout, field, period, j, entry, scenario, count)
                    add_gains(layout, capacities, entry, fare, chance, later, now)


@inline
def _scenarios_for(layout: Layout, period: int, j: int) -> int:
    if layout.time.probabilities[layout.time.pieces[period], j] == 0.0:
        return 0
    starts = layout.capacity.usage.starts
    return SCENARIOS if starts[j + 1] > starts[j] + 1 else 1


@inline
def _offer(
    layout: Layout, field: Field, period: int, j: int, entry: int, scenario: int, count: int
) -> tuple[float, float]:
    """The price less the other resources' marginal values in one scenario, and its chance."""
    usage, later = layout.capacity.usage, field.values[period + 1]
    fare, stride = layout.prices[j], 1
    for other in range(usage.starts[j], usage.starts[j + 1]):
        if other != entry:
            resource, take = usage.resources[other], layout.capacity.takes[other]
            # Odd strides shuffle the quantiles, so that the resources do not run low together.
            cell = field.likely_cells[period, resource, (scenario * stride + stride // 2) % count]
            can_sell = cell - take >= layout.offsets[resource]
            fare -= later[cell] - later[cell - take] if can_sell else math.inf
            stride += 2
    return fare, layout.time.probabilities[layout.time.pieces[period], j] / count


@subroutine
def _find_quantiles(layout: Layout, remaining: Floats, occupancy: Floats, cells: Indices) -> None:
    for resource in range(len(remaining)):
        cell, end = reachable_cells(layout, resource, remaining)
        below = occupancy[cell]
        for scenario in range(SCENARIOS):
            while below < (scenario + 0.5) / SCENARIOS and cell + 1 < end:
                cell += 1
                below += occupancy[cell]
            cells[resource, scenario] = cell


def mean_field(
    problem: Problem, *, passes: int | None = None, periods: int | None = None
) -> CompiledPolicy:
    """Decomposition with uncertain marginal values in place of fixed bid prices."""
    layout, capacities = new_layout(problem, periods), problem.capacities
    note = ""
    if passes is None:
        passes = affordable_passes(layout, _PASSES * SCENARIOS) // SCENARIOS
        if has_links(layout) and not passes:
            return _binned(problem, layout, periods)
        if 0 < passes < _PASSES:
            note = (
                f"For the problem's size it takes {passes} of {_PASSES} passes; passes=... sets it."
            )
    first = with_values(problem, layout, None).rule.first_values
    cells = np.zeros((len(layout.time.ends), problem.num_resources, SCENARIOS), np.uint32)
    field = Field(first.copy(), new_table(layout), cells, new_occupancy(layout))
    for number in range(whole_number("passes", passes, most=1000)):
        _forward(layout, field, capacities, DAMPING if number else 1.0)
        _backward(layout, field, capacities)
    policy = replace(with_values(problem, layout, field.values), chosen={"passes": passes})
    return policy.noting(note)


def _binned(problem: Problem, layout: Layout, periods: int | None) -> CompiledPolicy:
    if periods is None and not isinstance(problem.demand, Periods):
        wanted = max(_PERIODS_PER_REQUEST * fewest_periods(problem), 500)
        layout = new_layout(problem, min(wanted, len(layout.time.ends)))
    bids = solve_fluid(problem).bid_prices
    values = field_values(problem, layout.capacity, layout.time, bids, _PASSES, _BLOCKS)
    policy = replace(with_values(problem, layout, values), chosen={"passes": _PASSES})
    return policy.noting("For the problem's size, its passes gather the fares into bins.")
