"""The family "any-network-v2", which adds holding and steep penalties to "any-network".

Of its members, 30% have capacity that comes back. The others are built as in `family.py`, and half
of those with cancellations then get a steep penalty for turning a customer away.

A member with holding is described by its shapes and its offered loads. A shape is the units that a
job takes of each resource, and is sold at one or more fares. A class's offered load is its rate
times its mean duration: the number of its jobs that would be under way if all were accepted. A
daily member is like a day at a car park, with a horizon of a few durations and a rush hour.

As `family_parts.py` explains, the order of the draws is fixed.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import Poisson, TimeVarying, Uncertain
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.problems.family import Member, any_network, expected_requests
from rm_gym.problems.family_parts import (
    Draws,
    draw_routes,
    draw_sizes,
    sample_routes,
    without_unused_resources,
)
from rm_gym.support.arrays import Floats

FAMILY_V2 = "any-network-v2"

# Seeds are offset, so that this family shares no problem with "any-network".
_FIRST_BASE_SEED = 2**30  # From here on, seeds give the members that `any_network` builds.
_FIRST_OWN_SEED = 2**31  # From here on, seeds give the draws that this module makes itself.
_MOST_CLASSES = 48
_MOST_ROUTES = 24
_MOST_OFFERED_LOAD = 150


class _JobClasses(NamedTuple):
    """The classes of a member with holding. The fares of each shape are consecutive."""

    usage: Floats  # [resource, class]
    sizes: Floats  # [class] The sum of the usage, with each resource's mean usage as its unit.
    fare_factors: Floats  # [class] The fare's price over the shape's cheapest, before noise.
    prices: Floats  # [class]
    relative_durations: Floats  # [class] The mean durations, up to a common factor.


def expected_requests_v2(seed: int) -> float:
    """Return the expected requests in a member's forecast, without building the member."""
    return expected_requests(_FIRST_BASE_SEED + seed)


def any_network_v2(seed: int) -> Member:
    """Build the member of the family that has this seed."""
    draws = Draws(_FIRST_OWN_SEED + seed)
    if draws.chance(0.3):
        member = _member_with_holding(draws, expected_requests_v2(seed))
    else:
        member = any_network(_FIRST_BASE_SEED + seed)
    changes: dict[str, object] = {"name": f"{FAMILY_V2} {seed}"}
    cancellations = member.problem.cancellations
    if cancellations and draws.chance(0.5):
        settings = cancellations.settings()
        settings["penalty"] = draws.log_between(2.5, 30)
        changes["cancellations"] = Cancellations(**settings)
    return Member(
        problem=member.problem.replace(**changes), forecast=member.forecast.replace(**changes)
    )


def _member_with_holding(draws: Draws, requests: float) -> Member:
    is_daily = draws.chance(0.2)
    classes = _draw_classes(draws, is_daily)
    resource_count, class_count = classes.usage.shape
    loads = _draw_offered_loads(draws, classes, requests, is_daily)
    # The durations are scaled so that the rates, which are loads over durations, sum to `requests`.
    relative_rates = loads / classes.relative_durations
    mean_durations = classes.relative_durations * relative_rates.sum() / requests

    demand: Poisson | TimeVarying = Poisson()
    if is_daily or draws.chance(0.15):
        demand = TimeVarying(_draw_rush_hour(draws).repeat(class_count, axis=1))
    capacities = _draw_capacities(draws, classes.usage, loads)
    has_own_prices = is_daily or draws.chance(0.4 if resource_count == 1 else 0.1)
    price_cv = draws.between(0.15, 1.0)
    forecast = Problem(
        prices=classes.prices,
        rates=loads / mean_durations,
        capacities=capacities,
        usage=classes.usage,
        demand=demand,
        price_cv=price_cv if has_own_prices else 0.0,
        holding=_draw_holding(draws, mean_durations, is_daily),
    )
    if draws.chance(0.08):
        cv = draws.between(0.05, 0.4)
        forecast = forecast.replace(demand=Uncertain(cv, class_cv=0, base=demand))

    is_forecast_wrong = draws.chance(0.4 if is_daily else 0.05)
    volume_error = draws.noise(0.2 if is_forecast_wrong else 0.0, 1)
    return Member(problem=forecast.replace(rates=forecast.rates * volume_error), forecast=forecast)


