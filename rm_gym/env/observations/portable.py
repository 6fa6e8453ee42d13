"""The "portable" observation: a request and its situation, in ratios that mean the same anywhere.

Costs are LP values and table values, which do not depend on the solver's basis. Quantities are in
sales' worth of the request. Its tightest resource is the one with the least capacity for its
demand, and s is the root of 1 plus the smaller of that resource's units left and demand to come.
With real bookings, capacity, demand and price are net.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import signed
from rm_gym.lp.planner import (
    Planner,
    new_planner,
    plan_for,
    plan_from,
    plan_value,
    plan_with,
    shift_plan,
)
from rm_gym.model.cancellations import NO_CANCELLATIONS
from rm_gym.model.demand import Uncertain
from rm_gym.model.forecast import Forecast, demand_after, piece_at
from rm_gym.model.net import (
    MOST_BANDS,
    Bands,
    band_of,
    net_problem,
    penalties_of,
    spread_over_bands,
)
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, forecast_of, has_own_prices, per_problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints, Singles, frozen, working_copy
from rm_gym.support.errors import InputError
from rm_gym.valuation.marginal_values import MarginalValues, marginal_values, table_cost, table_row
from rm_gym.valuation.net_demand import (
    NetDemand,
    assess_bookings,
    assess_volume,
    net_price,
    new_net_demand,
    stay_chance,
)

# Changing these makes a new kind of observation, since trained agents rely on them.
FEATURES = (
    "advice",  # the margin by the tables if there are any, or else by the LP
    "fits",
    "has_tables",
    "table_margin",
    "table_margin_with_less",
    "table_margin_with_more",
    "margin_with_much_less",  # against the LP's mean marginal value as capacity moves by 1.2 s
    "margin_with_less",  # and by 0.4 s
    "margin_with_more",
    "margin_with_much_more",
    "planned_share",  # X / U
    "planned",  # X / s
    "unplanned",  # (U - X) / s
    "scarcity",  # 1 / √(1 + units left)
    "lateness",  # 1 / √(1 + demand to come)
    "load",
    "class_share",
    "resources",
    "coupling",  # the share of the demand for it that takes other resources too
    "other_load",  # of the request's least tight resource
    "relative_size",
    "relative_price",
    "leftover",  # the fraction of a sale beyond the last few whole ones
    "share_to_come",
    "stay_chance",
    "use_spread",
    "net_room",
    "denial_margin",  # against the cost of turning away the cheapest booking
    "volume_spread",
    "volume",
)
_SHIFTS = (-1.2, -0.4, 0.0, 0.4, 1.2)  # of capacity, in units of s
_TABLE_SHIFT = 0.7
_LP_CLASSES = 72
_CROWD = 100  # So many classes on a resource cover its prices finely without bands.
_GRID = 2.0**16  # Features are rounded to it, which hides rounding that depends on earlier solves.

_BY_NAME = np.dtype([(name, np.float32) for name in FEATURES])


@by_reference
class PortableObserver(NamedTuple):
    planner: Planner  # of the net problem
    tables: MarginalValues
    table_classes: Ints  # [class] one of its bands in the tables
    net_demand: NetDemand
    bands: Bands  # of the LP
    # Per resource, of the demand to come: the capacity, sales and money that it would take.
    loads: Forecast
    shared_loads: Forecast  # of requests that take other resources too
    counts: Forecast
    money: Forecast
    prices: Floats  # [class]
    denial_costs: Floats  # [class] of one of its cheaper bookings
    allowances: Floats  # [resource] how far it may be overbooked
    has_own_prices: bool
    has_cancellations: bool
    has_volume: bool
    # Work space:
    net: Floats  # [resource]
    shifted: Floats  # [resource]
    demand: Floats  # [band]
    worth: Floats  # [shift] the LP's value

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        for row, lane in enumerate(lanes):
            time, j, price = books.time[lane], books.customer_class[lane], books.price[lane]
            seen = books.remaining[lane], books.booked[lane], books.requests[lane]
            write_features(self, time, j, price, *seen, out[row])


def new_portable_observer(problem: Problem, forecast: Problem) -> PortableObserver:
    """It sees the requests of `problem`, and expects what `forecast` says."""
    if problem.holding:
        raise InputError('The "portable" observation does not cover holding; use "features".')
    return working_copy(_portable_observer(forecast))._replace(
        has_own_prices=has_own_prices(problem)
    )


@per_problem(2)
def _portable_observer(forecast: Problem) -> PortableObserver:
    is_crowded = np.count_nonzero(forecast.usage) > _CROWD * forecast.num_resources
    fine, fine_bands, _ = net_problem(forecast, 1 if is_crowded else None, True)
    # The LP is solved five times a request, at a cost that grows with the square of its classes.
    count = 1 if is_crowded else int(np.clip(_LP_CLASSES // forecast.num_classes, 2, MOST_BANDS))
    net, bands, _ = net_problem(forecast, count, True)
    (ends, later, rates), uses = forecast_of(net), net.usage > 0
    overbooking = (forecast.cancellations or NO_CANCELLATIONS).overbooking

    def per_resource(weights: Floats) -> Forecast:
        return Forecast(ends, frozen(later @ weights.T), frozen(rates @ weights.T))

    return PortableObserver(
        new_planner(net),
        marginal_values(fine),
        fine_bands.starts,
        new_net_demand(forecast),
        bands,
        loads=per_resource(net.usage),
        shared_loads=per_resource(net.usage * (uses.sum(axis=0) > 1)),
        counts=per_resource(uses.astype(np.float64)),
        money=per_resource(uses * net.prices),
        prices=forecast.prices,
        denial_costs=frozen(fine.prices[fine_bands.starts[:-1]] * (1 + penalties_of(forecast))),
        allowances=frozen(overbooking * forecast.capacities),
        has_own_prices=False,
        has_cancellations=forecast.cancellations is not None,
        has_volume=isinstance(forecast.demand, Uncertain),
        net=np.zeros(forecast.num_resources),
        shifted=np.zeros(forecast.num_resources),
        demand=np.zeros(net.num_classes),
        worth=np.zeros(len(_SHIFTS)),
    )


@kernel
def write_features(
    observer: PortableObserver,
    time: float,
    j: int,
    price: float,
    remaining: Floats,
    booked: Floats,
    requests: Floats,
    vector: Singles,
) -> None:
    """Write the features. They are all 0 where there is no request, or it cannot be booked."""
    net_demand, usage = observer.net_demand, observer.net_demand.usage
    for cell in range(len(vector)):
        vector[cell] = 0.0
    if j >= len(observer.prices):
        return
    for resource in range(len(remaining)):
        observer.net[resource] = remaining[resource] + observer.allowances[resource]
    if not fits(usage, j, observer.net):
        return
    if observer.has_cancellations:
        assess_bookings(net_demand, time, booked)
    for resource, capacity in enumerate(net_demand.capacities):
        left = (
            capacity - net_demand.use[resource]
            if observer.has_cancellations
            else remaining[resource]
        )
        observer.net[resource] = max(left, 0.0)
    price = price if observer.has_own_prices else observer.prices[j]
    band, price = band_of(observer.bands, j, price), net_price(net_demand, j, price)
    volume = _plan(observer, time, requests)
    features = vector.view(_BY_NAME)[0]
    features["fits"], features["stay_chance"] = 1.0, stay_chance(net_demand, j)
    features["volume"] = _squashed(2.0 * math.log(volume))
    if usage.starts[j] == usage.starts[j + 1]:  # It uses nothing, so it costs nothing.
        features["advice"] = features["planned_share"] = _margin(1.0, 0.0)
        return
    entry, spread, left = _write_place(observer, time, j, band, price, volume, vector)
    _write_lp_margins(observer, band, j, price, spread, left, vector)
    tables = observer.tables
    if len(tables.values) > 0:
        (row, weight), band = table_row(tables, time), observer.table_classes[j]
        # More demand is much like less capacity.
        net, stretch, shift = observer.net, 1.0 / volume, _TABLE_SHIFT * spread
        features["table_margin"] = _margin(
            price, table_cost(tables, band, row, weight, net, stretch, 0.0)
        )
        features["table_margin_with_less"] = _margin(
            price, table_cost(tables, band, row, weight, net, stretch, -shift)
        )
        features["table_margin_with_more"] = _margin(
            price, table_cost(tables, band, row, weight, net, stretch, shift)
        )
        features["has_tables"], features["advice"] = 1.0, features["table_margin"]
    if observer.has_cancellations:
        _write_risk(observer, entry, price, spread, booked, vector)
        if left < 0.5 * stay_chance(net_demand, j):
            features["advice"] = min(features["advice"], features["denial_margin"])
    for cell in range(len(vector)):
        vector[cell] = np.rint(vector[cell] * _GRID) / _GRID


@inline
def _squashed(value: float) -> float:
    return value / (1.0 + abs(value))


@inline
def _margin(price: float, cost: float) -> float:
    """From -1 to 1, and steep near 0: a price 10% above the cost gives 0.28."""
    excess = 2.0 * (price + 1e-300) / (price + max(cost, 0.0) + 2e-300) - 1.0
    return 1.15 * excess / (abs(excess) + 0.15)


@inline
def _plan(observer: PortableObserver, time: float, requests: Floats) -> float:
    """Solve the LP for the present state. Returns the demand to come over the forecast's."""
    planner, demand = observer.planner, observer.demand
    if not observer.has_volume:
        plan_from(planner, time, observer.net)
        return 1.0
    assess_volume(observer.net_demand, time, requests)
    spread_over_bands(observer.bands, observer.net_demand.factors, demand)
    piece, expected, believed = piece_at(planner.forecast.ends, time), 1e-9, 1e-9
    for band in range(len(demand)):
        forecast = demand_after(planner.forecast, piece, time, band)
        demand[band] *= forecast
        expected, believed = expected + forecast, believed + demand[band]
    plan_with(planner, demand, observer.net)
    return believed / expected


