"""What a seller can infer from the books: who will come, and how busy this episode is.

A booking *stays* if it neither cancels nor fails to show. A booking on hand at time t stays with

    chance = (1 - chance of a no-show) · exp(-the hazard of cancelling, summed from t to 1).

*Net capacity* is the capacity less the expected use by the bookings on hand. For example, if 100
seats have 90 bookings that each stay with chance 0.9, the expected use is 81, and its variance is
90 · 0.9 · 0.1 = 8.1. The net capacity is 19, or 16.2 with a `safety` of one standard deviation.

`Uncertain` demand is the forecast times two random factors with mean 1. All classes share one of
them, and each class has the other to itself. A class's *volume* is the product of the two, and
`assess_volume` estimates it from the requests so far.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.model.cancellations import StayModel
from rm_gym.model.demand import Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_after, piece_at
from rm_gym.model.net import LEAST_STAY_CHANCE
from rm_gym.model.network import Usage, sparse_usage
from rm_gym.model.problem import Problem, demand_curve_of, staying_of, usage_of
from rm_gym.model.terms import fees_of
from rm_gym.support.arrays import Floats, frozen


@by_reference
class NetDemand(NamedTuple):
    """What a forecast says of cancellations and volume, and the latest estimates from the books."""

    usage: Usage
    users: Usage  # the usage by resource, so that its `resources` are classes
    capacities: Floats  # [resource]
    fees: Floats  # [class] the share of the price that is kept from a booking that does not stay
    staying: StayModel
    demand_curve: DemandCurve
    rates: Floats  # [class] the requests expected over the whole horizon
    shared_variance: float  # the variance of the factor that all classes share
    class_variances: Floats  # [class] the variance of the class's own factor

    # `assess_bookings` fills these five. Classes that cancel alike are one kind.
    stay_chances: Floats  # [kind] the chance that a booking on hand stays
    expected_stays: Floats  # [class] how many of the bookings on hand are expected to stay
    leave_chances: Floats  # [class] the chance that a booking on hand does not stay
    use: Floats  # [resource] the expected use by the bookings on hand
    use_variance: Floats  # [resource] the variance of that use

    # `assess_volume` fills this one.
    factors: Floats  # [class] the estimated volume, where 1 is as forecast


def new_net_demand(forecast: Problem) -> NetDemand:
    """Return the estimates before any assessment: nothing booked, and a volume of 1."""
    # The default `Uncertain` has no spread, and stands for any other model of demand.
    demand = forecast.demand if isinstance(forecast.demand, Uncertain) else Uncertain()
    staying = staying_of(forecast)
    return NetDemand(
        usage=usage_of(forecast),
        users=sparse_usage(forecast.usage.T),
        capacities=forecast.capacities,
        fees=fees_of(forecast),
        staying=staying,
        demand_curve=demand_curve_of(forecast),
        rates=forecast.rates,
        shared_variance=demand.cv**2,
        class_variances=frozen(np.full(forecast.num_classes, demand.class_cv**2)),
        stay_chances=np.ones(len(staying.shows)),
        expected_stays=np.zeros(forecast.num_classes),
        leave_chances=np.zeros(forecast.num_classes),
        use=np.zeros(forecast.num_resources),
        use_variance=np.zeros(forecast.num_resources),
        factors=np.ones(forecast.num_classes),
    )


@kernel
def assess_bookings(net_demand: NetDemand, time: float, booked: Floats) -> None:
    """Find the chances of staying, and each resource's use by the bookings on hand.

    `booked` counts those bookings by class. The indices are unsigned, which spares the compiled
    code from checking for negative ones.
    """
    hazards, show_chances, kinds = net_demand.staying
    stay_chances = net_demand.stay_chances
    piece = piece_at(hazards.ends, time)
    for kind in range(len(show_chances)):
        hazard_to_come = demand_after(hazards, piece, time, kind)
        stay_chances[kind] = show_chances[kind] * math.exp(-hazard_to_come)

    for j in range(len(booked)):
        chance = stay_chances[np.uint32(kinds[j])]
        net_demand.expected_stays[j] = booked[j] * chance
        net_demand.leave_chances[j] = 1.0 - chance

    # Bookings stay independently, so n of them use a·n·p on average, with variance a²·n·p·(1 - p).
    users = net_demand.users
    entry = np.uint32(0)
    for resource in range(len(net_demand.use)):
        use = 0.0
        variance = 0.0
        while entry < users.starts[resource + 1]:
            j = users.resources[entry]
            amount = users.amounts[entry]
            class_use = net_demand.expected_stays[j] * amount
            use += class_use
            variance += class_use * net_demand.leave_chances[j] * amount
            entry = np.uint32(entry + 1)
        net_demand.use[resource] = use
        net_demand.use_variance[resource] = variance


@inline
def find_net_capacity(
    net_demand: NetDemand, time: float, booked: Floats, safety: Floats, out: Floats
) -> None:
    """Fill `out` with each resource's net capacity, less `safety` standard deviations of its use.

    The result is kept between 0 and the full capacity.
    """
    assess_bookings(net_demand, time, booked)
    for resource, capacity in enumerate(net_demand.capacities):
        held_back = safety[resource] * math.sqrt(net_demand.use_variance[resource])
        net_capacity = capacity - (net_demand.use[resource] + held_back)
        out[resource] = min(max(net_capacity, 0.0), capacity)


@inline
def stay_chance(net_demand: NetDemand, j: int) -> float:
    """Return the chance that a booking of class j stays, as `assess_bookings` last found it."""
    return float(net_demand.stay_chances[net_demand.staying.kinds[j]])


@inline
def net_price(net_demand: NetDemand, j: int, price: float) -> float:
    """Return what a request is expected to pay, fee included, divided by its chance of staying.

    For example, a price of 100 with a fee of 20% and a chance of 0.8 gives (80 + 4) / 0.8 = 105.
    """
    chance = stay_chance(net_demand, j)
    fees_per_stay = net_demand.fees[j] * (1.0 - chance) / max(chance, LEAST_STAY_CHANCE)
    return float(price * (1.0 + fees_per_stay))


@kernel
def assess_volume(net_demand: NetDemand, time: float, requests: Floats) -> None:
    """Estimate each class's volume from its `requests` so far, by Bühlmann's credibility.

    Suppose that class j has brought n[j] requests where e[j] were expected. Let v be the variance
    of the shared factor, and w[j] be 1 + v times the variance of the class's own. Then

        shared    = (1 + v · Σ n[j] / (1 + w[j] e[j])) / (1 + v · Σ e[j] / (1 + w[j] e[j])),
        volume[j] = (shared + w[j] n[j]) / (1 + w[j] e[j]).

    That is the posterior mean if only one of the two factors varies, and otherwise the best linear
    estimate. For example, with v = 0.25 and w = 0, seeing 10 requests in place of 4 gives 1.75.
    """
    curve = net_demand.demand_curve
    piece = piece_at(curve.ends, time)
    shared_variance = net_demand.shared_variance  # v
    weighted_seen = 0.0
    weighted_expected = 0.0
    for j in range(len(requests)):
        expected = max(net_demand.rates[j] - demand_after(curve, piece, time, j), 0.0)  # e
        own_variance = (1.0 + shared_variance) * net_demand.class_variances[j]  # w
        weighted_seen += requests[j] / (1.0 + own_variance * expected)
        weighted_expected += expected / (1.0 + own_variance * expected)
        net_demand.factors[j] = expected  # A kernel cannot allocate, so e waits here until below.

    shared = (1.0 + shared_variance * weighted_seen) / (1.0 + shared_variance * weighted_expected)
    for j in range(len(requests)):
        expected = net_demand.factors[j]
        own_variance = (1.0 + shared_variance) * net_demand.class_variances[j]
        volume = (shared + own_variance * requests[j]) / (1.0 + own_variance * expected)
        net_demand.factors[j] = volume
