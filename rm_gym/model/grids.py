"""Capacity in whole units and time in periods, as dynamic programs need them."""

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

_ROUNDING = 1e-7


class CapacityGrid(NamedTuple):
    """Each resource counted in the largest unit that divides all its uses."""

    usage: Usage
    units: Floats  # [resource]
    levels: Ints  # [resource] the capacity, in units
    takes: Ints  # [entry] a sale, in units


def capacity_grid(problem: Problem) -> CapacityGrid:
    usage = usage_of(problem)
    units = np.array([common_unit(problem, row) for row in range(problem.num_resources)])
    levels = np.minimum(problem.capacities / units + _ROUNDING, 2**53).astype(np.int64)
    takes = np.rint(usage.amounts / units[usage.resources]).astype(np.int64)
    return CapacityGrid(usage, frozen(units), frozen(levels), frozen(takes))


def common_unit(problem: Problem, resource: int) -> float:
    """The largest amount that divides all uses of the resource; infinite if it has none."""
    uses = np.unique(problem.usage[resource][problem.usage[resource] > 0])
    if not len(uses):
        return math.inf
    ratios = uses / uses[0]
    parts = math.lcm(*(Fraction(ratio).limit_denominator(1000).denominator for ratio in ratios))
    if parts > 1000 or not np.allclose(ratios * parts, np.rint(ratios * parts), rtol=1e-10, atol=0):
        raise InputError(
            f"The uses of resource {problem.resource_names[resource]!r} have no common unit, so "
            "its capacity cannot be tabulated. Round the usage, or use bayes."
        )
    return float(uses[0]) / parts


@inline
def level_of(grid: CapacityGrid, resource: int, remaining: Floats) -> int:
    return int(remaining[resource] / grid.units[resource] + _ROUNDING)


class TimeGrid(NamedTuple):
    """Periods of at most one request, grouped in pieces with the same probabilities."""

    ends: Floats  # [period]
    pieces: Ints  # [period]
    probabilities: Floats  # [piece, class]


def has_memoryless_demand(problem: Problem) -> bool:
    """Whether time and capacity alone describe the state, as dynamic programs assume."""
    return isinstance(problem.demand, Poisson | TimeVarying | Periods)


def check_markov(problem: Problem, subject: str) -> None:
    """Refuse real bookings, where a dynamic program over time and capacity would not be exact."""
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
    """The problem's own periods if it has any; else about `periods`, of equal expected demand."""
    demand, forecast = problem.demand, demand_curve_of(problem)
    if isinstance(demand, Periods):
        ends = np.arange(1, demand.periods + 1) / demand.periods
        rows = np.arange(demand.periods) // demand.repeats
        return TimeGrid(frozen(ends), frozen(rows), demand.probabilities)
    knots = np.union1d(forecast.ends, np.arange(pieces + 1) / pieces)
    within = np.maximum(-np.diff(tabulate(forecast, knots), axis=0), 0.0)
    shares = within.sum(axis=1) / (within.sum() or 1.0)
    counts = np.maximum(np.ceil(periods * shares - _ROUNDING), 1).astype(np.int64)
    ends = np.interp(np.arange(1, counts.sum() + 1), np.append(0, np.cumsum(counts)), knots)
    rows = np.repeat(np.arange(len(counts)), counts)
    return TimeGrid(frozen(ends), frozen(rows), frozen(within / counts[:, None]))


def fewest_periods(problem: Problem) -> int:
    """With fewer, some resource would expect more than one request in a period."""
    rates = demand_curve_of(problem).rates
    total = rates.sum(axis=1)
    busiest = (rates @ (problem.usage > 0).T).max(axis=1) / np.where(total > 0, total, 1.0)
    return int(busiest.max() * problem.rates.sum()) + 1
