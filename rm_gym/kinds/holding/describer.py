"""The features of a request for capacity that comes back.

Prices are per time. The LP looks as far ahead as half of what is in use takes to leave: it sets
that and the free capacity against half of the offered load.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.kinds.holding.birth_death import steady_values
from rm_gym.kinds.shared.features import (
    ADDED_BY_NAME,
    BY_NAME,
    FEATURES,
    margin,
    round_off,
    sharpened,
    squashed,
)
from rm_gym.kinds.shared.inventory_describer import write_table_margins
from rm_gym.kinds.shared.lp_features import (
    LpFeatures,
    lp_bands,
    new_lp_features,
    write_lp_margins,
    write_place,
)
from rm_gym.lp.fluid import solve_fluid
from rm_gym.lp.planner import plan_with, restart_plan
from rm_gym.model.demand_curve import DemandCurve, piece_at
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import band_of, net_problem
from rm_gym.model.network import span
from rm_gym.model.problem import (
    Problem,
    demand_curve_of,
    has_own_prices,
    mean_durations,
    per_problem,
)
from rm_gym.simulation.books import Books
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints, Singles, frozen, working_copy
from rm_gym.support.errors import InputError
from rm_gym.valuation.marginal_values import (
    MarginalValues,
    no_tables,
    table_cost,
    table_row,
    unit_value,
)
from rm_gym.valuation.net_demand import assess_volume
from rm_gym.valuation.trust import doubts, entanglement, neighbours

_MOST_UPDATES = 2e9
_AHEAD = 0.5


@by_reference
class HoldingDescriber(NamedTuple):
    lp: LpFeatures
    tables: MarginalValues
    table_classes: Ints  # [class] one of its bands in the tables
    loads: DemandCurve  # by band of the LP
    usage: Floats  # [class, resource]
    means: Floats  # [class]
    spreads: Floats  # [class] of its durations
    paid: Floats  # [class] the share of a price that a sale earns
    allowances: Floats  # [resource] to add to what remains
    durations: Floats  # [resource] the mean of its sales
    typical: Floats  # [resource] a unit's marginal value
    neighbours: Floats  # [resource, resource]
    entanglements: Floats  # [class]
    doubts: Floats  # [class]
    is_known: bool
    free: Floats  # [resource] work space

    def restart(self) -> None:
        restart_plan(self.lp.planner)

    def describe(self, books: Books, lane: int, vector: Singles) -> None:
        _describe(self, books, lane, vector)


def new_holding_describer(forecast: Problem) -> HoldingDescriber:
    """Return a describer that expects what the forecast says."""
    return working_copy(_planned(forecast))


@per_problem(2)
def _planned(forecast: Problem) -> HoldingDescriber:
    assert forecast.holding
    fine, fine_bands, *_ = net_problem(forecast, "few", False)
    net, bands, *_ = net_problem(forecast, lp_bands(forecast), False)
    try:
        tables, costs = steady_values(forecast, True, _MOST_UPDATES)
        places = tables.usage.resources
        units = np.bincount(places, np.isfinite(costs) * tables.usage.amounts, fine.num_resources)
        typical = np.bincount(places, np.nan_to_num(costs, posinf=0), len(units)) / np.maximum(
            units, 1e-300
        )
    except InputError:
        tables, typical = no_tables(fine), solve_fluid(fine).bid_prices
    means, weights = mean_durations(forecast), forecast.usage * (forecast.rates + 1e-300)
    durations = (weights @ means**2 + 1e-300) / (weights @ means + 1e-300)
    entangled = entanglement(fine, typical)[fine_bands.starts[:-1]]
    is_exact = has_memoryless_demand(forecast) and len(tables.values) and not forecast.holding.known
    unlike = float(np.log(means).std() + np.abs(forecast.holding.cv - 1).max() / 2)
    least = max(1.0 - bool(is_exact), unlike, 0.3 * has_own_prices(forecast))
    return HoldingDescriber(
        new_lp_features(
            forecast, Problem(net.prices, _AHEAD * net.rates, net.capacities, net.usage), bands
        ),
        tables,
        fine_bands.starts,
        demand_curve_of(net),
        frozen(forecast.usage.T),
        means,
        frozen(np.full(len(means), forecast.holding.cv)),
        frozen(np.ones(len(means))),
        frozen(np.zeros(len(typical))),
        frozen(durations),
        frozen(np.maximum(typical, 0.0)),
        neighbours(fine, typical),
        frozen(entangled),
        doubts(entangled, least),
        forecast.holding.known,
        np.zeros(len(typical)),
    )


@kernel
def _describe(observer: HoldingDescriber, books: Books, lane: int, vector: Singles) -> None:
    time = books.time[lane]
    j = books.customer_class[lane]
    price = books.price[lane]
    remaining = books.remaining[lane]
    requests = books.requests[lane]
    duration = books.duration[lane]
    view, free, usage = observer.lp, observer.free, observer.lp.net_view.net_demand.usage
    for cell in range(len(vector)):
        vector[cell] = 0.0
    for resource, capacity in enumerate(view.net_view.net_demand.capacities):
        free[resource] = remaining[resource] + observer.allowances[resource]
        view.net[resource] = free[resource] + _AHEAD * (capacity - free[resource])
    if j >= len(observer.means) or not fits(usage, j, free):
        return
    features = vector[: len(FEATURES)].view(BY_NAME)[0]
    added = vector[len(FEATURES) :].view(ADDED_BY_NAME)[0]
    features["fits"] = features["stay_chance"] = added["holds"] = 1.0
    if usage.starts[j] == usage.starts[j + 1]:
        features["advice"] = features["planned_share"] = margin(1.0, 0.0)
        return
    duration = duration if observer.is_known else observer.means[j]
    price *= observer.paid[j] / duration
    band = band_of(view.net_view.bands, j, price * observer.means[j])
    volume = _plan(observer, min(time + 0.5 * duration, 1.0), time, requests, vector)
    _, spread, left = write_place(view, 0.0, j, band, price, volume, vector)
    write_lp_margins(view, band, j, price, spread, left, vector)
    features["share_to_come"], features["volume_spread"] = (
        0.0,
        features["volume_spread"] * (1.0 - time),
    )
    tables, row = observer.tables, observer.table_classes[j]
    if len(tables.values) > 0:
        write_table_margins(tables, time, row, price, free, 0.5 * spread, vector)
        later, weight = table_row(tables, min(time + 0.5 * duration, 1.0))
        added["later_margin"] = margin(
            price, table_cost(tables, row, later, weight, free, 1.0, 0.0)
        )
    dearest = _write_costs(observer, time, j, price, vector)
    _write_stay(observer, books, lane, duration, dearest, vector)
    added["doubt"], added["entanglement"] = observer.doubts[j], observer.entanglements[j]
    features["advice"] = sharpened(features["advice"], observer.doubts[j])
    round_off(vector)


@inline
def _plan(
    observer: HoldingDescriber, later: float, time: float, requests: Floats, vector: Singles
) -> float:
    """Solve the LP on the load at the `later` time. Returns that over the mean load."""
    view, piece = observer.lp, piece_at(observer.loads.ends, later)
    if view.has_volume:
        assess_volume(view.net_view.net_demand, time, requests)
    view.net_view.write_volume(view.demand)
    usual = expected = believed = 1e-9
    for band in range(len(view.demand)):
        load = _AHEAD * observer.loads.rates[piece, band]
        view.demand[band] *= load
        usual += view.planner.first_demand[band]
        expected, believed = expected + load, believed + view.demand[band]
    plan_with(view.planner, view.demand, view.net)
    vector[: len(FEATURES)].view(BY_NAME)[0]["volume"] = squashed(
        2.0 * math.log(believed / expected)
    )
    return float(believed / usual)


@inline
def _write_costs(
    observer: HoldingDescriber, time: float, j: int, price: float, vector: Singles
) -> int:
    """Its cost by resource, and what its rivals would pay elsewhere. Returns the dearest."""
    added, view = vector[len(FEATURES) :].view(ADDED_BY_NAME)[0], observer.lp
    usage, values, free = view.net_view.net_demand.usage, view.shifted, observer.free
    row = table_row(observer.tables, time)[0] if len(observer.tables.values) > 0 else -1
    for resource, typical in enumerate(observer.typical):
        values[resource] = (
            typical if row < 0 else unit_value(observer.tables, row, resource, free[resource])
        )
    total = usual = shift = most = 0.0
    dearest, room, other_room = 0, math.inf, math.inf
    for entry in range(*span(usage, j)):
        resource, amount = usage.resources[entry], usage.amounts[entry]
        cost, own = (
            amount * values[resource],
            (free[resource] / amount - 1.0)
            / math.sqrt(view.net_view.net_demand.capacities[resource] / amount),
        )
        total, usual = total + cost, usual + amount * observer.typical[resource]
        for other, use in enumerate(observer.neighbours[resource]):
            shift += amount * use * (values[other] - observer.typical[other])
        if cost > most or (cost == most and own < room):
            dearest, most, room, own = int(resource), cost, own, room
        other_room = min(other_room, own)
    added["typical_margin"], added["dearest_margin"] = margin(price, usual), margin(price, most)
    added["dearest_share"] = 1.0 - (most + 1e-300) / (total + 1e-300)
    added["neighbours"] = squashed(shift / (0.5 * (total + price) + 1e-300))
    added["neighbour_margin"] = margin(price, total - 0.3 * shift)
    added["room"], added["other_room"] = (
        1.0 / (1.0 + max(room, 0.0)),
        1.0 / (1.0 + max(other_room, 0.0)),
    )
    return dearest


@inline
def _write_stay(
    observer: HoldingDescriber,
    books: Books,
    lane: int,
    duration: float,
    resource: int,
    vector: Singles,
) -> None:
    """Its length, and the sales on hand on that resource."""
    time = books.time[lane]
    j = books.customer_class[lane]
    booked = books.booked[lane]
    departures = books.known_departures.heaps[lane, : books.known_departures.counts[lane]]
    added, users = (
        vector[len(FEATURES) :].view(ADDED_BY_NAME)[0],
        observer.lp.net_view.net_demand.users,
    )
    usual, held, pace = observer.durations[resource], 0.0, 0.0
    for entry in range(*span(users, resource)):
        use = users.amounts[entry] * booked[users.resources[entry]]
        held, pace = held + use, pace + use / observer.means[users.resources[entry]]
    added["relative_duration"] = squashed(math.log(duration / usual))
    added["freeing"] = squashed(2.0 * math.log(pace * usual / held)) if held > 0.0 else 0.0
    added["duration_spread"] = squashed(observer.spreads[j] - 1.0)
    added["ending"] = math.exp(-(1.0 - time) / duration)
    if observer.is_known:
        # Each sale counts for more the sooner it ends.
        scale, freed = 0.5 * min(duration, usual), 0.0
        for sale in departures:
            freed += observer.usage[sale["class"], resource] * math.exp(
                (time - sale["time"]) / scale
            )
        amount = observer.usage[j, resource]
        surprise = (freed - held * scale / (scale + usual)) / math.sqrt(
            (0.2 * held + amount) * amount
        )
        added["is_known"], added["freed_halfway"] = 1.0, squashed(surprise)
