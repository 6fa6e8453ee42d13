"""The "portable" observation: a request and its situation, in ratios that mean the same anywhere.

Costs are LP values and table values, which do not depend on the solver's basis. Quantities are in
sales' worth of the request. Its tightest resource is the one with the least capacity for its
demand, and s is the root of 1 plus the smaller of that resource's units left and demand to come.
With real bookings, capacity, demand and price are net.
"""

import math
from typing import NamedTuple

import numpy as np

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
from rm_gym.model.network import Usage, copy_into, sparse_usage
from rm_gym.model.problem import Problem, forecast_of, has_own_prices, per_problem
from rm_gym.simulation.books import Books
from rm_gym.simulation.marginal_values import MarginalValues, marginal_values, table_cost, table_row
from rm_gym.simulation.outlook import (
    Outlook,
    assess_bookings,
    assess_volume,
    net_price,
    new_outlook,
    stay_chance,
)
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints, Singles, frozen, working_copy
from rm_gym.support.bits import signed
from rm_gym.support.jit import inline, kernel
from rm_gym.support.references import by_reference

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

PORTRAIT = np.dtype([(name, np.float32) for name in FEATURES])


@by_reference
class Portrayer(NamedTuple):
    planner: Planner  # of the net problem
    tables: MarginalValues
    table_classes: Ints  # [class] one of its bands in the tables
    outlook: Outlook
    bands: Bands  # of the LP
    users: Usage  # for each resource, the classes that use it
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


def new_portrayer(problem: Problem, forecast: Problem) -> Portrayer:
    """It sees the requests of `problem`, and expects what `forecast` says."""
    return working_copy(_portrayer(forecast))._replace(has_own_prices=has_own_prices(problem))