@inline
def _write_place(
    observer: PortableObserver,
    time: float,
    j: int,
    band: int,
    price: float,
    volume: float,
    vector: Singles,
) -> tuple[int, float, float]:
    """Describe the tightest resource. Returns its entry, s, and the fewest units left on any."""
    features, usage, loads = vector.view(_BY_NAME)[0], observer.net_demand.usage, observer.loads
    piece = piece_at(loads.ends, time)
    tightest, fewest, left, to_come = signed(usage.starts[j]), math.inf, math.inf, 0.0
    lightest = math.inf
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource, amount = usage.resources[entry], usage.amounts[entry]
        units = observer.net[resource] / amount
        demand = volume * demand_after(loads, piece, time, resource) / amount
        fewest = min(fewest, units)
        lightest = min(lightest, (demand - units) / (min(units, demand) + 1.0))
        if (units + 1.0) * (to_come + 1.0) < (left + 1.0) * (demand + 1.0):
            tightest, left, to_come = signed(entry), units, demand
    resource, amount = usage.resources[tightest], usage.amounts[tightest]
    spread = math.sqrt(min(left, to_come) + 1.0)
    count = demand_after(observer.counts, piece, time, resource) + 1e-9
    planned, demand = plan_for(observer.planner, band)
    features["planned_share"] = planned / demand if demand > 0.0 else 0.5
    features["planned"] = _squashed(planned / spread)
    features["unplanned"] = _squashed((demand - planned) / spread)
    features["scarcity"] = 1.0 / math.sqrt(1.0 + fewest)
    features["lateness"] = 1.0 / math.sqrt(1.0 + to_come)
    features["load"] = _squashed((to_come - left) / (min(left, to_come) + 1.0))
    features["class_share"] = math.sqrt(min(demand / (to_come + 1e-9), 1.0))
    features["resources"] = 1.0 - 1.0 / (usage.starts[j + 1] - usage.starts[j])
    shared = volume * demand_after(observer.shared_loads, piece, time, resource) / amount
    features["coupling"] = min(shared / (to_come + 1e-9), 1.0)
    features["other_load"] = _squashed(lightest)
    features["relative_size"] = _squashed(min(count * volume / (to_come + 1e-9), 1e6) - 1.0)
    mean_price = demand_after(observer.money, piece, time, resource) / count
    features["relative_price"] = (price - mean_price) / (price + mean_price + 1e-300)
    features["leftover"] = max((fewest + 1e-6) % 1.0 - 1e-6, 0.0) * max(1.0 - fewest / 5.0, 0.0)
    total = demand_after(loads, 0, 0.0, resource) + 1e-300
    features["share_to_come"] = min(to_come * amount / (volume * total), 1.0)
    if observer.has_volume:
        net_demand = observer.net_demand
        seen = net_demand.rates.sum() * (1.0 - features["share_to_come"])
        variance = (
            net_demand.variance / (1.0 + net_demand.variance * seen)
            + net_demand.class_variances[j] / 4.0
        )
        features["volume_spread"] = _squashed(math.sqrt(variance) * to_come / (3.0 * spread))
    return tightest, spread, fewest


