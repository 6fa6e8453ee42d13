"""The portable features of a request for capacity that comes back.

`shared/features.py` defines each feature and its terms. Here, money is per unit of time.

The LP has no end of the horizon to plan for. It looks as far ahead as it takes half of the sales on
hand to leave. Its capacity is what is free plus half of what is in use, and its demand is half of
the offered load. With 2 of 10 servers free and a load of 16, it sets 6 servers against 8 requests.
"""

import math
from typing import NamedTuple

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import widened
from rm_gym.kinds.shared.features import (
    features_of,
    margin,
    round_off,
    sharpened,
    squashed,
    v2_features_of,
)
from rm_gym.kinds.shared.lp_features import (
    LpFeatures,
    find_bottleneck,
    write_lp_margins,
    write_plan_and_place,
)
from rm_gym.kinds.shared.table_features import write_table_margins
from rm_gym.kinds.shared.tolerances import NEGLIGIBLE_DEMAND
from rm_gym.lp.planner import plan_with, restart_plan
from rm_gym.model.bands import band_of
from rm_gym.model.demand_curve import DemandCurve, piece_at
from rm_gym.model.network import entry_span
from rm_gym.simulation.books import Books
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import TINY, Floats, Ints, Singles
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row, unit_value
from rm_gym.valuation.net_demand import assess_volume

TURNOVER = 0.5  # The LP looks ahead until this share of the sales on hand has left.
_NEIGHBOUR_WEIGHT = 0.3  # The rivals' extra cost elsewhere lowers a request's cost by this share.


@by_reference
class HoldingDescriber(NamedTuple):
    """The `Describer` of a problem with `holding`, or of one whose bookings soon cancel."""

    lp: LpFeatures
    tables: MarginalValues  # whose classes are price bands
    first_bands: Ints  # [class + 1] its first band in the tables; all its bands cost the same
    offered_loads: DemandCurve  # whose rates are the loads, by band of the LP
    dense_usage: Floats  # [class, resource]
    mean_durations: Floats  # [class]
    duration_cvs: Floats  # [class]
    earned_shares: Floats  # [class] the share of its price that a sale earns: 1, or else its fee
    allowances: Floats  # [resource] how far it may be overbooked
    usual_durations: Floats  # [resource] the mean duration of the requests alive on it
    typical_values: Floats  # [resource] the median marginal value of a unit
    rivals_use: Floats  # [resource, other] what the rivals for a unit of it take of the other
    entanglements: Floats  # [class] the feature "entanglement"
    doubts: Floats  # [class] the feature "doubt"
    knows_durations: bool
    free: Floats  # [resource] work space: the capacity that can be sold at this moment

    def restart(self) -> None:
        restart_plan(self.lp.planner)

    def describe(self, books: Books, lane: int, vector: Singles) -> None:
        _describe(self, books, lane, vector)


@kernel
def _describe(describer: HoldingDescriber, books: Books, lane: int, vector: Singles) -> None:
    """Write the features of the lane's request, which are those of "portable-v2"."""
    time = books.time[lane]
    j = books.customer_class[lane]
    lp = describer.lp
    net_demand = lp.net_view.net_demand
    usage = net_demand.usage
    free = describer.free

    for cell in range(len(vector)):
        vector[cell] = 0.0
    for resource, capacity in enumerate(net_demand.capacities):
        free[resource] = books.remaining[lane, resource] + describer.allowances[resource]
        lp.capacity[resource] = free[resource] + TURNOVER * (capacity - free[resource])
    is_over = j >= len(describer.mean_durations)
    if is_over or not fits(usage, j, free):
        return

    features = features_of(vector)
    v2_features = v2_features_of(vector)
    features["fits"] = 1.0
    features["stay_chance"] = 1.0
    v2_features["holds"] = 1.0
    if usage.starts[j] == usage.starts[j + 1]:  # The request takes nothing, so it costs nothing.
        features["advice"] = 1.0
        features["planned_share"] = 1.0
        return

    mean_duration = describer.mean_durations[j]
    duration = books.duration[lane] if describer.knows_durations else mean_duration
    halfway = min(time + 0.5 * duration, 1.0)
    price = books.price[lane] * (describer.earned_shares[j] / duration)
    band = band_of(lp.net_view.bands, j, price * mean_duration)

    # The LP's own horizon starts with this request, so its time is 0.
    volume = _solve_lp(describer, time, halfway, books.requests[lane], vector)
    bottleneck = find_bottleneck(lp, 0.0, j, volume)
    write_plan_and_place(lp, 0.0, j, band, price, volume, bottleneck, vector)
    write_lp_margins(lp, j, price, bottleneck, vector)
    features["share_to_come"] = 0.0
    features["volume_spread"] = widened(features["volume_spread"]) * (1.0 - time)

    tables = describer.tables
    if len(tables.values) > 0:
        table_band = describer.first_bands[j]
        write_table_margins(tables, time, table_band, price, free, 0.5 * bottleneck.spread, vector)
        row, weight = table_row(tables, halfway)
        later_cost = table_cost(tables, table_band, row, weight, free, 1.0, 0.0)
        v2_features["later_margin"] = margin(price, later_cost)

    dearest = _write_costs(describer, time, j, price, vector)
    _write_stay(describer, books, lane, duration, dearest, vector)
    v2_features["doubt"] = describer.doubts[j]
    v2_features["entanglement"] = describer.entanglements[j]
    features["advice"] = sharpened(widened(features["advice"]), describer.doubts[j])
    round_off(vector)


