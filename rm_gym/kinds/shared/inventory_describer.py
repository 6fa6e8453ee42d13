"""The portable features of a request for capacity that does not come back.

`features.py` defines each feature and its terms. With real bookings, the features are those of the
net problem: capacity is less the expected use of the bookings on hand, demand is the requests that
will stay, and a price includes the fees that its class earns from those that cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import widened
from rm_gym.kinds.shared.features import (
    FEATURES,
    features_of,
    margin,
    round_off,
    sharpened,
    squashed,
    v2_features_of,
)
from rm_gym.kinds.shared.lp_features import (
    Bottleneck,
    LpFeatures,
    find_bottleneck,
    is_crowded,
    lp_band_count,
    new_lp_features,
    write_lp_margins,
    write_plan_and_place,
)
from rm_gym.kinds.shared.table_features import write_table_margins
from rm_gym.kinds.shared.tolerances import NEGLIGIBLE_DEMAND
from rm_gym.lp.planner import plan_from, plan_with, restart_plan
from rm_gym.model.demand_curve import demand_after, piece_at
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem
from rm_gym.model.network import entry_span
from rm_gym.model.problem import Problem, has_own_prices, per_problem
from rm_gym.model.terms import penalties_of, terms_of
from rm_gym.simulation.books import Books
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints, Singles, frozen, working_copy
from rm_gym.valuation.marginal_values import MarginalValues, marginal_values
from rm_gym.valuation.net_demand import assess_bookings, assess_volume, stay_chance
from rm_gym.valuation.overbooking import tables_with_risk
from rm_gym.valuation.trust import entanglement, opening_unit_values, table_distrust

# The least doubt in tables that only approximate a feature of the problem:
_DOUBT_WITH_OWN_PRICES = 0.3
_DOUBT_WITH_CANCELLATIONS = 0.6
_DOUBT_WITH_RISK_COUNTED = 0.15  # with cancellations, if the tables reach into overbooking


@by_reference
class InventoryDescriber(NamedTuple):
    """The `Describer` of the textbook problem and of real bookings."""

    lp: LpFeatures
    tables: MarginalValues  # whose classes are price bands
    first_bands: Ints  # [class + 1] its first band in the tables; all its bands cost the same
    headroom: Floats  # [resource] how far the tables reach into overbooking
    prices: Floats  # [class] the forecast's
    penalties: Floats  # [class] as a share of the price
    denial_costs: Floats  # [class] the refund and penalty for turning away one of its cheapest band
    allowances: Floats  # [resource] how far it may be overbooked
    entanglements: Floats  # [class] the feature "entanglement"
    doubts: Floats  # [class] the feature "doubt"
    has_own_prices: bool  # whether the problem that is played has them
    has_cancellations: bool  # whether the forecast has them

    def restart(self) -> None:
        restart_plan(self.lp.planner)

    def describe(self, books: Books, lane: int, vector: Singles) -> None:
        _describe(self, books, lane, vector)


def new_inventory_describer(
    problem: Problem, forecast: Problem, observation: str
) -> InventoryDescriber:
    """Return a describer of the problem's requests that expects what the forecast says."""
    counts_risk = observation != "portable"
    describer = working_copy(_cached_describer(forecast, counts_risk))
    return describer._replace(has_own_prices=has_own_prices(problem))


@per_problem(2)
def _cached_describer(forecast: Problem, counts_risk: bool) -> InventoryDescriber:
    """Return the describer that all others of this forecast copy, since tables are slow to build.

    With `counts_risk`, the tables count the cost of turning customers away.
    """
    for_tables = net_problem(forecast, 1 if is_crowded(forecast) else "few", True)
    for_lp = net_problem(forecast, lp_band_count(forecast), True)
    net = for_tables.problem
    cheapest_bands = for_tables.bands.starts[:-1]
    allowances = terms_of(forecast).allowances
    penalties = penalties_of(forecast)
    if counts_risk and allowances.any():
        tables, headroom = tables_with_risk(forecast, net, for_tables.bands)
    else:
        tables = marginal_values(net)
        headroom = np.zeros(forecast.num_resources)
    entanglements = entanglement(net, opening_unit_values(tables, net))[cheapest_bands]
    return InventoryDescriber(
        lp=new_lp_features(forecast, for_lp.problem, for_lp.bands),
        tables=tables,
        first_bands=for_tables.bands.starts,
        headroom=frozen(headroom),
        prices=forecast.prices,
        penalties=penalties,
        denial_costs=frozen(net.prices[cheapest_bands] * (1 + penalties)),
        allowances=allowances,
        entanglements=frozen(entanglements),
        doubts=table_distrust(entanglements, _least_doubt(forecast, tables, headroom)),
        has_own_prices=False,
        has_cancellations=forecast.cancellations is not None,
    )


