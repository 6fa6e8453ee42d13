"""Each resource's value by time and level, for networks too large to sweep class by class.

This is the mean-field decomposition: a class offers a resource its price less the other resources'
marginal values, at the levels where they are likely to be. Here the offers are gathered once per
block of periods, into bins by fare. A period then costs the same however many classes there are.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine, vectorised
from rm_gym.model.demand import Periods
from rm_gym.model.grids import CapacityGrid, TimeGrid
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Ints, runs_from
from rm_gym.valuation.offers import (
    Offers,
    cell_offsets,
    find_costs,
    gather_offers,
    new_offers,
    offers_above,
)

DAMPING = 0.5  # Without it the passes can swing between two answers.


class Risk(NamedTuple):
    """By resource, where the lowest levels are overbooked."""

    headroom: Floats
    denial_costs: Floats  # of a unit
    final_spreads: Floats  # the standard deviation of the use at time 1
    wander: Floats  # [equal span of time, resource] variance per time and per unit in use


@by_reference
class Field(NamedTuple):
    offers: Offers
    probabilities: Floats  # [piece, class]
    block_pieces: Ints
    block_starts: Ints  # [block + 1] periods
    is_continuous: bool  # whether periods only stand in for continuous time
    values: Floats  # [period + 1, cell]
    beliefs: Floats  # [block + 1, cell] the chance of each level, averaged over the passes
    scratch: Floats  # [2, cell]
    offsets: Ints  # [resource + 1] of its cells
    wander: Floats  # [period, resource] variance per level in use; empty without a `Risk`


def field_values(
    problem: Problem,
    capacity: CapacityGrid,
    time: TimeGrid,
    bids: Floats,
    passes: int,
    blocks: int,
    risk: Risk | None = None,
) -> Floats:
    """The table [period + 1, cell]. It starts from fixed `bids` for the other resources.

    Offers lag by half a block, and that error adds up over the passes: many need many blocks.
    """
    usage, offsets = capacity.usage, cell_offsets(capacity)
    periods = len(time.ends)
    cuts = np.linspace(0, periods, blocks + 1).round().astype(np.int64)
    block_starts = np.union1d(cuts, np.flatnonzero(np.diff(time.pieces)) + 1)
    field = Field(
        offers=new_offers(problem.prices, capacity, bids),
        probabilities=time.probabilities,
        block_pieces=time.pieces[block_starts[:-1]],
        block_starts=block_starts,
        is_continuous=not isinstance(problem.demand, Periods),
        values=np.zeros((periods + 1, offsets[-1])),
        beliefs=np.zeros((len(block_starts), offsets[-1])),
        scratch=np.zeros((2, offsets[-1])),
        offsets=offsets,
        wander=np.zeros((0, 0)),
    )
    if risk:
        spans = np.minimum(time.ends * len(risk.wander), len(risk.wander) - 1).astype(np.int64)
        lengths = np.diff(time.ends, prepend=0.0)[:, None]
        field = field._replace(wander=risk.wander[spans] * lengths / capacity.units)
        field.values[-1] = _final_values(capacity, risk)
    _backward(field, False)
    for number in range(passes if np.diff(usage.starts).max() > 1 else 0):
        field.scratch[:] = 0.0
        field.scratch[0, offsets[1:] - 1] = 1.0
        _forward(field, DAMPING if number else 1.0)
        _backward(field, True)
    return field.values


def _final_values(capacity: CapacityGrid, risk: Risk) -> Floats:
    """Less the expected cost of the excess, which is normal."""
    from scipy.special import ndtr

    levels, resources = runs_from(np.zeros_like(capacity.levels), capacity.levels + 1)
    units = np.nan_to_num(capacity.units, posinf=1.0)[resources]
    spreads = risk.final_spreads[resources] + 1e-3 * units
    excess = (risk.headroom[resources] - levels * units) / spreads
    expected = excess * ndtr(excess) + np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi)
    values: Floats = -risk.denial_costs[resources] * spreads * expected
    return values


@vectorised
def _backward(field: Field, from_beliefs: bool) -> None:
    values, (once, twice) = field.values, (field.scratch[0], field.scratch[1])
    for block in range(len(field.block_pieces) - 1, -1, -1):
        if from_beliefs:
            _find_costs(field, block + 1)
        gather_offers(field.offers, field.probabilities[field.block_pieces[block]])
        for period in range(field.block_starts[block + 1] - 1, field.block_starts[block] - 1, -1):
            _step_back(field, values[period + 1], once)
            if field.is_continuous:  # Heun's step is the mean of no step and two Euler steps.
                _step_back(field, once, twice)
            for cell in range(len(once)):
                heun = 0.5 * (values[period + 1, cell] + twice[cell])
                values[period, cell] = heun if field.is_continuous else once[cell]
            if len(field.wander) > 0:
                _wander(field, period)


@subroutine
def _wander(field: Field, period: int) -> None:
    values = field.values[period]
    for resource, variance in enumerate(field.wander[period]):
        first, top = field.offsets[resource], field.offsets[resource + 1] - 1
        below = values[first]
        for cell in range(first + 1, top):
            bend, below = below - 2.0 * values[cell] + values[cell + 1], values[cell]
            values[cell] += min(0.5 * variance * (top - cell), 0.4) * bend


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
        gather_offers(field.offers, field.probabilities[field.block_pieces[block]])
        for period in range(field.block_starts[block], field.block_starts[block + 1]):
            later = field.values[period + 1]
            copy_into(before, levels)
            for group, take in enumerate(field.offers.group_takes):
                for cell in range(
                    field.offers.group_firsts[group] + take, field.offers.group_ends[group]
                ):
                    if before[cell] > 1e-12:
                        chance, _ = offers_above(
                            field.offers, group, later[cell] - later[cell - take]
                        )
                        levels[cell] -= chance * before[cell]
                        levels[cell - take] += chance * before[cell]


@subroutine
def _step_back(field: Field, later: Floats, now: Floats) -> None:
    copy_into(now, later)
    for group, take in enumerate(field.offers.group_takes):
        for cell in range(field.offers.group_firsts[group] + take, field.offers.group_ends[group]):
            cost = later[cell] - later[cell - take]
            chance, fares = offers_above(field.offers, group, cost)
            now[cell] += fares - chance * cost


@inline
def _find_costs(field: Field, boundary: int) -> None:
    find_costs(field.offers, field.beliefs[boundary], field.values[field.block_starts[boundary]])
