"""What a seller can infer from the books: who will come, and how busy this episode is."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.model.cancellations import Staying
from rm_gym.model.demand import Uncertain
from rm_gym.model.forecast import Forecast, demand_after, piece_at
from rm_gym.model.net import LEAST_STAY, fees_of
from rm_gym.model.network import Usage
from rm_gym.model.problem import Problem, forecast_of, staying_of, usage_of
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.jit import inline, kernel
from rm_gym.support.references import by_reference


@by_reference
class Outlook(NamedTuple):
    usage: Usage
    capacities: Floats
    fees: Floats  # [class]
    staying: Staying
    forecast: Forecast
    rates: Floats
    variance: float  # of the factor that all classes' demand shares
    class_variances: Floats
    # What `assess_bookings` and `assess_volume` find:
    chances: Floats  # [kind] that a booking on hand comes
    use: Floats  # [resource] expected of the bookings on hand
    use_variance: Floats
    factors: Floats  # [class] of its demand


def new_outlook(forecast: Problem) -> Outlook:
    demand = forecast.demand if isinstance(forecast.demand, Uncertain) else Uncertain()
    staying = staying_of(forecast)
    return Outlook(
        usage_of(forecast),
        forecast.capacities,
        fees_of(forecast),
        staying,
        forecast_of(forecast),
        forecast.rates,
        demand.cv**2,
        frozen(np.full(forecast.num_classes, demand.class_cv**2)),
        chances=np.ones(len(staying.shows)),
        use=np.zeros(forecast.num_resources),
        use_variance=np.zeros(forecast.num_resources),
        factors=np.ones(forecast.num_classes),
    )


@kernel
def assess_bookings(outlook: Outlook, time: float, booked: Floats) -> None:
    """Find the chances of staying, and the use of each resource by the bookings on hand."""
    usage, (hazards, shows, kinds) = outlook.usage, outlook.staying
    piece = piece_at(hazards.ends, time)
    for kind in range(len(shows)):
        outlook.chances[kind] = shows[kind] * math.exp(-demand_after(hazards, piece, time, kind))
    for resource in range(len(outlook.use)):
        outlook.use[resource] = outlook.use_variance[resource] = 0.0
    for j in range(len(booked)):
        if booked[j] > 0.0:
            chance = outlook.chances[kinds[j]]
            for entry in range(usage.starts[j], usage.starts[j + 1]):
                resource, amount = usage.resources[entry], usage.amounts[entry]
                use = booked[j] * chance * amount
                outlook.use[resource] += use
                outlook.use_variance[resource] += use * (1.0 - chance) * amount


@inline
def stay_chance(outlook: Outlook, j: int) -> float:
    return float(outlook.chances[outlook.staying.kinds[j]])


@inline
def net_price(outlook: Outlook, j: int, price: float) -> float:
    """What the request is expected to pay, fee included, over its chance of staying."""
    chance = stay_chance(outlook, j)
    return float(price * (1.0 + outlook.fees[j] * (1.0 - chance) / max(chance, LEAST_STAY)))


@kernel
def assess_volume(outlook: Outlook, time: float, requests: Floats) -> None:
    """Estimate each class's demand factor from the requests so far, by Bühlmann's credibility.

    That is the posterior mean where only one of the two kinds of factor varies, and else the best
    linear estimate.
    """
    forecast, piece = outlook.forecast, piece_at(outlook.forecast.ends, time)
    seen = expected = 0.0
    for j in range(len(requests)):
        mean = max(outlook.rates[j] - demand_after(forecast, piece, time, j), 0.0)
        own_variance = (1.0 + outlook.variance) * outlook.class_variances[j]
        seen += requests[j] / (1.0 + own_variance * mean)
        expected += mean / (1.0 + own_variance * mean)
        outlook.factors[j] = mean
    shared = (1.0 + outlook.variance * seen) / (1.0 + outlook.variance * expected)
    for j in range(len(requests)):
        own_variance = (1.0 + outlook.variance) * outlook.class_variances[j]
        mean = outlook.factors[j]
        outlook.factors[j] = (shared + own_variance * requests[j]) / (1.0 + own_variance * mean)
