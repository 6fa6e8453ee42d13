"""What the classes offer each resource: their prices less the other resources' marginal values.

Those are taken at quantiles of their levels, and the offers are gathered into bins by fare.
A group is a resource with a size of request. Cells are the resources' levels, end to end.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine
from rm_gym.model.grids import CapacityGrid
from rm_gym.model.network import entry_classes
from rm_gym.support.arrays import Floats, Indices, Ints

SCENARIOS = 16
_BINS = 96


@by_reference
class Offers(NamedTuple):
    prices: Floats
    starts: Indices  # [class + 1] of its entries
    groups: Ints  # [entry]
    group_firsts: Ints  # [group] its resource's first cell
    group_ends: Ints
    group_takes: Ints
    tops: Floats  # [group] the highest price
    costs: Floats  # [group, scenario] its marginal value at quantiles of its level
    totals: Floats  # [scenario] work space
    # The offers in each bin and all higher bins, as [group, bin + 1]:
    chances: Floats
    fares: Floats  # summed with their chances


def cell_offsets(capacity: CapacityGrid) -> Ints:
    return np.append(0, np.cumsum(capacity.levels + 1))


def new_offers(prices: Floats, capacity: CapacityGrid, bids: Floats) -> Offers:
    """The costs start from fixed `bids`."""
    usage, offsets = capacity.usage, cell_offsets(capacity)
    pairs, groups = np.unique(
        [usage.resources.astype(np.int64), capacity.takes], axis=1, return_inverse=True
    )
    groups, (resources, takes) = groups.ravel(), np.ascontiguousarray(pairs)
    tops = np.full(len(takes), 1e-300)
    np.maximum.at(tops, groups, prices[entry_classes(usage)])
    costs = np.outer(bids[resources] * capacity.units[resources] * takes, np.ones(SCENARIOS))
    places = groups, offsets[resources], offsets[resources + 1], takes
    chances, fares = (np.zeros((len(takes), _BINS + 1)) for _ in range(2))
    return Offers(prices, usage.starts, *places, tops, costs, np.zeros(SCENARIOS), chances, fares)


@inline
def _bin_of(fare: float, top: float) -> int:
    """Bins are narrow among the low fares, where a long route's price would leave too few."""
    return int(np.uint32(min(_BINS * math.sqrt(max(fare, 0.0) / top), _BINS - 1.0)))


@inline
def offers_above(offers: Offers, group: int, cost: float) -> tuple[float, float]:
    """The chance of an offer above `cost`, and its mean. A bin's offers all count at their mean."""
    at = _bin_of(cost, offers.tops[group])
    chance, fares = offers.chances[group, at + 1], offers.fares[group, at + 1]
    with_own, own_fares = offers.chances[group, at], offers.fares[group, at]
    if own_fares - cost * with_own > fares - cost * chance:
        return with_own, own_fares
    return chance, fares


@subroutine
def find_costs(offers: Offers, beliefs: Floats, values: Floats) -> None:
    """From the chance and the value of each cell."""
    for group, take in enumerate(offers.group_takes):
        cell = first = offers.group_firsts[group]
        below = beliefs[cell]
        for scenario in range(SCENARIOS):
            while below < (scenario + 0.5) / SCENARIOS and cell + 1 < offers.group_ends[group]:
                cell += 1
                below += beliefs[cell]
            can_sell = cell - take >= first
            offers.costs[group, scenario] = (
                values[cell] - values[cell - take] if can_sell else math.inf
            )


@subroutine
def gather_offers(offers: Offers, class_chances: Floats) -> None:
    chances, fares, totals = offers.chances, offers.fares, offers.totals
    for group in range(len(chances)):
        for at in range(_BINS + 1):
            chances[group, at] = fares[group, at] = 0.0
    for j, price in enumerate(offers.prices):
        groups = offers.groups[offers.starts[j] : offers.starts[j + 1]]
        count = SCENARIOS if len(groups) > 1 else 1
        chance = class_chances[j] / count
        if chance == 0.0:
            continue
        for scenario in range(count):
            totals[scenario] = 0.0
            for place, group in enumerate(groups):
                totals[scenario] += min(offers.costs[group, _shuffled(scenario, place)], price)
        for place, group in enumerate(groups):
            for scenario in range(count):
                own = min(offers.costs[group, _shuffled(scenario, place)], price)
                fare = price - (totals[scenario] - own)
                if fare > 1e-9 * price:
                    at = _bin_of(fare, offers.tops[group])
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
