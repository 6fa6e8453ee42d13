"""The family "any-network": an endless series of random problems, on which one agent can train.

Each seed gives one member. A member is built in these steps:

1. Draw a network of routes, and sell each route at one or more fares. Each pair is a class.
2. Draw the classes' prices, their rates, and when in the horizon their requests come.
3. For 30% of the members, add real bookings: own prices, an uncertain volume or cancellations.
4. Set the capacities from the demand, so that they are usually scarce.
5. For some members, switch to per-period demand, or let the true rates differ from the forecast.

A class's dearness is the place of its fare among those of its route, from 0 for the cheapest to 1
for the dearest. The family shares no generator with the built-in problems and holds none of them,
so those are a fair test of an agent.

As `family_parts.py` explains, the order of the draws is fixed.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import Periods, Poisson, TimeVarying, Uncertain
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.problems.family_parts import (
    Draws,
    draw_requests,
    draw_routes,
    draw_sizes,
    sample_routes,
    without_unused_resources,
)
from rm_gym.support.arrays import Floats

FAMILY = "any-network"
MOST_CLASSES = 160
_MOST_CLASSES_WITH_BOOKINGS = 48
_MOST_REQUESTS_IN_PERIODS = 1000


class Member(NamedTuple):
    """One problem of a family or a pool, with the forecast that an agent gets for it."""

    problem: Problem  # Episodes are drawn from this problem.
    forecast: Problem  # Observations are computed from this one, whose rates may be wrong.


class _FareClasses(NamedTuple):
    """The classes of a member. The fares of each route are consecutive, from the cheapest up."""

    routes: Floats  # [resource, route] 1 where the route takes the resource, and otherwise 0.
    fares: int  # The number of classes on each route.
    dearness: Floats  # [class]
    sizes: Floats  # [class] The units that a sale takes of each resource on its route.
    usage: Floats  # [resource, class]
    fare_factors: Floats  # [class] The fare's price over the route's cheapest, before noise.


def expected_requests(seed: int) -> float:
    """Return the expected requests in a member's forecast, without building the member."""
    return draw_requests(Draws(seed))


def any_network(seed: int) -> Member:
    """Build the member of the family that has this seed."""
    draws = Draws(seed)
    requests = draw_requests(draws)
    has_bookings = draws.chance(0.3)
    classes = _draw_classes(draws, _MOST_CLASSES_WITH_BOOKINGS if has_bookings else MOST_CLASSES)
    prices = _draw_prices(draws, classes)
    rates = _draw_rates(draws, classes, requests)
    # With one fare a route, a class's rank by price stands in for its dearness.
    dearness = classes.dearness if classes.fares > 1 else prices.argsort().argsort() / len(prices)
    forecast = Problem(
        prices=np.round(prices),
        rates=rates,
        capacities=np.ones(len(classes.usage)),  # The true ones depend on the cancellations.
        usage=classes.usage,
        demand=_draw_demand_model(draws, dearness),
        name=f"{FAMILY} {seed}",
    )
    if has_bookings:
        forecast = _with_bookings(draws, forecast)
    forecast = forecast.replace(capacities=_draw_capacities(draws, forecast, classes.dearness))

    if not has_bookings and requests < _MOST_REQUESTS_IN_PERIODS and draws.chance(0.25):
        in_periods = _in_periods(draws, forecast)
        return Member(problem=in_periods, forecast=in_periods)
    if draws.chance(0.3 if has_bookings else 0.1):
        return Member(problem=_with_other_rates(draws, forecast, requests), forecast=forecast)
    return Member(problem=forecast, forecast=forecast)


