"""The value tables of a problem with `holding`: what a free unit is worth, per unit of time.

This file sets up the dynamic program that `birth_death.py` explains, on the net problem. That
problem's classes are price bands, its prices are per time, and its demand is the offered load.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.kinds.holding.birth_death import BirthDeath, fill_table
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.grids import CapacityGrid, capacity_grid
from rm_gym.model.net import net_problem
from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem, demand_curve_of, mean_durations
from rm_gym.support.arrays import TINY, Floats, frozen
from rm_gym.support.errors import InputError
from rm_gym.valuation.marginal_values import MarginalValues, no_tables
from rm_gym.valuation.offers import cell_offsets, new_offers

_ROWS_PER_DURATION = 4
_FEWEST_ROWS = 96
_MOST_ROWS = 400
_MOST_UPDATES = 2e10  # An update is one step of one level's value.
_DURATIONS_TO_SETTLE = 10.0  # In each piece of the horizon, the values change for about so long.
_TIME_DECIMALS = 12  # Times that agree to so many decimals share a row.
_JUST_AFTER = 1e-11  # A row at the end of a piece belongs to the next piece.


class SteadyValues(NamedTuple):
    """The value tables, with one cost for each resource that stands for all its levels."""

    tables: MarginalValues  # whose classes are price bands
    typical_costs: Floats  # [entry] the median cost at time 0 of what a band takes of a resource


def new_steady_values(
    problem: Problem, is_mean_field: bool, most_updates: float = _MOST_UPDATES
) -> SteadyValues:
    """Return the problem's tables, or raise an `InputError` if they cannot be built.

    A request's other resources cost their bid prices or, with `is_mean_field`, their marginal
    values over their stationary laws.
    """
    banded = net_problem(problem, "few", False)
    net = banded.problem
    grid = capacity_grid(net)
    if len(grid.usage.resources) == 0:  # No class takes anything.
        return SteadyValues(no_tables(net), np.zeros(0))

    band_durations = mean_durations(problem).repeat(np.diff(banded.bands.starts))
    loads = net.usage * (net.rates + TINY)  # [resource, band]
    durations = (loads @ band_durations + TINY) / (loads.sum(axis=1) + TINY)  # [resource]
    _check_size(net, grid, durations, most_updates)

    program = _new_program(net, grid, durations, is_mean_field)
    fill_table(program)
    unit_values = np.diff(program.table, axis=1, prepend=0.0).astype(np.float32)
    tables = MarginalValues(
        grid.usage,
        grid.units,
        grid.takes,
        frozen(program.first_cells),
        frozen(program.times),
        frozen(unit_values),
        has_periods=False,
    )
    offers = program.offers
    return SteadyValues(tables, np.median(offers.costs, axis=1)[offers.groups])


def _check_size(net: Problem, grid: CapacityGrid, durations: Floats, most_updates: float) -> None:
    """Raise an `InputError` if filling the tables would take too long."""
    curve = demand_curve_of(net)
    peak_loads = (curve.rates @ (net.usage > 0).T).max(axis=0)
    unsettled_durations = np.minimum(1 / durations, _DURATIONS_TO_SETTLE * len(curve.ends))
    steps = unsettled_durations * (peak_loads + grid.levels)
    updates = float((steps * (grid.levels + 1.0)).sum())
    if updates > most_updates:
        raise InputError(
            f"The tables need {updates:,.0f} updates; the limit is {most_updates:,.0f}. Lower the "
            "scale, or use thinning."
        )


def _new_program(
    net: Problem, grid: CapacityGrid, durations: Floats, is_mean_field: bool
) -> BirthDeath:
    """Return the program with an empty table, given the mean duration on each resource."""
    curve = demand_curve_of(net)
    times = _row_times(curve.ends, durations)
    offers = new_offers(net.prices, grid, solve_fluid(net).bid_prices)
    first_cells = cell_offsets(grid)
    cells = first_cells[-1]

    group_resources = np.searchsorted(first_cells, offers.first_cells)
    group_loads = np.bincount(offers.groups, net.rates[entry_classes(grid.usage)] + TINY)
    units_offered = np.bincount(group_resources, group_loads * offers.group_takes)  # [resource]
    return BirthDeath(
        offers=offers,
        first_cells=first_cells,
        first_groups=np.searchsorted(group_resources, np.arange(len(first_cells))),
        durations=durations,
        usual_mix=group_loads / units_offered[group_resources],
        times=times,
        pieces=np.searchsorted(curve.ends, times + _JUST_AFTER).clip(max=len(curve.ends) - 1),
        loads=curve.rates,
        is_mean_field=is_mean_field,
        table=np.zeros((len(times), cells)),
        values=np.zeros(cells),
        laws=np.zeros(cells),
        on_hand=np.zeros((len(group_resources), grid.levels.max() + 1)),
        scratch=np.zeros(cells),
    )


def _row_times(piece_ends: Floats, durations: Floats) -> Floats:
    """Return evenly spaced times from 0 to 1, and the times at which demand changes."""
    rows = int(np.clip(_ROWS_PER_DURATION / durations.min(), _FEWEST_ROWS, _MOST_ROWS))
    even_times = np.arange(rows + 1) / rows
    return np.union1d(np.round(even_times, _TIME_DECIMALS), np.round(piece_ends, _TIME_DECIMALS))