@inline
def _solve_lp(
    describer: HoldingDescriber, time: float, halfway: float, requests: Floats, vector: Singles
) -> float:
    """Solve the LP on the load that is expected at the time `halfway`, and write "volume".

    Return that load over the forecast's mean load.
    """
    lp = describer.lp
    loads = describer.offered_loads
    if lp.has_uncertain_volume:
        assess_volume(lp.net_view.net_demand, time, requests)
    lp.net_view.write_volume(lp.demand)
    piece = piece_at(loads.ends, halfway)
    mean_total = NEGLIGIBLE_DEMAND
    forecast_total = NEGLIGIBLE_DEMAND
    estimated_total = NEGLIGIBLE_DEMAND
    for band in range(len(lp.demand)):
        load = TURNOVER * loads.rates[piece, band]
        lp.demand[band] *= load
        mean_total += lp.planner.initial_demand[band]
        forecast_total += load
        estimated_total += lp.demand[band]
    plan_with(lp.planner, lp.demand, lp.capacity)
    features_of(vector)["volume"] = squashed(2.0 * math.log(estimated_total / forecast_total))
    return float(estimated_total / mean_total)


@inline
def _write_costs(
    describer: HoldingDescriber, time: float, j: int, price: float, vector: Singles
) -> int:
    """Write how the request's cost is spread over its resources. Return the dearest of them."""
    net_demand = describer.lp.net_view.net_demand
    usage = net_demand.usage
    free = describer.free
    typical_values = describer.typical_values

    # Find the present value of a unit of every resource, in an array that the LP has done with.
    values = describer.lp.shifted_capacity
    has_tables = len(describer.tables.values) > 0
    row = table_row(describer.tables, time)[0] if has_tables else 0
    for resource in range(len(values)):
        if has_tables:
            values[resource] = unit_value(describer.tables, row, resource, free[resource])
        else:
            values[resource] = typical_values[resource]

    total_cost = 0.0
    typical_cost = 0.0
    rivals_extra_cost = 0.0  # what the rivals pay on other resources, beyond the typical
    dearest = 0
    dearest_cost = 0.0
    dearest_room = math.inf
    other_room = math.inf
    for entry in range(*entry_span(usage, j)):
        resource = usage.resources[entry]
        amount = usage.amounts[entry]
        cost = amount * values[resource]
        room = (free[resource] / amount - 1.0) / math.sqrt(net_demand.capacities[resource] / amount)
        total_cost += cost
        typical_cost += amount * typical_values[resource]
        for other, use in enumerate(describer.rivals_use[resource]):
            rivals_extra_cost += amount * use * (values[other] - typical_values[other])
        if cost > dearest_cost or (cost == dearest_cost and room < dearest_room):
            other_room = min(other_room, dearest_room)
            dearest = int(resource)
            dearest_cost = cost
            dearest_room = room
        else:
            other_room = min(other_room, room)

    features = v2_features_of(vector)
    features["typical_margin"] = margin(price, typical_cost)
    features["dearest_margin"] = margin(price, dearest_cost)
    features["dearest_share"] = 1.0 - (dearest_cost + TINY) / (total_cost + TINY)
    features["neighbours"] = squashed(rivals_extra_cost / (0.5 * (total_cost + price) + TINY))
    features["neighbour_margin"] = margin(price, total_cost - _NEIGHBOUR_WEIGHT * rivals_extra_cost)
    features["room"] = 1.0 / (1.0 + max(dearest_room, 0.0))
    features["other_room"] = 1.0 / (1.0 + max(other_room, 0.0))
    return dearest


@inline
def _write_stay(
    describer: HoldingDescriber,
    books: Books,
    lane: int,
    duration: float,
    resource: int,
    vector: Singles,
) -> None:
    """Write how long the request stays, and how soon the sales on this resource will leave."""
    features = v2_features_of(vector)
    time = books.time[lane]
    j = books.customer_class[lane]
    usual_duration = describer.usual_durations[resource]
    features["relative_duration"] = squashed(math.log(duration / usual_duration))
    features["duration_spread"] = squashed(describer.duration_cvs[j] - 1.0)
    features["ending"] = math.exp(-(1.0 - time) / duration)

    net_demand = describer.lp.net_view.net_demand
    users = net_demand.users  # This is the usage transposed, so its "resources" are classes.
    held = 0.0
    freeing_rate = 0.0
    for entry in range(*entry_span(users, resource)):
        other_class = users.resources[entry]
        use = users.amounts[entry] * books.booked[lane, other_class]
        held += use
        freeing_rate += use / describer.mean_durations[other_class]
    if held > 0.0:
        features["freeing"] = squashed(2.0 * math.log(freeing_rate * usual_duration / held))

    if describer.knows_durations:
        # A sale that ends after a time t counts as exp(-t / soon) of a departure. With exponential
        # durations, that is soon / (soon + the usual duration) on average.
        soon = 0.5 * min(duration, usual_duration)
        departures = books.known_departures
        freed = 0.0
        for sale in departures.heaps[lane, : departures.counts[lane]]:
            weight = math.exp((time - sale["time"]) / soon)
            freed += describer.dense_usage[sale["class"], resource] * weight
        usually_freed = held * soon / (soon + usual_duration)
        amount = describer.dense_usage[j, resource]
        rough_deviation = math.sqrt((0.2 * held + amount) * amount)
        features["is_known"] = 1.0
        features["freed_halfway"] = squashed((freed - usually_freed) / rough_deviation)
