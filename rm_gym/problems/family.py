"""The family "any-network": random problems of every kind that rm-gym knows.

It shares no generator with the built-in problems, and holds none of them.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import Periods, Poisson, TimeVarying, Uncertain
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats

FAMILY = "any-network"
MOST_RESOURCES = 20
MOST_CLASSES, _MOST_BOOKING_CLASSES = 160, 48


class Member(NamedTuple):
    problem: Problem
    forecast: Problem  # what its observations expect


class Draws:
    """Random choices that, unlike NumPy's, are the same in every release."""

    def __init__(self, seed: int) -> None:
        self._numbers, self._used = uniforms(2**40 + seed, 20_000), 0

    def many(self, *shape: int) -> Floats:
        self._used += (count := math.prod(shape))
        return self._numbers[self._used - count : self._used].reshape(shape)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * float(self.many(1)[0])

    def log_between(self, low: float, high: float) -> float:
        return math.exp(self.between(math.log(low), math.log(high)))

    def whole(self, low: int, high: int) -> int:
        return int(self.between(low, high + 1))

    def chance(self, chance: float) -> bool:
        return self.between(0, 1) < chance

    def noise(self, spread: float, *shape: int) -> Floats:
        """Factors around 1, whose logarithm has this standard deviation."""
        return np.exp(spread * math.sqrt(12) * (self.many(*shape) - 0.5))


def expected_requests(seed: int) -> float:
    return draw_requests(Draws(seed))


def draw_requests(draws: Draws) -> float:
    return draws.log_between(1500, 12_000) if draws.chance(0.14) else draws.log_between(80, 800)


def any_network(seed: int) -> Member:
    draws = Draws(seed)
    requests = draw_requests(draws)
    has_bookings = draws.chance(0.3)
    routes = draw_routes(draws)
    most = _MOST_BOOKING_CLASSES if has_bookings else MOST_CLASSES
    routes = routes[:, np.argsort(draws.many(routes.shape[1]))[:most]]
    routes = routes[routes.any(axis=1)]
    fares = min(
        draws.whole(2, 8) if len(routes) == 1 else draws.whole(1, 4), most // routes.shape[1]
    )
    usage = routes.repeat(fares, axis=1)
    dearness = np.tile(np.linspace(0, 1, fares), routes.shape[1])
    usage = usage * (sizes := draw_sizes(draws, usage.shape[1]))
    steepness = draws.log_between(1.15, 10) ** dearness
    by_route = draws.noise(draws.between(0.03, 0.4), routes.shape[1]) * routes.sum(
        axis=0
    ) ** draws.between(0.4, 1)
    prices = (
        100
        * by_route.repeat(fares)
        * steepness
        * sizes
        * draws.noise(draws.between(0, 0.3) ** 2 * 3, len(sizes))
    )
    rates = (
        draws.noise(draws.between(0.1, 0.8), len(sizes)) / steepness ** draws.between(0, 1) / sizes
    )
    if draws.chance(0.35):  # Few requests take more than one resource.
        rates *= draws.log_between(0.08, 0.8) ** ((usage > 0).sum(axis=0) > 1)
    rates *= requests / rates.sum()
    demand = draw_booking_curves(
        draws, dearness if fares > 1 else prices.argsort().argsort() / len(prices)
    )
    problem = Problem(
        np.round(prices), rates, np.ones(len(usage)), usage, demand=demand, name=f"{FAMILY} {seed}"
    )
    if has_bookings:
        problem = _with_bookings(draws, problem)
    problem = problem.replace(capacities=_capacities(draws, problem, dearness))
    if not has_bookings and requests < 1000 and draws.chance(0.25):
        return Member(problem := _in_periods(draws, problem), problem)
    if not draws.chance(0.3 if has_bookings else 0.1):
        return Member(problem, problem)
    # A forecast's error falls with the scale, as if it were fitted to a few episodes.
    error = draws.between(0.5, 2) / math.sqrt(requests / len(usage))
    return Member(
        problem.replace(rates=rates * draws.noise(error, len(rates)) * draws.noise(error / 2, 1)),
        problem,
    )


