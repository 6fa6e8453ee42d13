"""A resource's value where capacity comes back: a birth-and-death program on its free units.

Each resource is valued by itself. A class offers it a *fare*: its price per time, less the marginal
values of its other resources. All sales on the resource are taken to have one mean duration, which
is its unit of time. A class therefore arrives at the rate of its offered load.

Let V[x] be the value of having x units free, f the share of a price that is paid before time 1, and
D[a, x] the mean number of sales of size a on hand when x units are free. Going back in time,

    dV[x] = Σ load · max(0, f · fare - (V[x] - V[x - a])) + Σ D[a, x] · (V[x + a] - V[x]).

The first sum is over the classes that arrive, and the second over the sizes that leave. D, and the
stationary law of the free units, follow from Kaufman and Roberts' recursion on the loads that the
present values accept. With C units in all,

    (C - x) law[x] = Σ a · accepted load[a, x + a] · law[x + a],
    D[a, x] = accepted load[a, x + a] · law[x + a] / law[x].

The table holds V / f, so its differences are costs per time. As in `valuation/offers.py`, a *group*
is a resource with one size of request, and the *cells* are all resources' levels, end to end.
"""

import math
from typing import NamedTuple

from rm_gym.compiling import by_reference, kernel, subroutine
from rm_gym.model.network import copy_into
from rm_gym.support.arrays import Floats, Ints
from rm_gym.valuation.offers import Offers, find_costs, gather_offers, offers_above

_LONGEST_ROW = 3.0  # After so many mean durations, the values have all but settled.
_DAMPING = 0.3  # The newest law has this weight in the running average.
_SETTLED = 1e-5  # A table whose rows differ by less than this share has stopped changing.
# The recursion gives a law only up to a factor, which can overflow or underflow.
_LARGEST_TOTAL = 1e100
_LEAST_CHANCE = 1e-250


@by_reference
class BirthDeath(NamedTuple):
    """The programs of all the resources, and the table that `fill_table` writes."""

    offers: Offers
    first_cells: Ints  # [resource + 1]
    first_groups: Ints  # [resource + 1]
    durations: Floats  # [resource] the mean duration of its sales
    usual_mix: Floats  # [group] sales per unit in use, for the levels that the policy never reaches
    times: Floats  # [row] from 0 to 1
    pieces: Ints  # [row] the piece of the horizon that follows its time
    loads: Floats  # [piece, class] the offered load
    is_mean_field: bool  # whether other resources cost their marginal values, or their bid prices
    table: Floats  # [row, cell] V / f
    # The state of the sweep:
    values: Floats  # [cell] V
    laws: Floats  # [cell] the chance of each level, averaged over the latest rows
    on_hand: Floats  # [group, level] D
    scratch: Floats  # [cell] work space


@kernel
def fill_table(program: BirthDeath) -> None:
    """Work out the rows of the table, from time 1 back to time 0."""
    table = program.table
    latest_row = len(program.times) - 2  # The row after it is that of time 1, which stays 0.
    is_settled = False
    for row in range(latest_row, -1, -1):
        next_row = table[row + 1]
        if is_settled and program.pieces[row] == program.pieces[row + 1]:
            copy_into(table[row], next_row)
            continue
        if program.is_mean_field and row < latest_row:
            find_costs(program.offers, program.laws, next_row)
        gather_offers(program.offers, program.loads[program.pieces[row]])
        weight = 1.0 if row == latest_row else _DAMPING
        for resource in range(len(program.durations)):
            _update_law(program, resource, next_row, weight)
            _step_back(program, resource, row)

        change = 0.0
        size = 0.0
        for cell in range(table.shape[1]):
            change += abs(table[row, cell] - next_row[cell])
            size += table[row, cell]
        is_settled = change <= _SETTLED * size and size > 0.0


@subroutine
def _update_law(program: BirthDeath, resource: int, table_row: Floats, weight: float) -> None:
    """Find the resource's D and its law, if it sells by this row of the table.

    The law goes into the running average with this weight.
    """
    first = program.first_cells[resource]
    end = program.first_cells[resource + 1]
    groups = range(program.first_groups[resource], program.first_groups[resource + 1])
    capacity = end - first - 1
    law = program.scratch[first:end]

    law[capacity] = 1.0
    total = 1.0
    for free in range(capacity - 1, -1, -1):
        in_use = capacity - free
        law[free] = 0.0
        for group in groups:
            size = program.offers.group_takes[group]
            flow = 0.0  # of the group's sales that lead to this level
            if free + size <= capacity:
                cost = table_row[first + free + size] - table_row[first + free]
                accepted_load, _ = offers_above(program.offers, group, cost)
                flow = accepted_load * law[free + size]
            program.on_hand[group, free] = flow
            law[free] += size * flow / in_use
        for group in groups:
            if law[free] > _LEAST_CHANCE:
                program.on_hand[group, free] /= law[free]
            else:
                program.on_hand[group, free] = in_use * program.usual_mix[group]
        total += law[free]
        if total > _LARGEST_TOTAL:
            for level in range(free, capacity + 1):
                law[level] /= total
            total = 1.0

    for level in range(capacity + 1):
        program.laws[first + level] += weight * (law[level] / total - program.laws[first + level])


@subroutine
def _step_back(program: BirthDeath, resource: int, row: int) -> None:
    """Take the resource's V back to this row's time by Euler's steps, and store it in the row."""
    offers = program.offers
    first = program.first_cells[resource]
    end = program.first_cells[resource + 1]
    groups = range(program.first_groups[resource], program.first_groups[resource + 1])
    capacity = end - first - 1
    values = program.values[first:end]
    earlier_values = program.scratch[first:end]

    # Times are in the resource's mean durations.
    duration = program.durations[resource]
    time_to_go = (1.0 - program.times[row + 1]) / duration
    row_length = (program.times[row + 1] - program.times[row]) / duration

    # Euler's method is stable if a step expects less than one arrival or departure.
    event_rate = 1.0 * capacity
    for group in groups:
        event_rate += offers.chances[group, 0]
    steps = int(min(row_length, _LONGEST_ROW) * event_rate) + 2
    step_length = min(row_length, _LONGEST_ROW) / steps

    for step in range(steps):
        paid_share = -math.expm1(-(time_to_go + (step + 0.5) * row_length / steps))  # f
        copy_into(earlier_values, values)
        for group in groups:
            size = offers.group_takes[group]
            for free in range(size, capacity + 1):
                cost = values[free] - values[free - size]
                load, fares = offers_above(offers, group, cost / paid_share)
                departure_rate = program.on_hand[group, free - size]
                earlier_values[free] += step_length * (paid_share * fares - load * cost)
                earlier_values[free - size] += step_length * departure_rate * cost
        for free in range(capacity + 1):  # Only differences matter, so V[0] is kept at 0.
            values[free] = earlier_values[free] - earlier_values[0]

    paid_share = -math.expm1(-(time_to_go + row_length))
    for free in range(capacity + 1):
        program.table[row, first + free] = values[free] / paid_share
