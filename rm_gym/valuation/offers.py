"""What the classes offer each resource in a mean-field program, gathered into bins by fare.

A resource's *level* is the number of whole units that it has left, and a sale *takes* some of them.
A *cell* is one level of one resource, and the resources' cells lie end to end. A *group* is a
resource together with one size of take. A group's *cost* is the resource's marginal value, which is
the value of its level less the value after such a sale.

Nobody knows at what level a resource will be, so its cost is found at 16 evenly spaced quantiles of
the level. A *scenario* picks one quantile for each of a class's resources, and has 1/16 of the
class's chance of arriving. In each scenario the class makes each of its resources an *offer*, with

    fare = price - Σ the costs of its other resources.

A group's offers are sorted into 96 bins by fare, and summed from the dearest bin down. The gain
from all the offers that beat a cost then takes one look-up. For example, fares of 10 and 4 with
chances of 0.1 and 0.2 sum to a chance of 0.3 and a revenue of 1.8. At a cost of 3 they gain
1.8 - 0.3 · 3 = 0.9.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine
from rm_gym.model.grids import CapacityGrid
from rm_gym.model.network import entry_classes
from rm_gym.support.arrays import TINY, Floats, Indices, Ints

SCENARIOS = 16  # `_quantile_in` needs this to be a power of 2.
_BINS = 96
_LEAST_FARE = 1e-9  # A fare below this share of its price is only a rounding error.


@by_reference
class Offers(NamedTuple):
    """The groups of a network, their costs, and the offers that were last gathered for them.

    An entry is one class's use of one resource.
    """

    prices: Floats  # [class]
    entry_starts: Indices  # [class + 1] each class's first entry, then the number of entries
    groups: Ints  # [entry] its group
    first_cells: Ints  # [group] the first cell of its resource
    end_cells: Ints  # [group] one past the last cell of its resource
    group_takes: Ints  # [group] the units that a sale takes
    top_prices: Floats  # [group] the highest price among its classes, where its last bin ends
    costs: Floats  # [group, quantile] infinite where a sale does not fit
    total_costs: Floats  # [scenario] work space for the sum over one class's resources
    chances: Floats  # [group, bin + 1] the chance of an offer in this bin or a dearer one
    revenues: Floats  # [group, bin + 1] the sum of chance times fare over the same offers


def cell_offsets(capacity: CapacityGrid) -> Ints:
    """Return the first cell of each resource, and then the number of cells."""
    return np.append(0, np.cumsum(capacity.levels + 1))


def new_offers(prices: Floats, capacity: CapacityGrid, bid_prices: Floats) -> Offers:
    """Return groups with no offers yet, whose costs are the `bid_prices` at every quantile."""
    usage = capacity.usage
    resource_take_pairs, groups = np.unique(
        [usage.resources.astype(np.int64), capacity.takes], axis=1, return_inverse=True
    )
    groups = groups.ravel()  # NumPy's versions differ on the shape of this array.
    resources, takes = np.ascontiguousarray(resource_take_pairs)  # by group
    num_groups = len(takes)

    top_prices = np.full(num_groups, TINY)
    np.maximum.at(top_prices, groups, prices[entry_classes(usage)])
    bid_costs = bid_prices[resources] * capacity.units[resources] * takes
    offsets = cell_offsets(capacity)
    return Offers(
        prices=prices,
        entry_starts=usage.starts,
        groups=groups,
        first_cells=offsets[resources],
        end_cells=offsets[resources + 1],
        group_takes=takes,
        top_prices=top_prices,
        costs=np.outer(bid_costs, np.ones(SCENARIOS)),
        total_costs=np.zeros(SCENARIOS),
        chances=np.zeros((num_groups, _BINS + 1)),
        revenues=np.zeros((num_groups, _BINS + 1)),
    )


@inline
def _bin_of(fare: float, top_price: float) -> int:
    """Return the bin that holds a fare.

    The square root makes the low bins narrow. With even bins, one long route's high price would
    crowd all ordinary fares into a few.
    """
    position = min(_BINS * math.sqrt(max(fare, 0.0) / top_price), _BINS - 1.0)
    return int(np.uint32(position))  # The cast tells the compiler that the index is not negative.


@inline
def offers_above(offers: Offers, group: int, cost: float) -> tuple[float, float]:
    """Return the chance of an offer above `cost`, and the sum of chance times fare over those.

    The offers in the cost's own bin count either all or not at all, whichever gains more.
    """
    own_bin = _bin_of(cost, offers.top_prices[group])
    chance_without = offers.chances[group, own_bin + 1]
    revenue_without = offers.revenues[group, own_bin + 1]
    chance_with = offers.chances[group, own_bin]
    revenue_with = offers.revenues[group, own_bin]
    if revenue_with - cost * chance_with > revenue_without - cost * chance_without:
        return chance_with, revenue_with
    return chance_without, revenue_without


@subroutine
def find_costs(offers: Offers, level_chances: Floats, values: Floats) -> None:
    """Set each group's cost at the quantiles of its level, from each cell's chance and value."""
    for group, take in enumerate(offers.group_takes):
        first_cell = offers.first_cells[group]
        end_cell = offers.end_cells[group]
        cell = first_cell
        cumulative_chance = level_chances[cell]
        for quantile in range(SCENARIOS):
            while cumulative_chance < (quantile + 0.5) / SCENARIOS and cell + 1 < end_cell:
                cell += 1
                cumulative_chance += level_chances[cell]
            if cell - take >= first_cell:
                offers.costs[group, quantile] = values[cell] - values[cell - take]
            else:
                offers.costs[group, quantile] = math.inf


@subroutine
def gather_offers(offers: Offers, class_chances: Floats) -> None:
    """Fill the bins anew, from the present costs and each class's chance of arriving."""
    chances = offers.chances
    revenues = offers.revenues
    for group in range(len(chances)):
        for fare_bin in range(_BINS + 1):
            chances[group, fare_bin] = 0.0
            revenues[group, fare_bin] = 0.0

    for j in range(len(offers.prices)):
        _add_offers_of_class(offers, j, class_chances[j])

    # Each bin takes in all the dearer ones.
    for group in range(len(chances)):
        for fare_bin in range(_BINS - 1, -1, -1):
            chances[group, fare_bin] += chances[group, fare_bin + 1]
            revenues[group, fare_bin] += revenues[group, fare_bin + 1]