def draw_routes(draws: Draws) -> Floats:
    """Which resources each route takes, as [resource, route]."""
    shape = draws.between(0, 1)
    if shape < 0.12:
        return np.ones((1, 1))
    if shape < 0.37:  # a hub, with a leg in and a leg out for each spoke
        spokes = draws.whole(2, 8)
        legs = np.eye(2 * spokes)
        pairs = [legs[a] + legs[spokes + b] for a in range(spokes) for b in range(spokes) if a != b]
        return np.transpose([*legs, *pairs])
    if shape < 0.75:  # a line, or a ring
        count, is_ring = draws.whole(2, 10), draws.chance(0.3)
        longest = min(draws.whole(2, 7 if draws.chance(0.3) else 3), count)
        places = np.arange(count)
        stretches = [
            (places - first) % count < length
            for length in range(1, longest + 1)
            for first in range(count if is_ring and length < count else count - length + 1)
        ]
        return np.array(stretches, np.float64).T
    count = round(draws.log_between(2, MOST_RESOURCES))
    order = draws.many(count, round(count * draws.between(1.5, 6))).argsort(axis=0)
    return (order <= 3 * draws.many(order.shape[1]) ** 1.5).astype(np.float64)


def draw_sizes(draws: Draws, classes: int) -> Floats:
    if draws.chance(0.06):  # with no common unit, and so no tables
        return draws.noise(draws.between(0.05, 0.5), classes)
    if not draws.chance(0.22):
        return np.ones(classes)
    choices = np.array([1, draws.whole(3, 6) / 2, draws.whole(2, 7)])
    return choices[(3 * draws.many(classes) ** draws.between(1, 2)).astype(np.int64)]


def draw_booking_curves(draws: Draws, dearness: Floats) -> Poisson | TimeVarying:
    kind, pieces = draws.between(0, 1), draws.whole(3, 10)
    if kind < 0.45:
        return Poisson()
    if kind < 0.57:
        return TimeVarying(draws.noise(0.7, pieces, len(dearness)))
    # Cheap fares come first, by a little or almost entirely.
    lateness = np.linspace(-1, 1, pieces)[:, None]
    return TimeVarying(
        1
        / (
            1
            + np.exp(
                -draws.log_between(1, 8) * (lateness - draws.between(0, 0.3)) * (2 * dearness - 1)
            )
        )
    )


def _with_bookings(draws: Draws, problem: Problem) -> Problem:
    classes, changes = problem.num_classes, dict[str, Any]()
    if draws.chance(0.6):
        changes["price_cv"] = draws.between(0.08, 0.45)
    if draws.chance(0.5):
        base = cast(Poisson, problem.demand)
        changes["demand"] = Uncertain(draws.between(0.03, 0.4), draws.between(0, 0.5) ** 2, base)
    if draws.chance(0.7) or not changes:
        hazards = draws.between(0, 1.3) * draws.noise(draws.between(0, 0.7), draws.whole(1, 3), 4)
        hazards[:, 0] *= 8 if draws.chance(0.25) else 1  # Some kinds of booking nearly all cancel.
        changes["cancellations"] = Cancellations(
            hazard=hazards[:, (4 * draws.many(classes)).astype(np.int64)],
            no_show=draws.between(0, 0.4) ** 2,
            fee=draws.between(0, 0.3) * draws.chance(0.35),
            penalty=draws.log_between(0.2, 2.5),
            overbooking=1.0 if draws.chance(0.8) else 0.3 * draws.chance(0.6),
        )
    return problem.replace(**changes)


def _capacities(draws: Draws, problem: Problem, dearness: Floats) -> Floats:
    staying = net_problem(problem, 1, False).problem.rates
    if dearness.any() and draws.chance(0.15):  # The dearer fares fill it, which is degenerate.
        wanted = problem.usage @ (staying * (dearness > draws.between(0.01, 0.7)))
    else:
        loads = draws.log_between(0.95, 2.3) * draws.noise(
            draws.between(0, 0.25), problem.num_resources
        )
        wanted = problem.usage @ staying / loads
    capacities: Floats = np.maximum(np.round(wanted), np.ceil(problem.usage.max(axis=1)))
    return capacities


def _in_periods(draws: Draws, problem: Problem) -> Problem:
    rates = demand_curve_of(problem).rates
    repeats = math.ceil(rates.sum(axis=1).max() * draws.between(1, 1.3) / len(rates))
    return problem.replace(rates=None, demand=Periods(rates / (repeats * len(rates)), repeats))
