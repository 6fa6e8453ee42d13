"""The grid of times and capacities in which a class's requests are counted.

The grid follows one resource, the class's *tightest*. Of the resources that the class uses, that is
the one with the highest load, which is its demand over its capacity.

The capacity left can have only certain *levels*. With a capacity of 9 and sales that take 2 or 4,
the levels are 9, 7, 5, 3 and 1. Where the levels are few, each gets a row of its own, with the
level in its middle. Otherwise every row holds the same number of levels.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.support.arrays import Floats, Ints

MOST_TIME_BINS = 100
MOST_ROWS = 201  # So a capacity of 200 still has a row for each level, from 0 on.
# A class gets a coarser grid if it has fewer requests, which would only speckle a fine one.
_TIME_BINS_BY_FEWEST_REQUESTS = {10_000: MOST_TIME_BINS, 2_500: 50, 0: 20}
# Usage is rounded to so many parts of a unit, which keeps thirds, 64ths and four decimals exact.
_PARTS_OF_A_UNIT = 360_000
_FINEST_SPACING = 1e-12  # As a share of the capacity. A float could not tell closer edges apart.
_LEVEL_TOLERANCE = 1e-6  # Rounding must not hide that 0 is a level, as in 0.3 / 0.1 = 2.999...


class StateGrid(NamedTuple):
    """Equal bins of time, by equal rows of one resource's capacity left."""

    resource: int
    time_bins: int
    rows: int
    bottom: float  # the lower edge of the lowest row
    row_height: float

    def time_edges(self) -> Floats:
        return np.arange(self.time_bins + 1) / self.time_bins

    def capacity_edges(self) -> Floats:
        return self.bottom + self.row_height * np.arange(self.rows + 1)


def resource_demand(problem: Problem, requests: Floats) -> Floats:
    """Return the units of each resource that so many requests of each class ask for.

    Where capacity comes back, that is the mean number of units that they would hold at once.
    """
    return problem.usage @ (requests * mean_durations(problem))


def tightest_resources(source: EpisodeSource) -> Ints:
    """Return each class's tightest resource. Of equally loaded resources, that is the first.

    A class that uses no resource gets the tightest of all.
    """
    problem = source.problem
    demand = resource_demand(problem, _requests_by_class(source))
    loads = np.full(problem.num_resources, np.inf)  # Nothing is tighter than no capacity at all.
    np.divide(demand, problem.capacities, out=loads, where=problem.capacities > 0)
    tightest_first = np.argsort(-loads, kind="stable")
    is_used = (problem.usage > 0)[tightest_first]
    resources: Ints = tightest_first[is_used.argmax(axis=0)]
    return resources


def _requests_by_class(source: EpisodeSource) -> Floats:
    """Return each class's mean requests in an episode: those recorded, or else those expected."""
    if not source.recorded:
        return source.problem.rates
    requests = np.zeros(source.problem.num_classes)
    for episode in source.recorded:
        np.add.at(requests, episode.classes, 1.0)
    return requests / len(source.recorded)


def new_grid(problem: Problem, resource: int, requests: int, least_left: float) -> StateGrid:
    """Return the grid for a class that had so many requests in all.

    `least_left` is the least capacity that any of them found on the resource, under any policy.
    The rows reach from the full capacity down to that. A small capacity also has rows down to 0.
    """
    time_bins = next(
        bins for fewest, bins in _TIME_BINS_BY_FEWEST_REQUESTS.items() if requests >= fewest
    )
    capacity = float(problem.capacities[resource])
    spacing = max(_level_spacing(problem.usage[resource]), capacity * _FINEST_SPACING)
    levels = 1 + round((capacity - least_left) / spacing)
    levels_down_to_zero = 1 + math.floor(capacity / spacing + _LEVEL_TOLERANCE)
    if levels_down_to_zero <= MOST_ROWS:
        levels = max(levels, levels_down_to_zero)
    levels_per_row = 1 if levels <= MOST_ROWS else math.ceil(levels / time_bins)
    lowest_level = capacity - (levels - 1) * spacing
    return StateGrid(
        resource=resource,
        time_bins=time_bins,
        rows=math.ceil(levels / levels_per_row),
        bottom=lowest_level - spacing / 2,
        row_height=levels_per_row * spacing,
    )


def _level_spacing(usage: Floats) -> float:
    """Return the greatest common divisor of what the classes take of a resource, or else 1."""
    amounts = np.unique(usage[usage > 0]).tolist()
    if not amounts:
        return 1.0
    parts = math.gcd(*(round(amount * _PARTS_OF_A_UNIT) for amount in amounts))
    return parts / _PARTS_OF_A_UNIT if parts > 0 else float(amounts[0])
