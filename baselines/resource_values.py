"""One dynamic program per resource: the tables behind `decomposition` and `lagrangian`.

On resource l a sale of class j earns a `fare`, its part of the price. Going back a period,
V[t, x] = V[t+1, x] + sum over j of p[t, j] * max(0, fare - (V[t+1, x] - V[t+1, x - a[l][j]])).
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.grids import CapacityGrid, TimeGrid, capacity_grid, level_of, time_grid
from rm_gym.baselines.planner import TIE
from rm_gym.model.demand import Periods
from rm_gym.model.forecast import piece_at
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import Request
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError, whole_number
from rm_gym.support.jit import inline, subroutine

_MOST_CELLS = 50_000_000
_COMFORTABLE_CELLS = 10_000_000
_PERIODS_PER_REQUEST = 10


class Layout(NamedTuple):
    """A table of values is [period + 1, cell]; the resources' cells lie side by side."""

    prices: Floats
    capacity: CapacityGrid
    time: TimeGrid
    offsets: Ints  # [resource + 1] the cell of each resource's level 0


def new_layout(problem: Problem, periods: int | None, pieces: int = 1) -> Layout:
    capacity = capacity_grid(problem)
    cells = float((capacity.levels + 1.0).sum())
    fewest = _fewest_periods(problem)
    if isinstance(problem.demand, Periods):
        if periods is not None:
            raise InputError(f"periods is {periods}, but the demand has its own; leave it out.")
        periods = problem.demand.periods
    elif periods is None:
        wanted = max(_PERIODS_PER_REQUEST * problem.rates.sum(), 1000)
        periods = max(int(min(wanted, _COMFORTABLE_CELLS / cells)), 2 * fewest)
    else:
        periods = whole_number("periods", periods, least=fewest)
    if periods * cells > _MOST_CELLS:
        raise InputError(
            f"The tables need {periods:,} periods of {cells:,.0f} capacity levels; the limit is "
            f"{_MOST_CELLS:,} cells. Lower the scale, or use bayes."
        )
    offsets = frozen(np.append(0, np.cumsum(capacity.levels + 1)))
    return Layout(problem.prices, capacity, time_grid(problem, periods, pieces), offsets)


def _fewest_periods(problem: Problem) -> int:
    """With fewer, some resource would expect more than one request in a period."""
    rates = problem._forecast.rates
    total = rates.sum(axis=1)
    busiest = (rates @ (problem.usage > 0).T).max(axis=1) / np.where(total > 0, total, 1.0)
    return int(busiest.max() * problem.rates.sum()) + 1


def new_table(layout: Layout) -> Floats:
    return np.zeros((len(layout.time.ends) + 1, layout.offsets[-1]))


@inline
def reachable_cells(layout: Layout, resource: int, remaining: Floats) -> tuple[int, int]:
    """The start and end of the cells for the levels that the resource can still reach."""
    first = layout.offsets[resource]
    return first, first + level_of(layout.capacity, resource, remaining) + 1


@subroutine
def fill_values(
    layout: Layout, fares: Floats, remaining: Floats, first_period: int, values: Floats
) -> None:
    """Backward induction, for `fares[piece, entry]`."""
    usage, time = layout.capacity.usage, layout.time
    for period in range(len(time.ends) - 1, first_period - 1, -1):
        now, later, piece = values[period], values[period + 1], time.pieces[period]
        for cell in range(len(now)):
            now[cell] = later[cell]
        for j in range(len(layout.prices)):
            chance = time.probabilities[piece, j]
            for entry in range(usage.starts[j], usage.starts[j + 1]):
                fare, take = fares[piece, entry], layout.capacity.takes[entry]
                if chance > 0.0 and fare > 0.0:
                    first, end = reachable_cells(layout, usage.resources[entry], remaining)
                    if_sold, if_kept = later[first:end], later[first + take : end]
                    out = now[first + take : end]
                    for x in range(len(if_kept)):
                        out[x] += chance * max(fare - (if_kept[x] - if_sold[x]), 0.0)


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
    covered: bool = layout.prices[j] * (1.0 + TIE) >= cost
    return covered
