"""The features of a request for capacity that does not come back.

Costs are LP values and table values, which do not depend on the solver's basis. Quantities are in
sales' worth of the request. Its tightest resource is the one with the least capacity for its
demand, and s is the root of 1 plus the smaller of that resource's units left and demand to come.
With real bookings, capacity, demand and price are net.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.kinds.shared.features import (
    ADDED_BY_NAME,
    BY_NAME,
    FEATURES,
    margin,
    round_off,
    sharpened,
    squashed,
)
from rm_gym.kinds.shared.lp_features import (
    LpFeatures,
    is_crowded,
    lp_bands,
    new_lp_features,
    write_lp_margins,
    write_place,
)
from rm_gym.lp.planner import plan_from, plan_with, restart_plan
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem, penalties_of, terms_of
from rm_gym.model.network import span
from rm_gym.model.problem import Problem, has_own_prices, per_problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints, Singles, frozen, working_copy
from rm_gym.valuation.marginal_values import MarginalValues, marginal_values, table_cost, table_row
from rm_gym.valuation.net_demand import assess_bookings, assess_volume, stay_chance
from rm_gym.valuation.overbooking import tables_with_risk
from rm_gym.valuation.trust import doubts, entanglement, opening_values

TABLE_SHIFT = 0.7


@by_reference
class InventoryDescriber(NamedTuple):
    lp: LpFeatures
    tables: MarginalValues
    table_classes: Ints  # [class] one of its bands in the tables
    headroom: Floats  # [resource] how far the tables reach into overbooking
    prices: Floats  # [class]
    penalties: Floats  # [class]
    denial_costs: Floats  # [class] of one of its cheaper bookings
    allowances: Floats  # [resource] how far it may be overbooked
    entanglements: Floats  # [class]
    doubts: Floats  # [class]
    has_own_prices: bool
    has_cancellations: bool

    def restart(self) -> None:
        restart_plan(self.lp.planner)

    def describe(self, books: Books, lane: int, vector: Singles) -> None:
        _describe(self, books, lane, vector)


def new_inventory_describer(
    problem: Problem, forecast: Problem, observation: str
) -> InventoryDescriber:
    """Return a describer of the problem's requests that expects what the forecast says."""
    planned = _planned(forecast, observation != "portable")
    return working_copy(planned)._replace(has_own_prices=has_own_prices(problem))


@per_problem(2)
def _planned(forecast: Problem, sees_risk: bool) -> InventoryDescriber:
    """With `sees_risk`, its tables count the cost of turning customers away."""
    fine, fine_bands, *_ = net_problem(forecast, 1 if is_crowded(forecast) else "few", True)
    net, bands, *_ = net_problem(forecast, lp_bands(forecast), True)
    allowances, firsts = terms_of(forecast).allowances, fine_bands.starts[:-1]
    if sees_risk and allowances.any():
        tables, headroom = tables_with_risk(forecast, fine, fine_bands)
    else:
        tables, headroom = marginal_values(fine), np.zeros(forecast.num_resources)
    entangled = entanglement(fine, opening_values(tables, fine))[firsts]
    is_exact = has_memoryless_demand(forecast) and len(tables.values) > 0
    least = max(
        1.0 - is_exact,
        (0.15 if headroom.any() else 0.6) * bool(forecast.cancellations),
        0.3 * has_own_prices(forecast),
    )
    return InventoryDescriber(
        new_lp_features(forecast, net, bands),
        tables,
        fine_bands.starts,
        frozen(headroom),
        prices=forecast.prices,
        penalties=penalties_of(forecast),
        denial_costs=frozen(fine.prices[firsts] * (1 + penalties_of(forecast))),
        allowances=allowances,
        entanglements=frozen(entangled),
        doubts=doubts(entangled, least),
        has_own_prices=False,
        has_cancellations=forecast.cancellations is not None,
    )


@kernel
def _describe(observer: InventoryDescriber, books: Books, lane: int, vector: Singles) -> None:
    time = books.time[lane]
    j = books.customer_class[lane]
    price = books.price[lane]
    remaining = books.remaining[lane]
    requests = books.requests[lane]
    booked = books.booked[lane]
    view, net_demand, usage = (
        observer.lp,
        observer.lp.net_view.net_demand,
        observer.lp.net_view.net_demand.usage,
    )
    for cell in range(len(vector)):
        vector[cell] = 0.0
    if j >= len(observer.prices):
        return
    for resource in range(len(remaining)):
        view.net[resource] = remaining[resource] + observer.allowances[resource]
    if not fits(usage, j, view.net):
        return
    if observer.has_cancellations:
        assess_bookings(net_demand, time, booked)
    for resource in range(len(remaining)):
        view.net[resource] = max(_net_left(observer, remaining, resource), 0.0)
    price = price if observer.has_own_prices else observer.prices[j]
    band, price = view.net_view.band_and_price(j, price)
    volume = _plan(view, time, requests)
    features = vector[: len(FEATURES)].view(BY_NAME)[0]
    features["fits"], features["stay_chance"] = 1.0, stay_chance(net_demand, j)
    features["volume"] = squashed(2.0 * math.log(volume))
    if usage.starts[j] == usage.starts[j + 1]:  # It uses nothing, so it costs nothing.
        features["advice"] = features["planned_share"] = margin(1.0, 0.0)
        return
    entry, spread, left = write_place(view, time, j, band, price, volume, vector)
    write_lp_margins(view, band, j, price, spread, left, vector)
    if len(observer.tables.values) > 0:
        for at in range(*span(usage, j)):  # More demand is much like less capacity.
            resource = usage.resources[at]
            level = _net_left(observer, remaining, resource) * (1.0 / volume)
            view.shifted[resource] = max(level + observer.headroom[resource], 0.0)
        write_table_margins(
            observer.tables, time, observer.table_classes[j], price, view.shifted, spread, vector
        )
    if observer.has_cancellations:
        _write_risk(observer, entry, price, spread, booked, vector)
        if left < 0.5 * stay_chance(net_demand, j):
            features["advice"] = min(features["advice"], features["denial_margin"])
    if len(vector) > len(FEATURES):
        _write_added(observer, j, entry, price, spread, remaining, vector)
    round_off(vector)