@inline
def _write_lp_margins(
    observer: PortableObserver,
    band: int,
    j: int,
    price: float,
    spread: float,
    left: float,
    vector: Singles,
) -> None:
    features, usage, worth = vector.view(_BY_NAME)[0], observer.net_demand.usage, observer.worth
    worth[2] = plan_value(observer.planner)
    copy_into(observer.shifted, observer.net)
    for place in (1, 0, 3, 4):
        sales = max(_SHIFTS[place] * spread, -left)
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            resource = usage.resources[entry]
            observer.shifted[resource] = max(
                observer.net[resource] + sales * usage.amounts[entry], 0.0
            )
        shift_plan(observer.planner, observer.shifted)
        gain = plan_value(observer.planner) - worth[2]
        worth[place] = _margin(price, gain / sales if abs(sales) > 1e-3 else math.inf)
    features["margin_with_much_less"], features["margin_with_less"] = worth[0], worth[1]
    features["margin_with_more"], features["margin_with_much_more"] = worth[3], worth[4]
    mean_margin = (worth[0] + worth[1] + worth[3] + worth[4]) / 4.0
    features["advice"] = 0.9 * mean_margin + 0.1 * (features["planned"] - features["unplanned"])


@inline
def _write_risk(
    observer: PortableObserver,
    entry: int,
    price: float,
    spread: float,
    booked: Floats,
    vector: Singles,
) -> None:
    features, net_demand, users = (
        vector.view(_BY_NAME)[0],
        observer.net_demand,
        observer.net_demand.users,
    )
    resource, amount = net_demand.usage.resources[entry], net_demand.usage.amounts[entry]
    deviation = math.sqrt(net_demand.use_variance[resource]) / amount
    room = (net_demand.capacities[resource] - net_demand.use[resource]) / amount
    features["use_spread"] = _squashed(deviation / spread)
    features["net_room"] = _squashed(room / (deviation + 1.0))
    cheapest = math.inf
    if observer.allowances[resource] > 0.0:
        for place in range(users.starts[resource], users.starts[resource + 1]):
            other = users.resources[place]
            if booked[other] * stay_chance(net_demand, other) > 0.5:
                cheapest = min(
                    cheapest, observer.denial_costs[other] * amount / users.amounts[place]
                )
    features["denial_margin"] = _margin(price, cheapest)
