"""A decomposition in which each resource knows that the others' marginal values are uncertain.

`decomposition` charges a class fixed bid prices for its other resources. Here the class is charged
their marginal values at the levels where they are likely to be, taken as independent. A *scenario*
puts each other resource at one of 16 evenly spaced quantiles of its level. In each scenario, which
has 1/16 of the class's chance of arriving, class j offers resource l

    fare = r[j] - Σ over the other resources k of their marginal values in that scenario.

For example, a trip over legs A and B pays 10, and B's marginal value is 2 or 14 with equal chances.
Half of the trip's requests then offer A a fare of 8, and the others are not worth selling. A bid
price of 8, the mean, would have had them all offer 2.

Levels depend on values, and values on levels. Starting from the values of `decomposition`, each
*pass* goes forward in time to find the levels, and then backward to find the values. `passes` sets
their number, which by default is ten, or fewer where that would exceed a fixed count of updates. A
request is accepted if its price covers its marginal values. `resource_values.py` has the terms and
the option `periods`.

There are three mean-field programs. They give slightly different numbers, on which released agents
depend, so they must not be merged.

- This one treats every class and scenario separately in every period, so its fares are exact.
- `valuation/field_tables.py` gathers the fares into bins, once for each block of periods. That is
  much faster on a large network, and this policy uses it if it cannot afford even one pass.
- `kinds/holding/birth_death.py` is for capacity that comes back.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.decomposition import decomposition_policy
from rm_gym.baselines.dynamic.resource_values import (
    Occupancy,
    TableGrid,
    add_gains,
    affordable_passes,
    has_linked_resources,
    move_occupancy,
    new_occupancy,
    new_table,
    new_table_grid,
    reachable_cells,
    start_occupancy,
)
from rm_gym.compiling import by_reference, inline, subroutine, vectorised
from rm_gym.compiling.bits import unsigned
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.demand import Periods
from rm_gym.model.grids import fewest_periods
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.support.arrays import Floats, Indices
from rm_gym.support.errors import whole_number
from rm_gym.valuation.field_tables import DAMPING, binned_values
from rm_gym.valuation.offers import SCENARIOS

_DEFAULT_PASSES = 10
_MOST_PASSES = 1000
# These three apply where the fares are gathered into bins.
_BLOCKS = 300
_PERIODS_PER_REQUEST = 3  # on the busiest resource
_FEWEST_WANTED_PERIODS = 500


@by_reference
class MeanFieldProgram(NamedTuple):
    """The values and the likely levels, which the passes improve in turn."""

    table: Floats  # [period + 1, cell] the values
    level_chances: Floats  # [period + 1, cell] the occupancy, averaged over the passes
    quantile_cells: Indices  # [period, resource, quantile] evenly spaced, from `level_chances`
    # Work space:
    occupancy: Occupancy
    fares: Floats  # [scenario] what one class offers one resource
    thresholds: Floats  # [level] the marginal value that a fare must exceed there
    # [level] the chance of being at that level and meeting the class in one scenario; that much
    # chance moves to a lower level wherever the scenario's fare exceeds the threshold
    moving_chances: Floats


@vectorised
def _find_likely_levels(
    grid: TableGrid, program: MeanFieldProgram, capacities: Floats, weight: float
) -> None:
    """Go forward in time under the present values, and average the levels in with `weight`."""
    starts = grid.capacity.usage.starts
    occupancy = program.occupancy
    start_occupancy(grid, capacities, occupancy)
    for period in range(len(grid.time.ends)):
        later_values = program.table[period + 1]
        level_chances = program.level_chances[period]
        copy_into(occupancy.before, occupancy.after)
        for cell in range(len(level_chances)):
            level_chances[cell] += weight * (occupancy.before[cell] - level_chances[cell])
        _find_quantiles(grid, capacities, level_chances, program.quantile_cells[period])
        for j in range(len(grid.prices)):
            chance = grid.time.probabilities[grid.time.pieces[period], j]
            if chance == 0.0:
                continue
            if starts[j + 1] == starts[j] + 1:  # A class on one resource needs no scenarios.
                fare = grid.prices[j]
                move_occupancy(grid, capacities, starts[j], fare, chance, later_values, occupancy)
                continue
            for entry in range(starts[j], starts[j + 1]):
                _write_fares(grid, program, period, j, entry)
                _move_in_scenarios(grid, program, capacities, entry, chance, later_values)


@vectorised
def _find_values(grid: TableGrid, program: MeanFieldProgram, capacities: Floats) -> None:
    """Go backward in time, and fill the table of values under the likely levels."""
    starts = grid.capacity.usage.starts
    for period in range(len(grid.time.ends) - 1, -1, -1):
        values = program.table[period]
        later_values = program.table[period + 1]
        copy_into(values, later_values)
        for j in range(len(grid.prices)):
            chance = grid.time.probabilities[grid.time.pieces[period], j]
            if chance == 0.0:
                continue
            if starts[j + 1] == starts[j] + 1:  # A class on one resource needs no scenarios.
                add_gains(grid, capacities, starts[j], grid.prices[j], chance, later_values, values)
                continue
            for entry in range(starts[j], starts[j + 1]):
                _write_fares(grid, program, period, j, entry)
                _gain_in_scenarios(grid, program, capacities, entry, chance, period)


@inline
def _write_fares(
    grid: TableGrid, program: MeanFieldProgram, period: int, j: int, entry: int
) -> None:
    """Write the fare that class j offers the entry's resource in each scenario."""
    usage = grid.capacity.usage
    later_values = program.table[period + 1]
    fares = program.fares
    for scenario in range(SCENARIOS):
        fares[scenario] = grid.prices[j]
    stride = 1
    for other_entry in range(usage.starts[j], usage.starts[j + 1]):
        if other_entry == entry:
            continue
        resource = usage.resources[other_entry]
        take = grid.capacity.takes[other_entry]
        for scenario in range(SCENARIOS):
            # Each resource goes through its quantiles with another odd stride. It then meets each
            # quantile once, and the resources do not all run low in the same scenario.
            quantile = (scenario * stride + stride // 2) % SCENARIOS
            cell = program.quantile_cells[period, resource, quantile]
            if cell - take >= grid.offsets[resource]:
                fares[scenario] -= later_values[cell] - later_values[unsigned(cell - take)]
            else:
                fares[scenario] = -math.inf  # The sale does not fit on that resource.
        stride += 2


@inline
def _gain_in_scenarios(
    grid: TableGrid,
    program: MeanFieldProgram,
    capacities: Floats,
    entry: int,
    class_chance: float,
    period: int,
) -> None:
    """Do what `add_gains` would do for each of the fares, in one faster pass over the levels."""
    first, end = reachable_cells(grid, grid.capacity.usage.resources[entry], capacities)
    take = grid.capacity.takes[entry]
    chance = class_chance / SCENARIOS
    fares = program.fares
    for scenario in range(SCENARIOS):
        if not fares[scenario] > 0.0:  # It gains nothing, even if rounding makes a cost negative.
            fares[scenario] = -math.inf
    if_sold = program.table[period + 1][first:end]
    if_kept = program.table[period + 1][first + take : end]
    updated = program.table[period][first + take : end]
    for x in range(len(if_kept)):
        value = updated[x]
        for scenario in range(SCENARIOS):
            value += chance * max(fares[scenario] - (if_kept[x] - if_sold[x]), 0.0)
        updated[x] = value


@inline
def _move_in_scenarios(
    grid: TableGrid,
    program: MeanFieldProgram,
    capacities: Floats,
    entry: int,
    class_chance: float,
    later_values: Floats,
) -> None:
    """Do what `move_occupancy` would do for each of the fares, in one faster pass."""
    first, end = reachable_cells(grid, grid.capacity.usage.resources[entry], capacities)
    take = grid.capacity.takes[entry]
    levels = end - first
    if take >= levels:
        return
    # Nothing is sold at a level below `take`, and nothing comes down from beyond the top.
    thresholds = program.thresholds
    thresholds[:take] = math.inf
    thresholds[levels : levels + take] = math.inf
    thresholds_above = thresholds[take:]
    moving_chances = program.moving_chances
    moving_chances_above = moving_chances[take:]
    if_sold = later_values[first:end]
    if_kept = later_values[first + take : end]
    level_chances = program.occupancy.before[first + take : end]
    for x in range(len(if_kept)):
        thresholds_above[x] = if_kept[x] - if_sold[x]
        moving_chances_above[x] = class_chance / SCENARIOS * level_chances[x]

    # In each scenario a level loses its own sales, and gains those of the level `take` above it.
    after = program.occupancy.after[first:end]
    for x in range(len(after)):
        chance = after[x]
        leaving = moving_chances[x]
        arriving = moving_chances_above[x]
        for scenario in range(SCENARIOS):
            fare = program.fares[scenario]
            chance -= leaving if fare > thresholds[x] else 0.0
            chance += arriving if fare > thresholds_above[x] else 0.0
        after[x] = chance


@subroutine
def _find_quantiles(
    grid: TableGrid, capacities: Floats, level_chances: Floats, quantile_cells: Indices
) -> None:
    """Fill `quantile_cells[resource, quantile]` with the cells at 1/32, 3/32, ... and 31/32."""
    for resource in range(len(capacities)):
        cell, end = reachable_cells(grid, resource, capacities)
        cumulative_chance = level_chances[cell]
        for quantile in range(SCENARIOS):
            while cumulative_chance < (quantile + 0.5) / SCENARIOS and cell + 1 < end:
                cell += 1
                cumulative_chance += level_chances[cell]
            quantile_cells[resource, quantile] = cell


def mean_field(
    problem: Problem, *, passes: int | None = None, periods: int | None = None
) -> CompiledPolicy:
    """Decomposition with uncertain marginal values in place of fixed bid prices."""
    grid = new_table_grid(problem, periods)
    note = ""
    if passes is None:
        # A pass here costs as much as one plain pass for each scenario.
        passes = affordable_passes(grid, _DEFAULT_PASSES * SCENARIOS) // SCENARIOS
        if passes == 0 and has_linked_resources(grid):
            return _binned_policy(problem, grid, periods)
        if 0 < passes < _DEFAULT_PASSES:
            note = (
                f"For the problem's size it takes {passes} of {_DEFAULT_PASSES} passes; "
                "passes=... sets it."
            )
    table = _mean_field_table(problem, grid, whole_number("passes", passes, most=_MOST_PASSES))
    policy = decomposition_policy(problem, grid, table)
    return replace(policy, chosen={"passes": passes}).noting(note)


def _mean_field_table(problem: Problem, grid: TableGrid, passes: int) -> Floats:
    """Return the values after `passes` passes, as [period + 1, cell]."""
    bid_price_table = decomposition_policy(problem, grid).rule.first_table
    most_levels = int(np.diff(grid.offsets).max())
    program = MeanFieldProgram(
        table=bid_price_table.copy(),
        level_chances=new_table(grid),
        quantile_cells=np.zeros((len(grid.time.ends), problem.num_resources, SCENARIOS), np.uint32),
        occupancy=new_occupancy(grid),
        fares=np.zeros(SCENARIOS),
        thresholds=np.zeros(2 * most_levels),
        moving_chances=np.zeros(2 * most_levels),
    )
    for pass_number in range(passes):
        weight = 1.0 if pass_number == 0 else DAMPING  # The first has nothing to average with.
        _find_likely_levels(grid, program, problem.capacities, weight)
        _find_values(grid, program, problem.capacities)
    return program.table


def _binned_policy(problem: Problem, grid: TableGrid, periods: int | None) -> CompiledPolicy:
    """Return the policy for a network so large that its fares must be gathered into bins."""
    if periods is None and not isinstance(problem.demand, Periods):
        # The binned program takes Heun's steps, which are accurate with fewer periods.
        wanted = max(_PERIODS_PER_REQUEST * fewest_periods(problem), _FEWEST_WANTED_PERIODS)
        grid = new_table_grid(problem, min(wanted, len(grid.time.ends)))
    bid_prices = solve_fluid(problem).bid_prices
    table = binned_values(problem, grid.capacity, grid.time, bid_prices, _DEFAULT_PASSES, _BLOCKS)
    policy = replace(decomposition_policy(problem, grid, table), chosen={"passes": _DEFAULT_PASSES})
    return policy.noting("For the problem's size, its passes gather the fares into bins.")
