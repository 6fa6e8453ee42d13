"""One dynamic program per resource: the tables of `decomposition`, `lagrangian` and `mean-field`.

On resource l a sale of class j earns a `fare`, its part of the price. Going back a period,
V[t, x] = V[t+1, x] + sum over j of p[t, j] * max(0, fare - (V[t+1, x] - V[t+1, x - a[l][j]])).
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, vectorised
from rm_gym.lp.planner import TIE
from rm_gym.model.demand import Periods
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.grids import (
    CapacityGrid,
    TimeGrid,
    capacity_grid,
    fewest_periods,
    has_memoryless_demand,
    level_of,
    time_grid,
)
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError, whole_number

_MOST_CELLS = 50_000_000
_COMFORTABLE_CELLS = 10_000_000
_PERIODS_PER_REQUEST = 10
_AFFORDABLE_UPDATES = 2e9


@by_reference
class Layout(NamedTuple):
    """A table of values is [period + 1, cell]; the resources' cells lie side by side."""

    prices: Floats
    capacity: CapacityGrid
    time: TimeGrid
    offsets: Ints  # [resource + 1] the cell of each resource's level 0


def new_layout(problem: Problem, periods: int | None, pieces: int = 1) -> Layout:
    capacity = capacity_grid(problem)
    cells = float((capacity.levels + 1.0).sum())
    fewest = fewest_periods(problem)
    if isinstance(problem.demand, Periods):
        if periods is not None:
            raise InputError(f"periods is {periods}, but the demand has its own; leave it out.")
        periods = problem.demand.periods
    elif periods is None:
        periods = max(int(min(_wanted_periods(problem), _COMFORTABLE_CELLS / cells)), 2 * fewest)
    else:
        periods = whole_number("periods", periods, least=fewest)
    if periods * cells > _MOST_CELLS:
        raise InputError(
            f"The tables need {periods:,} periods of {cells:,.0f} capacity levels; the limit is "
            f"{_MOST_CELLS:,} cells. Lower the scale, or use bayes."
        )
    offsets = frozen(np.append(0, np.cumsum(capacity.levels + 1)))
    return Layout(problem.prices, capacity, time_grid(problem, periods, pieces), offsets)


def layout_note(problem: Problem, layout: Layout) -> str:
    """What the tables leave out."""
    notes = []
    if not has_memoryless_demand(problem):
        notes.append("Its tables take the demand as Poisson.")
    periods = len(layout.time.ends)
    if periods * layout.offsets[-1] > 0.9 * _COMFORTABLE_CELLS and periods < _wanted_periods(
        problem
    ):
        notes.append(
            f"Its tables have only {periods:,} periods, for their size; periods=... sets it."
        )
    return " ".join(notes)


def _wanted_periods(problem: Problem) -> float:
    if isinstance(problem.demand, Periods):
        return problem.demand.periods
    return max(_PERIODS_PER_REQUEST * float(problem.rates.sum()), 1000)


def has_links(layout: Layout) -> bool:
    """Whether some class uses two resources. If none does, the first tables are exact."""
    return bool(np.diff(layout.capacity.usage.starts).max() > 1)


def new_table(layout: Layout, needed: bool = True) -> Floats:
    return np.zeros((len(layout.time.ends) + 1 if needed else 0, layout.offsets[-1]))


def affordable_passes(layout: Layout, most: int) -> int:
    """How often to go over the tables by default."""
    usage = layout.capacity.usage
    if not has_links(layout):
        return 0
    updates = len(layout.time.ends) * (layout.capacity.levels[usage.resources] + 10).sum()
    return int(min(_AFFORDABLE_UPDATES / updates, most))


@inline
def reachable_cells(layout: Layout, resource: int, remaining: Floats) -> tuple[int, int]:
    """The start and end of the cells for the levels that the resource can still reach."""
    first = layout.offsets[resource]
    return first, first + level_of(layout.capacity, resource, remaining) + 1


@inline
def add_gains(
    layout: Layout,
    remaining: Floats,
    entry: int,
    fare: float,
    chance: float,
    later: Floats,
    now: Floats,
) -> None:
    """One term of the sum: a request that offers the entry's resource `fare`, with `chance`."""
    if chance > 0.0 and fare > 0.0:
        first, end = reachable_cells(layout, layout.capacity.usage.resources[entry], remaining)
        take = layout.capacity.takes[entry]
        if_sold, if_kept, out = later[first:end], later[first + take : end], now[first + take : end]
        for x in range(len(if_kept)):
            out[x] += chance * max(fare - (if_kept[x] - if_sold[x]), 0.0)


@vectorised
def fill_values(
    layout: Layout, fares: Floats, remaining: Floats, first_period: int, values: Floats
) -> None:
    """Backward induction, for `fares[piece, entry]`."""
    starts, time = layout.capacity.usage.starts, layout.time
    for period in range(len(time.ends) - 1, first_period - 1, -1):
        now, later, piece = values[period], values[period + 1], time.pieces[period]
        copy_into(now, later)
        for j in range(len(layout.prices)):
            chance = time.probabilities[piece, j]
            for entry in range(starts[j], starts[j + 1]):
                add_gains(layout, remaining, entry, fares[piece, entry], chance, later, now)


class Occupancy(NamedTuple):
    """The chance of each cell when each resource follows its own table, forward in time."""

    now: Floats
    later: Floats


def new_occupancy(layout: Layout) -> Occupancy:
    return Occupancy(np.zeros(layout.offsets[-1]), np.zeros(layout.offsets[-1]))


@inline
def start_occupancy(layout: Layout, remaining: Floats, occupancy: Occupancy) -> None:
    occupancy.later[:] = 0.0
    for resource in range(len(remaining)):
        occupancy.later[reachable_cells(layout, resource, remaining)[1] - 1] = 1.0


@inline
def move_occupancy(
    layout: Layout,
    remaining: Floats,
    entry: int,
    fare: float,
    chance: float,
    later_values: Floats,
    occupancy: Occupancy,
) -> float:
    """The forward twin of `add_gains`. Returns the chance that the resource accepts the fare."""
    first, end = reachable_cells(layout, layout.capacity.usage.resources[entry], remaining)
    take = layout.capacity.takes[entry]
    if_sold, if_kept = later_values[first:end], later_values[first + take : end]
    present = occupancy.now[first + take : end]
    sources, targets = occupancy.later[first + take : end], occupancy.later[first:end]
    accepted = 0.0
    for x in range(len(if_kept)):
        share = present[x] if fare > if_kept[x] - if_sold[x] else 0.0
        accepted += share
        sources[x] -= chance * share
        targets[x] += chance * share
    return accepted


@inline
def next_period(layout: Layout, time: float) -> int:
    return piece_at(layout.time.ends, time) + 1


@inline
def covers_marginal_values(
    layout: Layout, values: Floats, request: Request, remaining: Floats
) -> bool:
    usage, j = layout.capacity.usage, request.customer_class
    row = values[next_period(layout, request.time)]
    cost = 0.0
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource, take = usage.resources[entry], layout.capacity.takes[entry]
        level = level_of(layout.capacity, resource, remaining)
        if level < take:
            return False
        cell = layout.offsets[resource] + level
        cost += row[cell] - row[cell - take]
    covered: bool = request.price * (1.0 + TIE) >= cost
    return covered
