"""The portable features that come from the LP, and from a request's place among the demand to come.

`features.py` defines each feature, and the terms *bottleneck* and *spread*. The LP is that of the
net problem, whose classes are price bands. It is solved five times for each request: at the
capacity left, and with the request's resources shifted down and up by two distances.

A cost is the change in the LP's value per sale of shift. Bid prices would be cheaper to find, but
in a degenerate LP they depend on the solver's basis, and so on the requests that came before.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import signed, widened
from rm_gym.kinds.shared.features import features_of, margin, squashed
from rm_gym.kinds.shared.tolerances import NEGLIGIBLE_DEMAND
from rm_gym.lp.planner import Planner, new_planner, plan_for, plan_for_capacities, plan_value
from rm_gym.model.bands import MOST_BANDS, Bands
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.support.arrays import TINY, Floats, Singles, frozen
from rm_gym.valuation.net_view import NetView, new_net_view

# The shifts of capacity, in spreads. Each solve starts from the solution of the one before.
_SHIFTS = (-0.4, -1.2, 0.4, 1.2)
_LESS, _MUCH_LESS, _MORE, _MUCH_MORE = range(len(_SHIFTS))
_LEAST_SHIFT = 1e-3  # If no more than so many sales can be taken away, nothing is left.

_LP_CLASSES = 72  # The LP gets about so many bands in all, where the problem has few classes.
_CROWD = 100  # So many classes on a resource cover its prices finely without bands.

_LARGEST_RELATIVE_SIZE = 1e6
_LEFTOVER_SALES = 5.0  # With so many sales left, a fraction of one more no longer matters.
_ROUNDING = 1e-6  # A capacity this little short of a whole number of sales counts as whole.


@by_reference
class LpFeatures(NamedTuple):
    """The LP, and the sums over the demand to come, from which these features are worked out."""

    planner: Planner  # the LP of the net problem
    net_view: NetView
    # Each of these curves has a column for each resource, which sums the requests that take it:
    loads: DemandCurve  # the capacity that they ask for
    shared_loads: DemandCurve  # the part of that whose requests take other resources too
    counts: DemandCurve  # their number
    money: DemandCurve  # their prices
    has_uncertain_volume: bool
    # Work space:
    capacity: Floats  # [resource] the capacity that the LP is solved on, which a describer writes
    shifted_capacity: Floats  # [resource]
    demand: Floats  # [band] the demand that the LP is solved on, if that is not the forecast's
    margins: Floats  # [shift]


class Bottleneck(NamedTuple):
    """The state of a request's resources. Capacity and demand are in sales of the request."""

    entry: int  # the bottleneck's place in the sparse usage
    left: float  # the capacity left on the bottleneck
    to_come: float  # the demand to come on the bottleneck
    spread: float  # √(1 + the smaller of those two)
    least_left: float  # the least capacity left on any of the request's resources
    lightest_load: float  # the lowest (demand to come - capacity left) / spread² on any of them


def is_crowded(forecast: Problem) -> bool:
    """Say whether so many classes share a resource, on average, that they need no price bands."""
    return bool(np.count_nonzero(forecast.usage) > _CROWD * forecast.num_resources)


