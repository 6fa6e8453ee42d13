"""What a seller can infer from the books: who will come, and how busy this episode is."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.model.cancellations import Staying
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.net import LEAST_STAY, fees_of
from rm_gym.model.network import Usage, sparse_usage
from rm_gym.model.problem import Problem, demand_curve_of, staying_of, usage_of
from rm_gym.support.arrays import Floats, frozen


@by_reference
class NetDemand(NamedTuple):
    usage: Usage
    users: Usage  # for each resource, the classes that use it
    capacities: Floats
    fees: Floats  # [class]
    staying: Staying
    demand_curve: DemandCurve
    rates: Floats
    variance: float  # of the factor that all classes' demand shares
    class_variances: Floats
    # What `assess_bookings` and `assess_volume` find:
    chances: Floats  # [kind] that a booking on hand comes
    coming: Floats  # [class] of the bookings on hand
    leaving: Floats  # [class] the chance of not coming
    use: Floats  # [resource] expected of the bookings on hand
    use_variance: Floats
    factors: Floats  # [class] of its demand


def new_net_demand(forecast: Problem) -> NetDemand:
    demand = forecast.demand if isinstance(forecast.demand, Uncertain) else Uncertain()
    staying = staying_of(forecast)
    return NetDemand(
        usage_of(forecast),
        sparse_usage(forecast.usage.T),
        forecast.capacities,
        fees_of(forecast),
        staying,
        demand_curve_of(forecast),
        forecast.rates,
        demand.cv**2,
        frozen(np.full(forecast.num_classes, demand.class_cv**2)),
        chances=np.ones(len(staying.shows)),
        coming=np.zeros(forecast.num_classes),
        leaving=np.zeros(forecast.num_classes),
        use=np.zeros(forecast.num_resources),
        use_variance=np.zeros(forecast.num_resources),
        factors=np.ones(forecast.num_classes),
    )


@kernel
def assess_bookings(net_demand: NetDemand, time: float, booked: Floats) -> None:
    """Find the chances of staying, and the use of each resource by the bookings on hand."""
    users, (hazards, shows, kinds) = net_demand.users, net_demand.staying
    piece, chances = piece_at(hazards.ends, time), net_demand.chances
    for kind in range(len(shows)):
        chances[kind] = shows[kind] * math.exp(-demand_after(hazards, piece, time, kind))
    for j in range(len(booked)):
        net_demand.coming[j] = booked[j] * chances[np.uint32(kinds[j])]
        net_demand.leaving[j] = 1.0 - chances[np.uint32(kinds[j])]
    entry = np.uint32(0)
    for resource in range(len(net_demand.use)):
        total = variance = 0.0
        while entry < users.starts[resource + 1]:
            j, amount = users.resources[entry], users.amounts[entry]
            use, entry = net_demand.coming[j] * amount, np.uint32(entry + 1)
            total, variance = total + use, variance + use * net_demand.leaving[j] * amount
        net_demand.use[resource], net_demand.use_variance[resource] = total, variance


@inline
def find_net_capacity(
    net_demand: NetDemand, time: float, booked: Floats, safety: Floats, out: Floats
) -> None:
    """Capacity less the expected use of the bookings, and `safety` standard deviations of it."""
    assess_bookings(net_demand, time, booked)
    for resource, capacity in enumerate(net_demand.capacities):
        margin = safety[resource] * math.sqrt(net_demand.use_variance[resource])
        out[resource] = min(max(capacity - (net_demand.use[resource] + margin), 0.0), capacity)


@inline
def stay_chance(net_demand: NetDemand, j: int) -> float:
    return float(net_demand.chances[net_demand.staying.kinds[j]])


@inline
def net_price(net_demand: NetDemand, j: int, price: float) -> float:
    """What the request is expected to pay, fee included, over its chance of staying."""
    chance = stay_chance(net_demand, j)
    return float(price * (1.0 + net_demand.fees[j] * (1.0 - chance) / max(chance, LEAST_STAY)))


@kernel
def assess_volume(net_demand: NetDemand, time: float, requests: Floats) -> None:
    """Estimate each class's demand factor from the requests so far, by Bühlmann's credibility.

    That is the posterior mean where only one of the two kinds of factor varies, and else the best
    linear estimate.
    """
    forecast, piece = net_demand.demand_curve, piece_at(net_demand.demand_curve.ends, time)
    seen = expected = 0.0
    for j in range(len(requests)):
        mean = max(net_demand.rates[j] - demand_after(forecast, piece, time, j), 0.0)
        own_variance = (1.0 + net_demand.variance) * net_demand.class_variances[j]
        seen += requests[j] / (1.0 + own_variance * mean)
        expected += mean / (1.0 + own_variance * mean)
        net_demand.factors[j] = mean
    shared = (1.0 + net_demand.variance * seen) / (1.0 + net_demand.variance * expected)
    for j in range(len(requests)):
        own_variance = (1.0 + net_demand.variance) * net_demand.class_variances[j]
        mean = net_demand.factors[j]
        net_demand.factors[j] = (shared + own_variance * requests[j]) / (1.0 + own_variance * mean)
