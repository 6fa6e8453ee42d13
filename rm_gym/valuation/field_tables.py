"""Each resource's value by time and level, for networks too large to sweep class by class.

This is the mean-field decomposition: a class offers a resource its price less the other resources'
marginal values, at the levels where they are likely to be. Here the offers are gathered once per
block of periods, into bins by fare. A period then costs the same however many classes there are.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine, vectorised
from rm_gym.model.demand import Periods
from rm_gym.model.grids import CapacityGrid, TimeGrid
from rm_gym.model.network import copy_into, entry_classes
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Indices, Ints

SCENARIOS = 16
DAMPING = 0.5  # Without it the passes can swing between two answers.
_BINS = 96


@by_reference
class Field(NamedTuple):
    """A group is a resource with a size of request. Cells are the resources' levels, end to end."""

    prices: Floats
    starts: Indices  # [class + 1] of its entries
    groups: Ints  # [entry]
    group_firsts: Ints  # [group] its resource's first cell
    group_ends: Ints
    group_takes: Ints
    tops: Floats  # [group] the highest price
    probabilities: Floats  # [piece, class]
    block_pieces: Ints
    block_starts: Ints  # [block + 1] periods
    is_continuous: bool  # whether periods only stand in for continuous time
    values: Floats  # [period + 1, cell]
    beliefs: Floats  # [block + 1, cell] the chance of each level, averaged over the passes
    costs: Floats  # [group, scenario] its marginal value at quantiles of the beliefs
    totals: Floats  # [scenario] work space
    # Per period, the offers in each bin and all higher bins, as [group, bin + 1]:
    chances: Floats
    fares: Floats  # summed with their chances
    scratch: Floats  # [2, cell]


def field_values(
    problem: Problem, capacity: CapacityGrid, time: TimeGrid, bids: Floats, passes: int, blocks: int
) -> Floats:
    """The table [period + 1, cell]. It starts from fixed `bids` for the other resources.

    Offers lag by half a block, and that error adds up over the passes: many need many blocks.
    """
    usage, offsets = capacity.usage, np.append(0, np.cumsum(capacity.levels + 1))
    pairs, groups = np.unique(
        [usage.resources.astype(np.int64), capacity.takes], axis=1, return_inverse=True
    )
    groups, (resources, takes) = groups.ravel(), np.ascontiguousarray(pairs)
    tops = np.full(len(takes), 1e-300)
    np.maximum.at(tops, groups, problem.prices[entry_classes(usage)])
    periods = len(time.ends)
    cuts = np.linspace(0, periods, blocks + 1).round().astype(np.int64)
    block_starts = np.union1d(cuts, np.flatnonzero(np.diff(time.pieces)) + 1)
    field = Field(
        prices=problem.prices,
        starts=usage.starts,
        groups=groups,
        group_firsts=offsets[resources],
        group_ends=offsets[resources + 1],
        group_takes=takes,
        tops=tops,
        probabilities=time.probabilities,
        block_pieces=time.pieces[block_starts[:-1]],
        block_starts=block_starts,
        is_continuous=not isinstance(problem.demand, Periods),
        values=np.zeros((periods + 1, offsets[-1])),
        beliefs=np.zeros((len(block_starts), offsets[-1])),
        costs=np.outer(bids[resources] * capacity.units[resources] * takes, np.ones(SCENARIOS)),
        totals=np.zeros(SCENARIOS),
        chances=np.zeros((len(takes), _BINS + 1)),
        fares=np.zeros((len(takes), _BINS + 1)),
        scratch=np.zeros((2, offsets[-1])),
    )
    _backward(field, False)
    for number in range(passes if np.diff(usage.starts).max() > 1 else 0):
        field.scratch[:] = 0.0
        field.scratch[0, offsets[1:] - 1] = 1.0
        _forward(field, DAMPING if number else 1.0)
        _backward(field, True)
    return field.values


@vectorised
def _backward(field: Field, from_beliefs: bool) -> None:
    values, (once, twice) = field.values, (field.scratch[0], field.scratch[1])
    for block in range(len(field.block_pieces) - 1, -1, -1):
        if from_beliefs:
            _find_costs(field, block + 1)
        _gather_offers(field, block)
        for period in range(field.block_starts[block + 1] - 1, field.block_starts[block] - 1, -1):
            _step_back(field, values[period + 1], once)
            if field.is_continuous:  # Heun's step is the mean of no step and two Euler steps.
                _step_back(field, once, twice)
            for cell in range(len(once)):
                heun = 0.5 * (values[period + 1, cell] + twice[cell])
                values[period, cell] = heun if field.is_continuous else once[cell]