def lp_band_count(forecast: Problem) -> int:
    """Return the number of price bands that each class gets in the LP.

    They are few, since the cost of a solve grows with the square of the LP's classes.
    """
    if is_crowded(forecast):
        return 1
    return int(np.clip(_LP_CLASSES // forecast.num_classes, 2, MOST_BANDS))


def new_lp_features(forecast: Problem, net: Problem, bands: Bands) -> LpFeatures:
    """Return the LP and the sums for the net problem, which cuts the forecast into these bands."""
    curve = demand_curve_of(net)
    takes_resource = net.usage > 0
    takes_several = takes_resource.sum(axis=0) > 1

    def summed_by_resource(weights: Floats) -> DemandCurve:
        """Return the demand summed with weights [resource, band]."""
        later = frozen(curve.later @ weights.T)
        rates = frozen(curve.rates @ weights.T)
        return DemandCurve(curve.ends, later, rates)

    return LpFeatures(
        planner=new_planner(net),
        net_view=new_net_view(forecast, bands),
        loads=summed_by_resource(net.usage),
        shared_loads=summed_by_resource(net.usage * takes_several),
        counts=summed_by_resource(takes_resource.astype(np.float64)),
        money=summed_by_resource(takes_resource * net.prices),
        has_uncertain_volume=isinstance(forecast.demand, Uncertain),
        capacity=np.zeros(forecast.num_resources),
        shifted_capacity=np.zeros(forecast.num_resources),
        demand=np.zeros(net.num_classes),
        margins=np.zeros(len(_SHIFTS)),
    )


@inline
def find_bottleneck(lp: LpFeatures, time: float, j: int, volume: float) -> Bottleneck:
    """Return the resource of class j with the least (capacity left + 1) / (demand to come + 1).

    The demand to come is `volume` times the forecast's. The class must take some resource.
    """
    usage = lp.net_view.net_demand.usage
    piece = piece_at(lp.loads.ends, time)
    tightest_entry = signed(usage.starts[j])
    tightest_left = math.inf
    tightest_to_come = 0.0
    least_left = math.inf
    lightest_load = math.inf
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource = usage.resources[entry]
        amount = usage.amounts[entry]
        left = lp.capacity[resource] / amount
        to_come = volume * demand_after(lp.loads, piece, time, resource) / amount
        least_left = min(least_left, left)
        lightest_load = min(lightest_load, (to_come - left) / (min(left, to_come) + 1.0))
        if (left + 1.0) * (tightest_to_come + 1.0) < (tightest_left + 1.0) * (to_come + 1.0):
            tightest_entry = signed(entry)
            tightest_left = left
            tightest_to_come = to_come
    return Bottleneck(
        entry=tightest_entry,
        left=tightest_left,
        to_come=tightest_to_come,
        spread=math.sqrt(min(tightest_left, tightest_to_come) + 1.0),
        least_left=least_left,
        lightest_load=lightest_load,
    )


@inline
def write_plan_and_place(
    lp: LpFeatures,
    time: float,
    j: int,
    band: int,
    price: float,
    volume: float,
    bottleneck: Bottleneck,
    vector: Singles,
) -> None:
    """Write the LP's plan for the band, and the request's place among the demand to come.

    The LP must have just been solved on `lp.capacity`.
    """
    features = features_of(vector)
    net_demand = lp.net_view.net_demand
    usage = net_demand.usage
    piece = piece_at(lp.loads.ends, time)
    resource = usage.resources[bottleneck.entry]
    amount = usage.amounts[bottleneck.entry]
    left = bottleneck.left
    least_left = bottleneck.least_left
    to_come = bottleneck.to_come
    nonzero_to_come = to_come + NEGLIGIBLE_DEMAND

    # The plan for the request's band.
    planned, demand = plan_for(lp.planner, band)
    features["planned_share"] = planned / demand if demand > 0.0 else 0.5
    features["planned"] = squashed(planned / bottleneck.spread)
    features["unplanned"] = squashed((demand - planned) / bottleneck.spread)
    features["class_share"] = math.sqrt(min(demand / nonzero_to_come, 1.0))

    # The capacity left, against the demand to come.
    features["scarcity"] = 1.0 / math.sqrt(1.0 + least_left)
    features["lateness"] = 1.0 / math.sqrt(1.0 + to_come)
    features["load"] = squashed((to_come - left) / (min(left, to_come) + 1.0))
    features["other_load"] = squashed(bottleneck.lightest_load)
    fraction_left = max((least_left + _ROUNDING) % 1.0 - _ROUNDING, 0.0)
    features["leftover"] = fraction_left * max(1.0 - least_left / _LEFTOVER_SALES, 0.0)
    whole_load = demand_after(lp.loads, 0, 0.0, resource) + TINY
    features["share_to_come"] = min(to_come * amount / (volume * whole_load), 1.0)

    # The request beside the others that will ask for the bottleneck.
    features["resources"] = 1.0 - 1.0 / (usage.starts[j + 1] - usage.starts[j])
    shared = volume * demand_after(lp.shared_loads, piece, time, resource) / amount
    features["coupling"] = min(shared / nonzero_to_come, 1.0)
    count = demand_after(lp.counts, piece, time, resource) + NEGLIGIBLE_DEMAND
    size_over_mean = min(count * volume / nonzero_to_come, _LARGEST_RELATIVE_SIZE)
    features["relative_size"] = squashed(size_over_mean - 1.0)
    mean_price = demand_after(lp.money, piece, time, resource) / count
    features["relative_price"] = (price - mean_price) / (price + mean_price + TINY)

    if lp.has_uncertain_volume:
        # A gamma factor of variance v has about the variance v / (1 + v n) after n requests.
        seen = net_demand.rates.sum() * (1.0 - widened(features["share_to_come"]))
        common_variance = net_demand.shared_variance / (1.0 + net_demand.shared_variance * seen)
        variance = common_variance + net_demand.class_variances[j] / 4.0
        deviation = math.sqrt(variance) * to_come
        features["volume_spread"] = squashed(deviation / (3.0 * bottleneck.spread))


@inline
def write_lp_margins(
    lp: LpFeatures, j: int, price: float, bottleneck: Bottleneck, vector: Singles
) -> None:
    """Write the four margins by the LP, and the advice that holds where there are no tables.

    Call this after `write_plan_and_place`, since it leaves the LP solved on shifted capacity.
    """
    features = features_of(vector)
    usage = lp.net_view.net_demand.usage
    margins = lp.margins
    unshifted_value = plan_value(lp.planner)
    copy_into(lp.shifted_capacity, lp.capacity)
    for shift in range(len(_SHIFTS)):
        sales = max(_SHIFTS[shift] * bottleneck.spread, -bottleneck.least_left)
        for entry in range(usage.starts[j], usage.starts[j + 1]):
            resource = usage.resources[entry]
            shifted = lp.capacity[resource] + sales * usage.amounts[entry]
            lp.shifted_capacity[resource] = max(shifted, 0.0)
        plan_for_capacities(lp.planner, lp.shifted_capacity)
        gain = plan_value(lp.planner) - unshifted_value
        cost = gain / sales if abs(sales) > _LEAST_SHIFT else math.inf
        margins[shift] = margin(price, cost)
    features["margin_with_much_less"] = margins[_MUCH_LESS]
    features["margin_with_less"] = margins[_LESS]
    features["margin_with_more"] = margins[_MORE]
    features["margin_with_much_more"] = margins[_MUCH_MORE]

    # Where the LP serves a band in part, its margins are near 0, and the plan tips the balance.
    total = margins[_MUCH_LESS] + margins[_LESS] + margins[_MORE] + margins[_MUCH_MORE]
    mean_margin = total / 4.0
    features["advice"] = 0.9 * mean_margin + 0.1 * widened(
        features["planned"] - features["unplanned"]
    )
