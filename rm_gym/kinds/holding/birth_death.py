"""Each resource's value where capacity comes back: a birth-and-death program on its free units.

A class counts by its offered load and its price per time, as if all on a resource had one mean
duration, which is that resource's unit of time. With f the share of a price that is paid before
time 1, and D[a, x] the mean number of sales of size a when x units are free, going back in time

    dV[x] = Σ load · max(0, f · fare - (V[x] - V[x - a])) + Σ D[a, x] · (V[x + a] - V[x]).

D, and the laws of the other resources, follow from Kaufman and Roberts' recursion on the loads that
the present values accept. The tables hold V / f, so their differences are costs per time.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, kernel, subroutine
from rm_gym.lp.fluid import solve_fluid
from rm_gym.model.grids import capacity_grid
from rm_gym.model.net import net_problem
from rm_gym.model.network import copy_into, entry_classes
from rm_gym.model.problem import Problem, demand_curve_of, mean_durations
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError
from rm_gym.valuation.marginal_values import MarginalValues, no_tables
from rm_gym.valuation.offers import (
    Offers,
    cell_offsets,
    find_costs,
    gather_offers,
    new_offers,
    offers_above,
)

_ROWS_PER_DURATION, _FEWEST_ROWS, _MOST_ROWS = 4, 96, 400
_LONGEST_ROW = 3.0  # mean durations, after which the values have all but settled
_DAMPING, _SETTLED = 0.3, 1e-5
MOST_UPDATES = 2e10


@by_reference
class BirthDeath(NamedTuple):
    offers: Offers
    offsets: Ints  # [resource + 1] of its cells
    first_groups: Ints  # [resource + 1]
    durations: Floats  # [resource]
    usual: Floats  # [group] sales per unit in use, in states that the policy never reaches
    times: Floats  # [row]
    pieces: Ints  # [row]
    loads: Floats  # [piece, class]
    averages: bool  # whether other resources cost their marginal values, and not bid prices
    table: Floats  # [row, cell]
    values: Floats  # [cell] V
    earlier: Floats  # [cell] work space
    laws: Floats  # [cell] averaged over the latest rows
    held: Floats  # [group, level] D


class SteadyValues(NamedTuple):
    tables: MarginalValues  # whose classes are price bands
    typical_costs: Floats  # [entry] its resource's median marginal value, at time 0


def steady_values(
    problem: Problem, averages: bool, most_updates: float = MOST_UPDATES
) -> SteadyValues:
    net, bands, *_ = net_problem(problem, "few", False)
    capacity, forecast = capacity_grid(net), demand_curve_of(net)
    usage, classes = capacity.usage, entry_classes(capacity.usage)
    if not len(classes):
        return SteadyValues(no_tables(net), np.zeros(0))
    means = mean_durations(problem).repeat(np.diff(bands.starts))
    weights = net.usage * (net.rates + 1e-300)
    durations = (weights @ means + 1e-300) / (weights.sum(axis=1) + 1e-300)
    rows = int(np.clip(_ROWS_PER_DURATION / durations.min(), _FEWEST_ROWS, _MOST_ROWS))
    times = np.union1d(np.round(np.arange(rows + 1) / rows, 12), np.round(forecast.ends, 12))
    busiest = (forecast.rates @ (net.usage > 0).T).max(axis=0)
    spans = np.minimum(1 / durations, 10.0 * len(forecast.ends))
    if (
        updates := float((spans * (busiest + capacity.levels) * (capacity.levels + 1.0)).sum())
    ) > most_updates:
        raise InputError(
            f"The tables need {updates:,.0f} updates; the limit is {most_updates:,.0f}. Lower the "
            "scale, or use thinning."
        )
    offers, offsets = (
        new_offers(net.prices, capacity, solve_fluid(net).bid_prices),
        cell_offsets(capacity),
    )
    homes = np.searchsorted(offsets, offers.group_firsts)
    group_loads = np.bincount(offers.groups, net.rates[classes] + 1e-300)
    program = BirthDeath(
        offers,
        offsets,
        np.searchsorted(homes, np.arange(len(offsets))),
        durations,
        group_loads / np.bincount(homes, group_loads * offers.group_takes)[homes],
        times,
        np.searchsorted(forecast.ends, times + 1e-11).clip(max=len(forecast.ends) - 1),
        forecast.rates,
        averages,
        np.zeros((len(times), offsets[-1])),
        values=np.zeros(offsets[-1]),
        earlier=np.zeros(offsets[-1]),
        laws=np.zeros(offsets[-1]),
        held=np.zeros((len(homes), capacity.levels.max() + 1)),
    )
    _sweep(program)
    steps = frozen(np.diff(program.table, axis=1, prepend=0.0).astype(np.float32))
    tables = MarginalValues(
        usage, capacity.units, capacity.takes, frozen(offsets), frozen(times), steps, False
    )
    return SteadyValues(tables, np.median(offers.costs, axis=1)[offers.groups])


@kernel
def _sweep(program: BirthDeath) -> None:
    table, last, is_settled = program.table, len(program.times) - 2, False
    for row in range(last, -1, -1):
        if is_settled and program.pieces[row] == program.pieces[row + 1]:
            copy_into(table[row], table[row + 1])
            continue
        if program.averages and row < last:
            find_costs(program.offers, program.laws, table[row + 1])
        gather_offers(program.offers, program.loads[program.pieces[row]])
        for resource in range(len(program.durations)):
            _find_law(program, resource, table[row + 1], 1.0 if row == last else _DAMPING)
            _step_back(program, resource, row)
        change = size = 0.0
        for cell in range(table.shape[1]):
            change, size = (
                change + abs(table[row, cell] - table[row + 1, cell]),
                size + table[row, cell],
            )
        is_settled = change <= _SETTLED * size and size > 0.0


@subroutine
def _find_law(program: BirthDeath, resource: int, costs: Floats, weight: float) -> None:
    offers, first, end = program.offers, program.offsets[resource], program.offsets[resource + 1]
    law, top = program.earlier[first:end], end - first - 1
    law[top] = total = 1.0
    for free in range(top - 1, -1, -1):
        law[free] = 0.0
        for group in range(program.first_groups[resource], program.first_groups[resource + 1]):
            take, flow = offers.group_takes[group], 0.0
            if free + take <= top:
                load, _ = offers_above(
                    offers, group, costs[first + free + take] - costs[first + free]
                )
                flow = load * law[free + take]
            program.held[group, free] = flow
            law[free] += take * flow / (top - free)
        for group in range(program.first_groups[resource], program.first_groups[resource + 1]):
            usual = (top - free) * program.usual[group]
            program.held[group, free] = (
                program.held[group, free] / law[free] if law[free] > 1e-250 else usual
            )
        total += law[free]
        if total > 1e100:
            for level in range(free, top + 1):
                law[level] /= total
            total = 1.0
    for level in range(top + 1):
        program.laws[first + level] += weight * (law[level] / total - program.laws[first + level])


@subroutine
def _step_back(program: BirthDeath, resource: int, row: int) -> None:
    """Euler's steps, from the next row's time to this one's."""
    offers, first, end = program.offers, program.offsets[resource], program.offsets[resource + 1]
    values, earlier, top = program.values[first:end], program.earlier[first:end], end - first - 1
    groups = range(program.first_groups[resource], program.first_groups[resource + 1])
    unit, events = program.durations[resource], 1.0 * top
    to_go, length = (
        (1.0 - program.times[row + 1]) / unit,
        (program.times[row] - program.times[row + 1]) / -unit,
    )
    for group in groups:
        events += offers.chances[group, 0]
    steps = int(min(length, _LONGEST_ROW) * events) + 2
    step = min(length, _LONGEST_ROW) / steps
    for number in range(steps):
        paid = -math.expm1(-(to_go + (number + 0.5) * length / steps))
        copy_into(earlier, values)
        for group in groups:
            take = offers.group_takes[group]
            for free in range(take, top + 1):
                cost = values[free] - values[free - take]
                load, fares = offers_above(offers, group, cost / paid)
                earlier[free] += step * (paid * fares - load * cost)
                earlier[free - take] += step * program.held[group, free - take] * cost
        for free in range(top + 1):
            values[free] = earlier[free] - earlier[0]
    for free in range(top + 1):
        program.table[row, first + free] = values[free] / -math.expm1(-(to_go + length))