@inline
def _net_left(observer: InventoryDescriber, remaining: Floats, resource: int) -> float:
    net_demand = observer.lp.net_view.net_demand
    if observer.has_cancellations:
        return float(net_demand.capacities[resource] - net_demand.use[resource])
    return float(remaining[resource])


@inline
def write_table_margins(
    tables: MarginalValues,
    time: float,
    band: int,
    price: float,
    left: Floats,
    spread: float,
    vector: Singles,
) -> None:
    features, (row, weight) = vector[: len(FEATURES)].view(BY_NAME)[0], table_row(tables, time)
    shift = TABLE_SHIFT * spread
    features["table_margin"] = margin(price, table_cost(tables, band, row, weight, left, 1.0, 0.0))
    less = table_cost(tables, band, row, weight, left, 1.0, -shift)
    more = table_cost(tables, band, row, weight, left, 1.0, shift)
    features["table_margin_with_less"] = margin(price, less)
    features["table_margin_with_more"] = margin(price, more)
    features["has_tables"], features["advice"] = 1.0, features["table_margin"]


@inline
def _plan(view: LpFeatures, time: float, requests: Floats) -> float:
    """Solve the LP for the present state. Returns the demand to come over the forecast's."""
    planner, demand = view.planner, view.demand
    if not view.has_volume:
        plan_from(planner, time, view.net)
        return 1.0
    assess_volume(view.net_view.net_demand, time, requests)
    view.net_view.write_volume(demand)
    piece, expected, believed = piece_at(planner.demand_curve.ends, time), 1e-9, 1e-9
    for band in range(len(demand)):
        forecast = demand_after(planner.demand_curve, piece, time, band)
        demand[band] *= forecast
        expected, believed = expected + forecast, believed + demand[band]
    plan_with(planner, demand, view.net)
    return believed / expected


@inline
def _write_risk(
    observer: InventoryDescriber,
    entry: int,
    price: float,
    spread: float,
    booked: Floats,
    vector: Singles,
) -> None:
    features, net_demand, users = (
        vector[: len(FEATURES)].view(BY_NAME)[0],
        observer.lp.net_view.net_demand,
        observer.lp.net_view.net_demand.users,
    )
    resource, amount = net_demand.usage.resources[entry], net_demand.usage.amounts[entry]
    deviation = math.sqrt(net_demand.use_variance[resource]) / amount
    room = (net_demand.capacities[resource] - net_demand.use[resource]) / amount
    features["use_spread"] = squashed(deviation / spread)
    features["net_room"] = squashed(room / (deviation + 1.0))
    cheapest = math.inf
    if observer.allowances[resource] > 0.0:
        for place in range(users.starts[resource], users.starts[resource + 1]):
            other = users.resources[place]
            if booked[other] * stay_chance(net_demand, other) > 0.5:
                cheapest = min(
                    cheapest, observer.denial_costs[other] * amount / users.amounts[place]
                )
    features["denial_margin"] = margin(price, cheapest)


@inline
def _write_added(
    observer: InventoryDescriber,
    j: int,
    entry: int,
    price: float,
    spread: float,
    remaining: Floats,
    vector: Singles,
) -> None:
    features, net_demand = vector[: len(FEATURES)].view(BY_NAME)[0], observer.lp.net_view.net_demand
    added, usage = vector[len(FEATURES) :].view(ADDED_BY_NAME)[0], net_demand.usage
    added["doubt"], added["entanglement"] = observer.doubts[j], observer.entanglements[j]
    if observer.has_cancellations:
        resource, amount = usage.resources[entry], usage.amounts[entry]
        room = (remaining[resource] + observer.allowances[resource]) / amount
        added["limit_room"] = 1.0 - squashed(room / (3.0 * spread))
        if observer.allowances[resource] > 0.0:
            deviation = math.sqrt(net_demand.use_variance[resource]) + 0.1 * amount
            beyond = (_net_left(observer, remaining, resource) - 0.5 * amount) / deviation
            cost = observer.denial_costs[j] * 0.5 * math.erfc(beyond / math.sqrt(2.0))
            added["penalty"] = squashed(math.log1p(observer.penalties[j]))
            added["overflow_margin"] = margin(price, cost)
            if features["has_tables"] == 0.0:
                features["advice"] = min(features["advice"], added["overflow_margin"])
    features["advice"] = sharpened(features["advice"], observer.doubts[j])