def _least_doubt(forecast: Problem, tables: MarginalValues, headroom: Floats) -> float:
    """Return the doubt, from 0 to 1, that the tables would deserve even on a single resource."""
    if not has_memoryless_demand(forecast) or len(tables.values) == 0:
        return 1.0
    doubt = 0.0
    if forecast.cancellations:
        doubt = _DOUBT_WITH_RISK_COUNTED if headroom.any() else _DOUBT_WITH_CANCELLATIONS
    if has_own_prices(forecast):
        doubt = max(doubt, _DOUBT_WITH_OWN_PRICES)
    return doubt


@kernel
def _describe(describer: InventoryDescriber, books: Books, lane: int, vector: Singles) -> None:
    """Write the features of the lane's request. The vector's length says which observation."""
    time = books.time[lane]
    j = books.customer_class[lane]
    remaining = books.remaining[lane]
    booked = books.booked[lane]
    lp = describer.lp
    net_demand = lp.net_view.net_demand
    usage = net_demand.usage

    for cell in range(len(vector)):
        vector[cell] = 0.0
    if j >= len(describer.prices):  # The episode is over.
        return
    bookable = lp.shifted_capacity
    for resource in range(len(remaining)):
        bookable[resource] = remaining[resource] + describer.allowances[resource]
    if not fits(usage, j, bookable):
        return

    # Translate the moment into the net problem, and solve its LP.
    if describer.has_cancellations:
        assess_bookings(net_demand, time, booked)
    for resource in range(len(remaining)):
        lp.capacity[resource] = max(_net_capacity(describer, remaining, resource), 0.0)
    quoted_price = books.price[lane] if describer.has_own_prices else describer.prices[j]
    band, price = lp.net_view.band_and_price(j, quoted_price)
    volume = _solve_lp(lp, time, books.requests[lane])

    features = features_of(vector)
    features["fits"] = 1.0
    features["stay_chance"] = stay_chance(net_demand, j)
    features["volume"] = squashed(2.0 * math.log(volume))
    if usage.starts[j] == usage.starts[j + 1]:  # The request takes nothing, so it costs nothing.
        features["advice"] = 1.0
        features["planned_share"] = 1.0
        return

    bottleneck = find_bottleneck(lp, time, j, volume)
    write_plan_and_place(lp, time, j, band, price, volume, bottleneck, vector)
    write_lp_margins(lp, j, price, bottleneck, vector)
    if len(describer.tables.values) > 0:
        # The tables know only the forecast's volume, but more demand is much like less capacity.
        levels = lp.shifted_capacity
        for entry in range(*entry_span(usage, j)):
            resource = usage.resources[entry]
            level = _net_capacity(describer, remaining, resource) * (1.0 / volume)
            levels[resource] = max(level + describer.headroom[resource], 0.0)
        table_band = describer.first_bands[j]
        spread = bottleneck.spread
        write_table_margins(describer.tables, time, table_band, price, levels, spread, vector)
    if describer.has_cancellations:
        _write_risk(describer, bottleneck, price, booked, vector)
        # With room for under half of its expected use, a sale is likely to displace a booking.
        if bottleneck.least_left < 0.5 * stay_chance(net_demand, j):
            features["advice"] = min(features["advice"], features["denial_margin"])
    if len(vector) > len(FEATURES):
        _write_v2_features(describer, j, bottleneck, price, remaining, vector)
    round_off(vector)


@inline
def _net_capacity(describer: InventoryDescriber, remaining: Floats, resource: int) -> float:
    """Return the capacity less the expected use of the bookings on hand, which may be negative."""
    net_demand = describer.lp.net_view.net_demand
    if describer.has_cancellations:
        return float(net_demand.capacities[resource] - net_demand.use[resource])
    return float(remaining[resource])