@per_problem(2)
def _portrayer(forecast: Problem) -> Portrayer:
    is_crowded = np.count_nonzero(forecast.usage) > _CROWD * forecast.num_resources
    fine, fine_bands, _ = net_problem(forecast, 1 if is_crowded else None, True)
    # The LP is solved five times a request, at a cost that grows with the square of its classes.
    count = 1 if is_crowded else int(np.clip(_LP_CLASSES // forecast.num_classes, 2, MOST_BANDS))
    net, bands, _ = net_problem(forecast, count, True)
    (ends, later, rates), uses = forecast_of(net), net.usage > 0
    overbooking = (forecast.cancellations or NO_CANCELLATIONS).overbooking

    def per_resource(weights: Floats) -> Forecast:
        return Forecast(ends, frozen(later @ weights.T), frozen(rates @ weights.T))

    return Portrayer(
        new_planner(net),
        marginal_values(fine),
        fine_bands.starts,
        new_outlook(forecast),
        bands,
        sparse_usage(forecast.usage.T),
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
def portray_lanes(portrayer: Portrayer, books: Books, lanes: Ints, out: Singles) -> None:
    for row, lane in enumerate(lanes):
        time, j, price = books.time[lane], books.customer_class[lane], books.price[lane]
        portray(
            portrayer,
            time,
            j,
            price,
            books.remaining[lane],
            books.booked[lane],
            books.requests[lane],
            out[row],
        )


@kernel
def portray(
    portrayer: Portrayer,
    time: float,
    j: int,
    price: float,
    remaining: Floats,
    booked: Floats,
    requests: Floats,
    vector: Singles,
) -> None:
    """Write the features. They are all 0 where there is no request, or it cannot be booked."""
    outlook, usage = portrayer.outlook, portrayer.outlook.usage
    for cell in range(len(vector)):
        vector[cell] = 0.0
    if j >= len(portrayer.prices):
        return
    for resource in range(len(remaining)):
        portrayer.net[resource] = remaining[resource] + portrayer.allowances[resource]
    if not fits(usage, j, portrayer.net):
        return
    if portrayer.has_cancellations:
        assess_bookings(outlook, time, booked)
    for resource, capacity in enumerate(outlook.capacities):
        left = (
            capacity - outlook.use[resource] if portrayer.has_cancellations else remaining[resource]
        )
        portrayer.net[resource] = max(left, 0.0)
    price = price if portrayer.has_own_prices else portrayer.prices[j]
    band, price = band_of(portrayer.bands, j, price), net_price(outlook, j, price)
    volume = _plan(portrayer, time, requests)
    portrait = vector.view(PORTRAIT)[0]
    portrait["fits"], portrait["stay_chance"] = 1.0, stay_chance(outlook, j)
    portrait["volume"] = _squashed(2.0 * math.log(volume))
    if usage.starts[j] == usage.starts[j + 1]:  # It uses nothing, so it costs nothing.
        portrait["advice"] = portrait["planned_share"] = _margin(1.0, 0.0)
        return
    entry, spread, left = _write_place(portrayer, time, j, band, price, volume, vector)
    _write_lp_margins(portrayer, band, j, price, spread, left, vector)
    tables = portrayer.tables
    if len(tables.values) > 0:
        (row, weight), band = table_row(tables, time), portrayer.table_classes[j]
        # More demand is much like less capacity.
        net, stretch, shift = portrayer.net, 1.0 / volume, _TABLE_SHIFT * spread
        portrait["table_margin"] = _margin(
            price, table_cost(tables, band, row, weight, net, stretch, 0.0)
        )
        portrait["table_margin_with_less"] = _margin(
            price, table_cost(tables, band, row, weight, net, stretch, -shift)
        )
        portrait["table_margin_with_more"] = _margin(
            price, table_cost(tables, band, row, weight, net, stretch, shift)
        )
        portrait["has_tables"], portrait["advice"] = 1.0, portrait["table_margin"]
    if portrayer.has_cancellations:
        _write_risk(portrayer, entry, price, spread, booked, vector)
        if left < 0.5 * stay_chance(outlook, j):
            portrait["advice"] = min(portrait["advice"], portrait["denial_margin"])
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
def _plan(portrayer: Portrayer, time: float, requests: Floats) -> float:
    """Solve the LP for the present state. Returns the demand to come over the forecast's."""
    planner, demand = portrayer.planner, portrayer.demand
    if not portrayer.has_volume:
        plan_from(planner, time, portrayer.net)
        return 1.0
    assess_volume(portrayer.outlook, time, requests)
    spread_over_bands(portrayer.bands, portrayer.outlook.factors, demand)
    piece, expected, believed = piece_at(planner.forecast.ends, time), 1e-9, 1e-9
    for band in range(len(demand)):
        forecast = demand_after(planner.forecast, piece, time, band)
        demand[band] *= forecast
        expected, believed = expected + forecast, believed + demand[band]
    plan_with(planner, demand, portrayer.net)
    return believed / expected


@inline
def _write_place(
    portrayer: Portrayer,
    time: float,
    j: int,
    band: int,
    price: float,
    volume: float,
    vector: Singles,
) -> tuple[int, float, float]:
    """Describe the tightest resource. Returns its entry, s, and the fewest units left on any."""
    portrait, usage, loads = vector.view(PORTRAIT)[0], portrayer.outlook.usage, portrayer.loads
    piece = piece_at(loads.ends, time)
    tightest, fewest, left, to_come = signed(usage.starts[j]), math.inf, math.inf, 0.0
    lightest = math.inf
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource, amount = usage.resources[entry], usage.amounts[entry]
        units = portrayer.net[resource] / amount
        demand = volume * demand_after(loads, piece, time, resource) / amount
        fewest = min(fewest, units)
        lightest = min(lightest, (demand - units) / (min(units, demand) + 1.0))
        if (units + 1.0) * (to_come + 1.0) < (left + 1.0) * (demand + 1.0):
            tightest, left, to_come = signed(entry), units, demand
    resource, amount = usage.resources[tightest], usage.amounts[tightest]
    spread = math.sqrt(min(left, to_come) + 1.0)
    count = demand_after(portrayer.counts, piece, time, resource) + 1e-9
    planned, demand = plan_for(portrayer.planner, band)
    portrait["planned_share"] = planned / demand if demand > 0.0 else 0.5
    portrait["planned"] = _squashed(planned / spread)
    portrait["unplanned"] = _squashed((demand - planned) / spread)
    portrait["scarcity"] = 1.0 / math.sqrt(1.0 + fewest)
    portrait["lateness"] = 1.0 / math.sqrt(1.0 + to_come)
    portrait["load"] = _squashed((to_come - left) / (min(left, to_come) + 1.0))
    portrait["class_share"] = math.sqrt(min(demand / (to_come + 1e-9), 1.0))
    portrait["resources"] = 1.0 - 1.0 / (usage.starts[j + 1] - usage.starts[j])
    shared = volume * demand_after(portrayer.shared_loads, piece, time, resource) / amount
    portrait["coupling"] = min(shared / (to_come + 1e-9), 1.0)
    portrait["other_load"] = _squashed(lightest)
    portrait["relative_size"] = _squashed(min(count * volume / (to_come + 1e-9), 1e6) - 1.0)
    mean_price = demand_after(portrayer.money, piece, time, resource) / count
    portrait["relative_price"] = (price - mean_price) / (price + mean_price + 1e-300)
    portrait["leftover"] = max((fewest + 1e-6) % 1.0 - 1e-6, 0.0) * max(1.0 - fewest / 5.0, 0.0)
    total = demand_after(loads, 0, 0.0, resource) + 1e-300
    portrait["share_to_come"] = min(to_come * amount / (volume * total), 1.0)
    if portrayer.has_volume:
        outlook = portrayer.outlook
        seen = outlook.rates.sum() * (1.0 - portrait["share_to_come"])
        variance = (
            outlook.variance / (1.0 + outlook.variance * seen) + outlook.class_variances[j] / 4.0
        )
        portrait["volume_spread"] = _squashed(math.sqrt(variance) * to_come / (3.0 * spread))
    return tightest, spread, fewest


@inline
def _write_lp_margins(
    portrayer: Portrayer,
    band: int,
    j: int,
    price: float,
    spread: float,
    left: float,
    vector: Singles,
) -> None:
    portrait, usage, worth = vector.view(PORTRAIT)[0], portrayer.outlook.usage, portrayer.worth
    worth[2] = plan_value(portrayer.planner)
    copy_into(portrayer.shifted, portrayer.net)
    for place in (1, 0, 3, 4):
        sales = max(_SHIFTS[place] * spread, -left)
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            resource = usage.resources[entry]
            portrayer.shifted[resource] = max(
                portrayer.net[resource] + sales * usage.amounts[entry], 0.0
            )
        shift_plan(portrayer.planner, portrayer.shifted)
        gain = plan_value(portrayer.planner) - worth[2]
        worth[place] = _margin(price, gain / sales if abs(sales) > 1e-3 else math.inf)
    portrait["margin_with_much_less"], portrait["margin_with_less"] = worth[0], worth[1]
    portrait["margin_with_more"], portrait["margin_with_much_more"] = worth[3], worth[4]
    mean_margin = (worth[0] + worth[1] + worth[3] + worth[4]) / 4.0
    portrait["advice"] = 0.9 * mean_margin + 0.1 * (portrait["planned"] - portrait["unplanned"])


@inline
def _write_risk(
    portrayer: Portrayer, entry: int, price: float, spread: float, booked: Floats, vector: Singles
) -> None:
    portrait, outlook, users = vector.view(PORTRAIT)[0], portrayer.outlook, portrayer.users
    resource, amount = outlook.usage.resources[entry], outlook.usage.amounts[entry]
    deviation = math.sqrt(outlook.use_variance[resource]) / amount
    room = (outlook.capacities[resource] - outlook.use[resource]) / amount
    portrait["use_spread"] = _squashed(deviation / spread)
    portrait["net_room"] = _squashed(room / (deviation + 1.0))
    cheapest = math.inf
    if portrayer.allowances[resource] > 0.0:
        for place in range(users.starts[resource], users.starts[resource + 1]):
            other = users.resources[place]
            if booked[other] * stay_chance(outlook, other) > 0.5:
                cheapest = min(
                    cheapest, portrayer.denial_costs[other] * amount / users.amounts[place]
                )
    portrait["denial_margin"] = _margin(price, cheapest)