@inline
def _add_offers_of_class(offers: Offers, j: int, class_chance: float) -> None:
    """Add each offer that class j makes to the one bin that holds its fare."""
    price = offers.prices[j]
    groups = offers.groups[offers.entry_starts[j] : offers.entry_starts[j + 1]]
    # A class with one resource offers its whole price in every scenario.
    num_scenarios = SCENARIOS if len(groups) > 1 else 1
    chance = class_chance / num_scenarios
    if chance == 0.0:
        return

    # A cost is capped at the price, which already rules out a sale. The total then stays finite, so
    # each resource's own cost can be taken out of it again.
    total_costs = offers.total_costs
    for scenario in range(num_scenarios):
        total_costs[scenario] = 0.0
        for place, group in enumerate(groups):
            total_costs[scenario] += min(offers.costs[group, _quantile_in(scenario, place)], price)
    for place, group in enumerate(groups):
        for scenario in range(num_scenarios):
            own_cost = min(offers.costs[group, _quantile_in(scenario, place)], price)
            fare = price - (total_costs[scenario] - own_cost)
            if fare > _LEAST_FARE * price:
                fare_bin = _bin_of(fare, offers.top_prices[group])
                offers.chances[group, fare_bin] += chance
                offers.revenues[group, fare_bin] += chance * fare


@inline
def _quantile_in(scenario: int, place: int) -> int:
    """Return the quantile that a scenario picks for the resource at `place` in a class's route.

    Each place goes through the quantiles with its own odd stride. It then meets each quantile once,
    and a route's resources do not all run low in the same scenario.
    """
    stride = 6 * place + 1
    first_quantile = 5 * place
    return (scenario * stride + first_quantile) & (SCENARIOS - 1)  # The mask takes the remainder.
