"""The features that come from the LP, and from a request's place among the demand to come."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import signed
from rm_gym.kinds.shared.features import BY_NAME, FEATURES, margin, squashed
from rm_gym.lp.planner import Planner, new_planner, plan_for, plan_value, shift_plan
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.net import MOST_BANDS, Bands
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.support.arrays import Floats, Singles, frozen
from rm_gym.valuation.net_view import NetView, new_net_view

_SHIFTS = (-1.2, -0.4, 0.0, 0.4, 1.2)  # of capacity, in units of s
_LP_CLASSES = 72
_CROWD = 100  # So many classes on a resource cover its prices finely without bands.


@by_reference
class LpFeatures(NamedTuple):
    planner: Planner  # of the net problem
    net_view: NetView
    # Per resource, of the demand to come: the capacity, sales and money that it would take.
    loads: DemandCurve
    shared_loads: DemandCurve  # of requests that take other resources too
    counts: DemandCurve
    money: DemandCurve
    has_volume: bool
    # Work space:
    net: Floats  # [resource]
    shifted: Floats  # [resource]
    demand: Floats  # [band]
    worth: Floats  # [shift] the LP's value


def is_crowded(forecast: Problem) -> bool:
    return bool(np.count_nonzero(forecast.usage) > _CROWD * forecast.num_resources)


def lp_bands(forecast: Problem) -> int:
    """The LP is solved five times a request, at a cost that grows with its classes squared."""
    return (
        1
        if is_crowded(forecast)
        else int(np.clip(_LP_CLASSES // forecast.num_classes, 2, MOST_BANDS))
    )


def new_lp_features(forecast: Problem, net: Problem, bands: Bands) -> LpFeatures:
    (ends, later, rates), uses = demand_curve_of(net), net.usage > 0

    def per_resource(weights: Floats) -> DemandCurve:
        return DemandCurve(ends, frozen(later @ weights.T), frozen(rates @ weights.T))

    return LpFeatures(
        new_planner(net),
        new_net_view(forecast, bands),
        loads=per_resource(net.usage),
        shared_loads=per_resource(net.usage * (uses.sum(axis=0) > 1)),
        counts=per_resource(uses.astype(np.float64)),
        money=per_resource(uses * net.prices),
        has_volume=isinstance(forecast.demand, Uncertain),
        net=np.zeros(forecast.num_resources),
        shifted=np.zeros(forecast.num_resources),
        demand=np.zeros(net.num_classes),
        worth=np.zeros(len(_SHIFTS)),
    )


@inline
def write_place(
    view: LpFeatures,
    time: float,
    j: int,
    band: int,
    price: float,
    volume: float,
    vector: Singles,
) -> tuple[int, float, float]:
    """Describe the tightest resource. Returns its entry, s, and the fewest units left on any."""
    features, usage, loads = (
        vector[: len(FEATURES)].view(BY_NAME)[0],
        view.net_view.net_demand.usage,
        view.loads,
    )
    piece = piece_at(loads.ends, time)
    tightest, fewest, left, to_come = signed(usage.starts[j]), math.inf, math.inf, 0.0
    lightest = math.inf
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource, amount = usage.resources[entry], usage.amounts[entry]
        units = view.net[resource] / amount
        demand = volume * demand_after(loads, piece, time, resource) / amount
        fewest = min(fewest, units)
        lightest = min(lightest, (demand - units) / (min(units, demand) + 1.0))
        if (units + 1.0) * (to_come + 1.0) < (left + 1.0) * (demand + 1.0):
            tightest, left, to_come = signed(entry), units, demand
    resource, amount = usage.resources[tightest], usage.amounts[tightest]
    spread = math.sqrt(min(left, to_come) + 1.0)
    count = demand_after(view.counts, piece, time, resource) + 1e-9
    planned, demand = plan_for(view.planner, band)
    features["planned_share"] = planned / demand if demand > 0.0 else 0.5
    features["planned"] = squashed(planned / spread)
    features["unplanned"] = squashed((demand - planned) / spread)
    features["scarcity"] = 1.0 / math.sqrt(1.0 + fewest)
    features["lateness"] = 1.0 / math.sqrt(1.0 + to_come)
    features["load"] = squashed((to_come - left) / (min(left, to_come) + 1.0))
    features["class_share"] = math.sqrt(min(demand / (to_come + 1e-9), 1.0))
    features["resources"] = 1.0 - 1.0 / (usage.starts[j + 1] - usage.starts[j])
    shared = volume * demand_after(view.shared_loads, piece, time, resource) / amount
    features["coupling"] = min(shared / (to_come + 1e-9), 1.0)
    features["other_load"] = squashed(lightest)
    features["relative_size"] = squashed(min(count * volume / (to_come + 1e-9), 1e6) - 1.0)
    mean_price = demand_after(view.money, piece, time, resource) / count
    features["relative_price"] = (price - mean_price) / (price + mean_price + 1e-300)
    features["leftover"] = max((fewest + 1e-6) % 1.0 - 1e-6, 0.0) * max(1.0 - fewest / 5.0, 0.0)
    total = demand_after(loads, 0, 0.0, resource) + 1e-300
    features["share_to_come"] = min(to_come * amount / (volume * total), 1.0)
    if view.has_volume:
        net_demand = view.net_view.net_demand
        seen = net_demand.rates.sum() * (1.0 - features["share_to_come"])
        variance = (
            net_demand.variance / (1.0 + net_demand.variance * seen)
            + net_demand.class_variances[j] / 4.0
        )
        features["volume_spread"] = squashed(math.sqrt(variance) * to_come / (3.0 * spread))
    return tightest, spread, fewest


@inline
def write_lp_margins(
    view: LpFeatures,
    band: int,
    j: int,
    price: float,
    spread: float,
    left: float,
    vector: Singles,
) -> None:
    features, usage, worth = (
        vector[: len(FEATURES)].view(BY_NAME)[0],
        view.net_view.net_demand.usage,
        view.worth,
    )
    worth[2] = plan_value(view.planner)
    copy_into(view.shifted, view.net)
    for place in (1, 0, 3, 4):
        sales = max(_SHIFTS[place] * spread, -left)
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            resource = usage.resources[entry]
            view.shifted[resource] = max(view.net[resource] + sales * usage.amounts[entry], 0.0)
        shift_plan(view.planner, view.shifted)
        gain = plan_value(view.planner) - worth[2]
        worth[place] = margin(price, gain / sales if abs(sales) > 1e-3 else math.inf)
    features["margin_with_much_less"], features["margin_with_less"] = worth[0], worth[1]
    features["margin_with_more"], features["margin_with_much_more"] = worth[3], worth[4]
    mean_margin = (worth[0] + worth[1] + worth[3] + worth[4]) / 4.0
    features["advice"] = 0.9 * mean_margin + 0.1 * (features["planned"] - features["unplanned"])