def _draw_classes(draws: Draws, is_daily: bool) -> _JobClasses:
    has_one_shape = is_daily and draws.chance(0.7)
    shapes = np.ones((1, 1)) if has_one_shape else _draw_shapes(draws)
    shape_count = shapes.shape[1]
    wanted_fares = draws.whole(2, 5) if shape_count < 3 else draws.whole(1, 3)
    fares = min(wanted_fares, _MOST_CLASSES // shape_count)
    class_count = shape_count * fares

    usage = shapes.repeat(fares, axis=1)
    if usage.max() == 1:
        usage = usage * draw_sizes(draws, class_count)
    sizes = (usage / usage.mean(axis=1, keepdims=True)).sum(axis=0)

    dearness = np.tile(np.linspace(0, 1, fares), shape_count)
    fare_factors = draws.log_between(1.5, 12) ** dearness
    size_factors = sizes ** draws.between(0.4, 1.1)
    price_spread = draws.between(0.03, 0.35)
    prices_per_time = size_factors * fare_factors * draws.noise(price_spread, class_count)

    duration_spread = draws.between(0.1, 0.7)
    if not draws.chance(0.6):
        duration_spread = 0.0  # All shapes then last equally long.
    relative_durations = draws.noise(duration_spread, shape_count).repeat(fares)
    return _JobClasses(
        usage=usage,
        sizes=sizes,
        fare_factors=fare_factors,
        prices=100 * prices_per_time * relative_durations,
        relative_durations=relative_durations,
    )


def _draw_shapes(draws: Draws) -> Floats:
    """Draw the shapes, as [resource, shape]: jobs on a cluster, or else routes in a network."""
    if draws.chance(0.45):
        resource_count = draws.whole(2, 4)
        shape_count = draws.whole(3, 8)
        most_units = draws.between(3, 9)
        shapes = np.floor(most_units ** draws.array(resource_count, shape_count))
        # Every job takes the first resource, but some do without each of the others.
        is_skipped = draws.array(resource_count - 1, shape_count) >= draws.between(0.5, 1.1)
        shapes[1:][is_skipped] = 0.0
    else:
        shapes = sample_routes(draws, draw_routes(draws), _MOST_ROUTES)
    return without_unused_resources(shapes)


def _draw_offered_loads(
    draws: Draws, classes: _JobClasses, requests: float, is_daily: bool
) -> Floats:
    """Draw each class's offered load, which falls with its fare and with its size."""
    resource_count, class_count = classes.usage.shape
    spread = draws.between(0.1, 0.6)
    noise = draws.noise(spread, class_count)
    fare_elasticity = draws.between(0, 0.7)
    size_elasticity = draws.between(0, 1)
    loads = noise / classes.fare_factors**fare_elasticity / classes.sizes**size_elasticity

    # The horizon is `requests / total` mean durations long: 3 to 8 for a day, and otherwise over 6.
    network_factor = min(resource_count, 8) ** 0.4
    total = min(draws.log_between(10, 60) * network_factor, requests / 6)
    if is_daily:
        total = requests / draws.between(3, 8)
    loads *= min(total, _MOST_OFFERED_LOAD) / loads.sum()
    return loads


def _draw_rush_hour(draws: Draws) -> Floats:
    """Draw relative rates, as [piece, 1]: a bell-shaped peak on top of an uneven background."""
    pieces = draws.whole(8, 24)
    times = np.linspace(0, 1, pieces)[:, None]
    peak_time = draws.between(0.2, 0.6)
    peak_width = draws.log_between(0.06, 0.3)
    peak: Floats = np.exp(-(((times - peak_time) / peak_width) ** 2))
    background = draws.log_between(0.02, 0.6) * draws.noise(0.3, pieces, 1)
    return peak + background


def _draw_capacities(draws: Draws, usage: Floats, loads: Floats) -> Floats:
    """Draw whole capacities, mostly below the offered load, in which any two jobs fit."""
    typical_overload = draws.log_between(0.9, 2.4)
    spread = draws.between(0, 0.2)
    overloads = typical_overload * draws.noise(spread, len(usage))
    two_largest_jobs = np.ceil(2 * usage.max(axis=1))
    capacities: Floats = np.maximum(np.round(usage @ loads / overloads), two_largest_jobs)
    return capacities


def _draw_holding(draws: Draws, mean_durations: Floats, is_daily: bool) -> Holding:
    """Draw how durations vary, and whether a request shows its duration on arrival."""
    exponential_chance = 0.55
    if is_daily:
        exponential_chance -= 0.4
    cv = 1.0 if draws.chance(exponential_chance) else draws.between(0, 1.25) ** 2
    known = draws.chance(0.75 if is_daily else 0.3)
    return Holding(mean_durations, cv, known)
