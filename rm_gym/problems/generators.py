"""The generators that `rm_gym.generators` offers.

`load` is expected demand over capacity. A seed gives the same problem in every release.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from rm_gym.model.checks import check_size
from rm_gym.model.demand import TimeVarying
from rm_gym.model.problem import Problem
from rm_gym.model.streams import check_seed, uniforms
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import positive_number, whole_number


def single_leg(fares: int = 6, capacity: int = 100, load: float = 1.6, seed: int = 0) -> Problem:
    """One flight with several fares. Dearer fares have less demand."""
    check_counts(1, fares=fares, capacity=capacity)
    markups, weights = draws(seed, 2, fares)
    prices = np.round(50 + np.cumsum(20 + 80 * markups))
    rates = loaded((0.5 + weights) / prices, np.ones((1, fares)), capacity, load)
    names = [f"fare {number + 1}" for number in range(fares)]
    return Problem(
        prices, rates, [capacity], np.ones((1, fares)),
        class_names=names, resource_names=["seats"], name="single-leg",
    )  # fmt: skip


def hub_and_spoke(
    spokes: int = 4, requests: int = 250, load: float = 1.4, fare_ratio: float = 4, seed: int = 0
) -> Problem:
    """Trips among a hub and its spokes, at two fares. Cheap fares come early, dear ones late."""
    check_counts(2 * whole_number("spokes", spokes, 1), classes=2 * spokes * (spokes + 1))
    trips = list(permutations(range(spokes + 1), 2))
    routes = [
        [leg for leg, flown in ((start - 1, start), (spokes + end - 1, end)) if flown]
        for start, end in trips
    ]
    usage = incidence(2 * spokes, routes).repeat(2, axis=1)
    distances, popularity = draws(seed, 2, len(trips))
    cheap = np.round((30 + 40 * distances) * np.sqrt([len(route) for route in routes]))
    rates = np.outer(0.2 + popularity, [0.75, 0.25]).ravel()
    rates = np.round(rates * positive_number("requests", requests) / rates.sum(), 3)
    places = ["hub", *(f"S{spoke + 1}" for spoke in range(spokes))]
    return Problem(
        np.outer(cheap, [1, positive_number("fare_ratio", fare_ratio)]).ravel(),
        rates,
        _capacities(usage, rates, load),
        usage,
        demand=TimeVarying(np.tile([[4, 0], [3, 1], [2, 2], [1, 3], [0, 4]], len(trips))),
        class_names=[
            f"{places[start]}-{places[end]} {fare}"
            for start, end in trips
            for fare in ("saver", "flex")
        ],
        resource_names=[f"{p}-hub" for p in places[1:]] + [f"hub-{p}" for p in places[1:]],
        name="hub-and-spoke",
    )


def hotel(
    nights: int = 7, longest_stay: int = 3, rooms: int = 50, load: float = 1.4, seed: int = 0
) -> Problem:
    """Stays of consecutive nights, at a discount and a rack rate."""
    check_counts(nights, longest_stay=longest_stay, rooms=rooms)
    check_counts(nights, classes=2 * nights * min(nights, longest_stay))
    stays = [
        range(first, last + 1)
        for first in range(nights)
        for last in range(first, min(nights, first + longest_stay))
    ]
    usage = incidence(nights, stays).repeat(2, axis=1)
    lengths = np.array([len(stay) for stay in stays])
    markups, popularity = draws(seed, 2, len(stays))
    discount = np.round((70 + 30 * markups) * (0.9 * lengths + 0.1))
    weights = np.outer((0.5 + popularity) / lengths, [0.65, 0.35]).ravel()
    return Problem(
        np.round(np.outer(discount, [1, 1.8]).ravel()),
        loaded(weights, usage, rooms, load),
        np.full(nights, rooms),
        usage,
        class_names=[
            f"nights {stay.start + 1}-{stay.stop} {rate}"
            for stay in stays
            for rate in ("discount", "rack")
        ],
        resource_names=[f"night {night + 1}" for night in range(nights)],
        name="hotel",
    )


def bandwidth(links: int = 5, capacity: int = 120, load: float = 1.5, seed: int = 0) -> Problem:
    """Calls of 1, 2.5 and 6 units over one or two links of a ring."""
    check_counts(whole_number("links", links, 2), classes=6 * links, capacity=capacity)
    paths = [
        [(first + hop) % links for hop in range(hops)] for first in range(links) for hops in (1, 2)
    ]
    sizes = {"voice": 1.0, "video": 2.5, "data": 6.0}
    usage = np.kron(incidence(links, paths), list(sizes.values())).astype(np.float64)
    markups, popularity = draws(seed, 2, usage.shape[1])
    return Problem(
        np.round(usage.sum(axis=0) * (10 + 30 * markups)),
        loaded((0.5 + popularity) / usage.max(axis=0), usage, capacity, load),
        np.full(links, capacity),
        usage,
        class_names=[
            f"{service} {'>'.join(str(link + 1) for link in path)}"
            for path in paths
            for service in sizes
        ],
        resource_names=[f"link {link + 1}" for link in range(links)],
        name="bandwidth",
    )


def degenerate(legs: int = 3, seed: int = 0) -> Problem:
    """A line of legs that the dear fares' expected demand fills exactly.

    The fluid LP is degenerate: its bid prices are not unique, and any noise changes its basis.
    """
    check_counts(legs, classes=4 * whole_number("legs", legs, 1) - 2)
    routes = [[leg] for leg in range(legs)] + [[leg, leg + 1] for leg in range(legs - 1)]
    usage = incidence(legs, routes).repeat(2, axis=1)
    markups, popularity = draws(seed, 2, len(routes))
    cheap = np.round((40 + 20 * markups) * [len(route) for route in routes])
    rates = np.round(20 + 20 * popularity).repeat(2)
    return Problem(
        np.outer(cheap, [1, 2]).ravel(),
        rates,
        usage[:, 1::2] @ rates[1::2],
        usage,
        class_names=[
            f"legs {'+'.join(str(leg + 1) for leg in route)} {fare}"
            for route in routes
            for fare in ("saver", "flex")
        ],
        resource_names=[f"leg {leg + 1}" for leg in range(legs)],
        name="degenerate",
    )


def random_network(
    resources: int = 20, classes: int = 100, requests: int = 2000, load: float = 1.4, seed: int = 0
) -> Problem:
    """A network of any size, in which each class uses one to three resources at random."""
    check_counts(resources, classes=classes)
    markups, popularity, hops, *stops = draws(seed, 6, classes)
    picks = (np.transpose(stops) * resources).astype(int)
    usage = incidence(
        resources, [pick[: 1 + int(3 * hop)] for pick, hop in zip(picks, hops, strict=True)]
    )
    rates = (0.2 + popularity) * positive_number("requests", requests) / (0.2 + popularity).sum()
    prices = np.round(usage.sum(axis=0) * (40 + 120 * markups))
    return Problem(prices, rates, _capacities(usage, rates, load), usage, name="random-network")


def check_counts(resources: int, **counts: int) -> None:
    whole_number("The number of resources", resources, least=1)
    for name, count in counts.items():
        whole_number(name, count, least=1)
    check_size(resources, counts.get("classes", counts.get("fares", 1)))


def draws(seed: int, rows: int, columns: int) -> Floats:
    return uniforms(check_seed(seed), rows * columns).reshape(rows, columns)


def incidence(resources: int, routes: Sequence[Sequence[int]]) -> Floats:
    usage = np.zeros((resources, len(routes)))
    for j, route in enumerate(routes):
        usage[list(route), j] = 1.0
    return usage


def loaded(weights: Floats, usage: Floats, capacity: float, load: float) -> Floats:
    """Rates in proportion to `weights` that put `load` on the average resource."""
    wanted = positive_number("load", load) * capacity
    return np.round(weights * wanted / float((usage * weights).sum(axis=1).mean()), 3)


def _capacities(usage: Floats, rates: Floats, load: float) -> Floats:
    demand: Floats = (usage * rates).sum(axis=1)
    return np.maximum(np.round(demand / positive_number("load", load)), 1.0)