@vectorised
def _forward(field: Field, weight: float) -> None:
    """Find the likely levels under the present values, from those in `scratch[0]`."""
    levels, before = field.scratch[0], field.scratch[1]
    for block in range(len(field.block_starts)):
        for cell in range(len(levels)):
            field.beliefs[block, cell] += weight * (levels[cell] - field.beliefs[block, cell])
        if block == len(field.block_pieces):
            return
        _find_costs(field, block)
        _gather_offers(field, block)
        for period in range(field.block_starts[block], field.block_starts[block + 1]):
            later = field.values[period + 1]
            copy_into(before, levels)
            for group, take in enumerate(field.group_takes):
                for cell in range(field.group_firsts[group] + take, field.group_ends[group]):
                    if before[cell] > 1e-12:
                        chance, _ = _above(field, group, later[cell] - later[cell - take])
                        levels[cell] -= chance * before[cell]
                        levels[cell - take] += chance * before[cell]


@subroutine
def _step_back(field: Field, later: Floats, now: Floats) -> None:
    copy_into(now, later)
    for group, take in enumerate(field.group_takes):
        for cell in range(field.group_firsts[group] + take, field.group_ends[group]):
            cost = later[cell] - later[cell - take]
            chance, fares = _above(field, group, cost)
            now[cell] += fares - chance * cost


@inline
def _bin_of(fare: float, top: float) -> int:
    """Bins are narrow among the low fares, where a long route's price would leave too few."""
    return int(np.uint32(min(_BINS * math.sqrt(max(fare, 0.0) / top), _BINS - 1.0)))


@inline
def _above(field: Field, group: int, cost: float) -> tuple[float, float]:
    """The chance of an offer above `cost`, and its mean. A bin's offers all count at their mean."""
    at = _bin_of(cost, field.tops[group])
    chance, fares = field.chances[group, at + 1], field.fares[group, at + 1]
    with_own, own_fares = field.chances[group, at], field.fares[group, at]
    if own_fares - cost * with_own > fares - cost * chance:
        return with_own, own_fares
    return chance, fares


@subroutine
def _find_costs(field: Field, boundary: int) -> None:
    beliefs, values = field.beliefs[boundary], field.values[field.block_starts[boundary]]
    for group, take in enumerate(field.group_takes):
        cell = first = field.group_firsts[group]
        below = beliefs[cell]
        for scenario in range(SCENARIOS):
            while below < (scenario + 0.5) / SCENARIOS and cell + 1 < field.group_ends[group]:
                cell += 1
                below += beliefs[cell]
            can_sell = cell - take >= first
            field.costs[group, scenario] = (
                values[cell] - values[cell - take] if can_sell else math.inf
            )


@subroutine
def _gather_offers(field: Field, block: int) -> None:
    chances, fares, totals = field.chances, field.fares, field.totals
    for group in range(len(chances)):
        for at in range(_BINS + 1):
            chances[group, at] = fares[group, at] = 0.0
    for j, price in enumerate(field.prices):
        groups = field.groups[field.starts[j] : field.starts[j + 1]]
        count = SCENARIOS if len(groups) > 1 else 1
        chance = field.probabilities[field.block_pieces[block], j] / count
        if chance == 0.0:
            continue
        for scenario in range(count):
            totals[scenario] = 0.0
            for place, group in enumerate(groups):
                totals[scenario] += min(field.costs[group, _shuffled(scenario, place)], price)
        for place, group in enumerate(groups):
            for scenario in range(count):
                own = min(field.costs[group, _shuffled(scenario, place)], price)
                fare = price - (totals[scenario] - own)
                if fare > 1e-9 * price:
                    at = _bin_of(fare, field.tops[group])
                    chances[group, at] += chance
                    fares[group, at] += chance * fare
    for group in range(len(chances)):
        for at in range(_BINS - 1, -1, -1):
            chances[group, at] += chances[group, at + 1]
            fares[group, at] += fares[group, at + 1]


@inline
def _shuffled(scenario: int, place: int) -> int:
    """Odd strides shuffle the quantiles, so that a route's resources do not run low together."""
    return (scenario * (6 * place + 1) + 5 * place) & (SCENARIOS - 1)
