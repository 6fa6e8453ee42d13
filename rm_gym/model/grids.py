"""Capacity in whole units and time in periods, as dynamic programs need them.

A dynamic program keeps a table by period and by remaining capacity. So each resource is counted in
the largest *unit* that divides all its uses. If sales take 1, 2.5 or 6, the unit is 0.5. The sales
then take 2, 5 or 12 units, and a capacity of 10.2 is at the *level* 20.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline
from rm_gym.model.demand import Periods, Poisson, TimeVarying
from rm_gym.model.demand_curve import tabulate
from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, demand_curve_of, has_marks, usage_of
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError

_ROUNDING = 1e-7  # A count that misses a whole number by less than this is that number.
_HIGHEST_LEVEL = 2**53  # Floats hold every whole number up to here.
_MOST_UNITS_PER_USE = 1000  # A resource's smallest use may be cut into this many units.
_UNIT_TOLERANCE = 1e-10  # A use may differ from a whole number of units by this share.


class CapacityGrid(NamedTuple):
    """A problem's capacities and uses, in whole units."""

    usage: Usage
    units: Floats  # [resource] the size of one unit
    levels: Ints  # [resource] the capacity, in units
    takes: Ints  # [entry of `usage`] what one sale takes, in units


def capacity_grid(problem: Problem) -> CapacityGrid:
    """Return the problem's capacities and uses in whole units, or raise `InputError`."""
    usage = usage_of(problem)
    units = np.array([common_unit(problem, resource) for resource in range(problem.num_resources)])
    levels = np.minimum(problem.capacities / units + _ROUNDING, _HIGHEST_LEVEL).astype(np.int64)
    takes = np.rint(usage.amounts / units[usage.resources]).astype(np.int64)
    return CapacityGrid(usage, units=frozen(units), levels=frozen(levels), takes=frozen(takes))


def common_unit(problem: Problem, resource: int) -> float:
    """Return the largest amount that divides all uses of a resource, or infinity if it has none."""
    row = problem.usage[resource]
    uses = np.unique(row[row > 0])
    if not len(uses):
        return math.inf
    smallest_use = uses[0]
    ratios = uses / smallest_use
    fractions = [Fraction(ratio).limit_denominator(_MOST_UNITS_PER_USE) for ratio in ratios]
    parts = math.lcm(*(fraction.denominator for fraction in fractions))
    if parts <= _MOST_UNITS_PER_USE:
        uses_in_units = ratios * parts
        if np.allclose(uses_in_units, np.rint(uses_in_units), rtol=_UNIT_TOLERANCE, atol=0):
            return float(smallest_use) / parts
    raise InputError(
        f"The uses of resource {problem.resource_names[resource]!r} have no common unit, so "
        "its capacity cannot be tabulated. Round the usage, or use bayes."
    )


@inline
def level_of(grid: CapacityGrid, resource: int, remaining: Floats) -> int:
    """Return how many whole units of the resource remain."""
    return int(remaining[resource] / grid.units[resource] + _ROUNDING)


class TimeGrid(NamedTuple):
    """The horizon in periods, grouped into pieces whose periods have the same probabilities."""

    ends: Floats  # [period] the time at which the period ends
    pieces: Ints  # [period] the piece that the period belongs to
    probabilities: Floats  # [piece, class] the expected requests in one period


def has_memoryless_demand(problem: Problem) -> bool:
    """Say whether future demand is independent of past demand, as dynamic programs assume."""
    return isinstance(problem.demand, Poisson | TimeVarying | Periods)


def check_markov(problem: Problem, subject: str) -> None:
    """Refuse a problem whose requests have marks, since its state is more than time and capacity.

    The error begins with `subject`, such as "The exact optimum".
    """
    if problem.holding:
        raise InputError(
            f"{subject} is for capacity that never comes back. Use the hindsight bound."
        )
    if has_marks(problem):
        raise InputError(
            f"{subject} needs fixed prices and no cancellations, so that time and capacity alone "
            "describe the state. Use the hindsight bound, and mean-field or general."
        )


def time_grid(problem: Problem, periods: int, pieces: int = 1) -> TimeGrid:
    """Return the problem's own periods if it has any, or else about `periods` of equal demand.

    In the second case the grid's pieces end where those of the demand curve do, and also at each
    multiple of `1 / pieces`.
    """
    demand = problem.demand
    if isinstance(demand, Periods):
        return TimeGrid(
            ends=frozen(np.arange(1, demand.periods + 1) / demand.periods),
            pieces=frozen(np.arange(demand.periods) // demand.repeats),
            probabilities=demand.probabilities,
        )
    curve = demand_curve_of(problem)
    boundaries = np.union1d(curve.ends, np.arange(pieces + 1) / pieces)
    within = np.maximum(-np.diff(tabulate(curve, boundaries), axis=0), 0.0)  # [piece, class]
    total_demand = within.sum() or 1.0
    shares = within.sum(axis=1) / total_demand
    period_counts = np.maximum(np.ceil(periods * shares - _ROUNDING), 1).astype(np.int64)
    # The periods of a piece are equally long.
    periods_by_boundary = np.append(0, np.cumsum(period_counts))
    ends = np.interp(np.arange(1, period_counts.sum() + 1), periods_by_boundary, boundaries)
    return TimeGrid(
        ends=frozen(ends),
        pieces=frozen(np.repeat(np.arange(len(period_counts)), period_counts)),
        probabilities=frozen(within / period_counts[:, None]),
    )


def fewest_periods(problem: Problem) -> int:
    """Return the fewest periods of equal demand in which no resource expects a whole request."""
    rates = demand_curve_of(problem).rates
    total_rates = rates.sum(axis=1)  # [piece]
    resource_rates = rates @ (problem.usage > 0).T  # [piece, resource]
    busiest_shares = resource_rates.max(axis=1) / np.where(total_rates > 0, total_rates, 1.0)
    return int(busiest_shares.max() * problem.rates.sum()) + 1