@inline
def _solve_lp(lp: LpFeatures, time: float, requests: Floats) -> float:
    """Solve the LP on `lp.capacity`. Return the estimated demand to come over the forecast's."""
    if not lp.has_uncertain_volume:
        plan_from(lp.planner, time, lp.capacity)
        return 1.0
    assess_volume(lp.net_view.net_demand, time, requests)
    lp.net_view.write_volume(lp.demand)
    curve = lp.planner.demand_curve
    piece = piece_at(curve.ends, time)
    forecast_total = NEGLIGIBLE_DEMAND
    estimated_total = NEGLIGIBLE_DEMAND
    for band in range(len(lp.demand)):
        to_come = demand_after(curve, piece, time, band)
        lp.demand[band] *= to_come
        forecast_total += to_come
        estimated_total += lp.demand[band]
    plan_with(lp.planner, lp.demand, lp.capacity)
    return estimated_total / forecast_total


@inline
def _write_risk(
    describer: InventoryDescriber,
    bottleneck: Bottleneck,
    price: float,
    booked: Floats,
    vector: Singles,
) -> None:
    """Write how close the bottleneck is to overflowing, and what an overflow would cost."""
    features = features_of(vector)
    net_demand = describer.lp.net_view.net_demand
    resource = net_demand.usage.resources[bottleneck.entry]
    amount = net_demand.usage.amounts[bottleneck.entry]
    deviation = math.sqrt(net_demand.use_variance[resource]) / amount
    room = (net_demand.capacities[resource] - net_demand.use[resource]) / amount
    features["use_spread"] = squashed(deviation / bottleneck.spread)
    features["net_room"] = squashed(room / (deviation + 1.0))

    # Room is made most cheaply by turning away some class of which a booking is likely to come.
    least_denial_cost = math.inf
    if describer.allowances[resource] > 0.0:
        users = net_demand.users  # This is the usage transposed, so its "resources" are classes.
        for entry in range(users.starts[resource], users.starts[resource + 1]):
            other_class = users.resources[entry]
            if booked[other_class] * stay_chance(net_demand, other_class) > 0.5:
                cost = describer.denial_costs[other_class] * amount / users.amounts[entry]
                least_denial_cost = min(least_denial_cost, cost)
    features["denial_margin"] = margin(price, least_denial_cost)


@inline
def _write_v2_features(
    describer: InventoryDescriber,
    j: int,
    bottleneck: Bottleneck,
    price: float,
    remaining: Floats,
    vector: Singles,
) -> None:
    """Write the features that "portable-v2" adds, and revise the advice by them."""
    features = features_of(vector)
    v2_features = v2_features_of(vector)
    net_demand = describer.lp.net_view.net_demand
    v2_features["doubt"] = describer.doubts[j]
    v2_features["entanglement"] = describer.entanglements[j]
    if describer.has_cancellations:
        resource = net_demand.usage.resources[bottleneck.entry]
        amount = net_demand.usage.amounts[bottleneck.entry]
        bookable = (remaining[resource] + describer.allowances[resource]) / amount
        v2_features["limit_room"] = 1.0 - squashed(bookable / (3.0 * bottleneck.spread))
        if describer.allowances[resource] > 0.0:
            # The bookings' use is taken as normal, with a continuity correction of half a sale.
            # A tenth of a sale keeps the deviation above 0.
            deviation = math.sqrt(net_demand.use_variance[resource]) + 0.1 * amount
            z = (_net_capacity(describer, remaining, resource) - 0.5 * amount) / deviation
            expected_cost = describer.denial_costs[j] * 0.5 * math.erfc(z / math.sqrt(2.0))
            v2_features["penalty"] = squashed(math.log1p(describer.penalties[j]))
            v2_features["overflow_margin"] = margin(price, expected_cost)
            if features["has_tables"] == 0.0:  # Unlike the tables, the LP ignores this risk.
                features["advice"] = min(features["advice"], v2_features["overflow_margin"])
    features["advice"] = sharpened(widened(features["advice"]), describer.doubts[j])