def _draw_classes(draws: Draws, most_classes: int) -> _FareClasses:
    routes = draw_routes(draws)
    routes = sample_routes(draws, routes, most_classes)
    routes = without_unused_resources(routes)
    resource_count, route_count = routes.shape
    wanted_fares = draws.whole(2, 8) if resource_count == 1 else draws.whole(1, 4)
    fares = min(wanted_fares, most_classes // route_count)
    dearness = np.tile(np.linspace(0, 1, fares), route_count)
    sizes = draw_sizes(draws, route_count * fares)
    dearest_over_cheapest = draws.log_between(1.15, 10)
    return _FareClasses(
        routes=routes,
        fares=fares,
        dearness=dearness,
        sizes=sizes,
        usage=routes.repeat(fares, axis=1) * sizes,
        fare_factors=dearest_over_cheapest**dearness,
    )


def _draw_prices(draws: Draws, classes: _FareClasses) -> Floats:
    """Draw prices that grow with the length of the route, with the fare and with the size."""
    route_lengths = classes.routes.sum(axis=0)
    route_spread = draws.between(0.03, 0.4)
    route_noise = draws.noise(route_spread, len(route_lengths))
    # A power below 1 makes a long route cheaper than its parts.
    route_factors = route_noise * route_lengths ** draws.between(0.4, 1)
    class_spread = draws.between(0, 0.3) ** 2 * 3
    class_noise = draws.noise(class_spread, len(classes.sizes))
    cheapest_prices: Floats = 100 * route_factors.repeat(classes.fares)
    return cheapest_prices * classes.fare_factors * classes.sizes * class_noise


def _draw_rates(draws: Draws, classes: _FareClasses, requests: float) -> Floats:
    """Draw rates that sum to `requests`, and that fall with the fare and with the size."""
    spread = draws.between(0.1, 0.8)
    noise = draws.noise(spread, len(classes.sizes))
    elasticity = draws.between(0, 1)
    rates = noise / classes.fare_factors**elasticity / classes.sizes
    if draws.chance(0.35):
        # In these members, few requests take more than one resource.
        takes_several = (classes.usage > 0).sum(axis=0) > 1
        rates[takes_several] *= draws.log_between(0.08, 0.8)
    rates *= requests / rates.sum()
    return rates


def _draw_demand_model(draws: Draws, dearness: Floats) -> Poisson | TimeVarying:
    """Draw when requests come: steadily (45%), erratically (12%), or cheap fares first (43%)."""
    kind = draws.between(0, 1)
    pieces = draws.whole(3, 10)
    if kind < 0.45:
        return Poisson()
    if kind < 0.57:
        return TimeVarying(draws.noise(0.7, pieces, len(dearness)))
    # Each class follows a logistic curve, which falls for cheap fares and rises for dear ones.
    lateness = np.linspace(-1, 1, pieces)[:, None]  # [piece, 1]
    sharpness = draws.log_between(1, 8)
    crossing = draws.between(0, 0.3)  # All the curves cross at this lateness.
    direction = 2 * dearness - 1  # [class] From -1 for the cheapest to 1 for the dearest.
    return TimeVarying(1 / (1 + np.exp(-sharpness * (lateness - crossing) * direction)))


def _with_bookings(draws: Draws, problem: Problem) -> Problem:
    """Add at least one of own prices, an uncertain volume and cancellations to a problem."""
    changes: dict[str, object] = {}
    if draws.chance(0.6):
        changes["price_cv"] = draws.between(0.08, 0.45)
    if draws.chance(0.5):
        cv = draws.between(0.03, 0.4)
        class_cv = draws.between(0, 0.5) ** 2
        changes["demand"] = Uncertain(cv, class_cv, cast(Poisson | TimeVarying, problem.demand))
    if draws.chance(0.7) or not changes:
        changes["cancellations"] = _draw_cancellations(draws, problem.num_classes)
    return problem.replace(**changes)


def _draw_cancellations(draws: Draws, classes: int) -> Cancellations:
    """Draw cancellations, in which each class is one of four kinds with hazards of their own."""
    kinds = 4
    typical_hazard = draws.between(0, 1.3)
    spread = draws.between(0, 0.7)
    pieces = draws.whole(1, 3)
    hazards = typical_hazard * draws.noise(spread, pieces, kinds)  # [piece, kind]
    if draws.chance(0.25):
        hazards[:, 0] *= 8  # Nearly all bookings of this kind then cancel.
    class_kinds = (kinds * draws.array(classes)).astype(np.int64)

    no_show = draws.between(0, 0.4) ** 2
    fee = draws.between(0, 0.3)
    charges_fee = draws.chance(0.35)
    penalty = draws.log_between(0.2, 2.5)
    if draws.chance(0.8):
        overbooking = 1.0
    elif draws.chance(0.6):
        overbooking = 0.3
    else:
        overbooking = 0.0
    return Cancellations(
        hazard=hazards[:, class_kinds],
        no_show=no_show,
        fee=fee if charges_fee else 0.0,
        penalty=penalty,
        overbooking=overbooking,
    )


def _draw_capacities(draws: Draws, problem: Problem, dearness: Floats) -> Floats:
    """Draw whole capacities from the demand that does not cancel. Any one request fits in them."""
    # One price band a class, and no fees, leave the classes as they are but for their rates.
    net_rates = net_problem(problem, 1, False).problem.rates
    if dearness.any() and draws.chance(0.15):
        # The dearer fares fill the capacity exactly, which makes the fluid LP degenerate.
        is_dear = dearness > draws.between(0.01, 0.7)
        wanted = problem.usage @ np.where(is_dear, net_rates, 0.0)
    else:
        typical_load = draws.log_between(0.95, 2.3)
        spread = draws.between(0, 0.25)
        loads = typical_load * draws.noise(spread, problem.num_resources)
        wanted = problem.usage @ net_rates / loads
    largest_requests = np.ceil(problem.usage.max(axis=1))
    capacities: Floats = np.maximum(np.round(wanted), largest_requests)
    return capacities


def _in_periods(draws: Draws, problem: Problem) -> Problem:
    """Return the problem with the same expected demand, but at most one request a period."""
    rates = demand_curve_of(problem).rates  # [piece, class] Requests per unit of time.
    pieces = len(rates)
    # Even the busiest piece needs a period for each of its requests, and gets up to 30% more.
    peak_rate = rates.sum(axis=1).max()
    periods_per_piece = math.ceil(peak_rate * draws.between(1, 1.3) / pieces)
    probabilities = rates / (periods_per_piece * pieces)
    return problem.replace(rates=None, demand=Periods(probabilities, periods_per_piece))


def _with_other_rates(draws: Draws, forecast: Problem, requests: float) -> Problem:
    """Return a true problem whose rates differ from the forecast's, by class and all together."""
    # The error falls with the volume, as if the forecast had been fitted to a few episodes.
    spread = draws.between(0.5, 2) / math.sqrt(requests / forecast.num_resources)
    class_errors = draws.noise(spread, forecast.num_classes)
    common_error = draws.noise(spread / 2, 1)
    return forecast.replace(rates=forecast.rates * class_errors * common_error)
