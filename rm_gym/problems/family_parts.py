"""The random choices that both families of problems make: volumes, routes and sizes.

A member of a family is built from one stream of random numbers, which each choice consumes in turn.
Adding, removing or reordering a draw therefore changes every later choice, and so changes released
problems. Some draws are made even where their result is not used, and those must stay too.
"""

import math

import numpy as np

from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats

MOST_RESOURCES = 20

_SEED_OFFSET = 2**40  # This keeps the families' numbers apart from those of the generators.
_STREAM_LENGTH = 20_000


class Draws:
    """A stream of random choices that, unlike NumPy's, are the same in every release."""

    def __init__(self, seed: int) -> None:
        self._numbers = uniforms(_SEED_OFFSET + seed, _STREAM_LENGTH)
        self._used = 0

    def array(self, *shape: int) -> Floats:
        """Draw an array of numbers that are uniform in (0, 1)."""
        start = self._used
        self._used += math.prod(shape)
        return self._numbers[start : self._used].reshape(shape)

    def between(self, low: float, high: float) -> float:
        """Draw a number that is uniform between the bounds."""
        return low + (high - low) * float(self.array(1)[0])

    def log_between(self, low: float, high: float) -> float:
        """Draw a number between the bounds, whose logarithm is uniform."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def whole(self, low: int, high: int) -> int:
        """Draw a whole number from `low` to `high` inclusive."""
        return int(self.between(low, high + 1))

    def chance(self, probability: float) -> bool:
        """Draw True with this probability."""
        return self.between(0, 1) < probability

    def noise(self, spread: float, *shape: int) -> Floats:
        """Draw an array of factors around 1, whose logarithms have the standard deviation `spread`.

        The logarithms are uniform. A uniform number in (0, 1) has the standard deviation 1 / √12.
        """
        return np.exp(spread * math.sqrt(12) * (self.array(*shape) - 0.5))


def draw_requests(draws: Draws) -> float:
    """Draw the expected requests of an episode: mostly hundreds, and sometimes thousands."""
    if draws.chance(0.14):
        return draws.log_between(1500, 12_000)
    return draws.log_between(80, 800)


def draw_routes(draws: Draws) -> Floats:
    """Draw a network, as [resource, route], with 1 where a route takes a resource and 0 elsewhere.

    Of the networks, 12% are one resource, 25% a hub, 38% a line or a ring, and 25% irregular.
    """
    kind = draws.between(0, 1)
    if kind < 0.12:
        return np.ones((1, 1))
    if kind < 0.37:
        return _hub_routes(draws)
    if kind < 0.75:
        return _line_or_ring_routes(draws)
    return _irregular_routes(draws)


def _hub_routes(draws: Draws) -> Floats:
    """Draw a hub with a leg in and a leg out for each spoke, and all trips of one or two legs."""
    spokes = draws.whole(2, 8)
    legs = np.eye(2 * spokes)
    connections = [
        legs[origin] + legs[spokes + destination]
        for origin in range(spokes)
        for destination in range(spokes)
        if origin != destination
    ]
    return np.transpose([*legs, *connections])


def _line_or_ring_routes(draws: Draws) -> Floats:
    """Draw resources in a line or a ring, and all routes of neighbours up to some length."""
    resources = draws.whole(2, 10)
    is_ring = draws.chance(0.3)
    length_limit = 7 if draws.chance(0.3) else 3
    longest = min(draws.whole(2, length_limit), resources)
    positions = np.arange(resources)
    routes = []
    for length in range(1, longest + 1):
        # On a ring a route can start anywhere, but there is only one way to take the whole ring.
        wraps_around = is_ring and length < resources
        starts = resources if wraps_around else resources - length + 1
        routes += [(positions - first) % resources < length for first in range(starts)]
    return np.array(routes, np.float64).T


def _irregular_routes(draws: Draws) -> Floats:
    """Draw routes that each take one to three resources at random, and most often one."""
    resources = round(draws.log_between(2, MOST_RESOURCES))
    routes = round(resources * draws.between(1.5, 6))
    # Each route ranks the resources at random, and takes those with the lowest ranks.
    ranks = draws.array(resources, routes).argsort(axis=0)
    highest_ranks = 3 * draws.array(routes) ** 1.5
    return (ranks <= highest_ranks).astype(np.float64)


def sample_routes(draws: Draws, routes: Floats, most: int) -> Floats:
    """Shuffle the routes, as [resource, route], and keep at most this many."""
    shuffled = np.argsort(draws.array(routes.shape[1]))
    return routes[:, shuffled[:most]]


def without_unused_resources(usage: Floats) -> Floats:
    """Return the usage without the rows of the resources that nothing takes."""
    used: Floats = usage[usage.any(axis=1)]
    return used


def draw_sizes(draws: Draws, classes: int) -> Floats:
    """Draw the units that each class takes of each of its resources. Most often all take 1."""
    if draws.chance(0.06):
        # These sizes have no common unit, so no value table can count the capacity exactly.
        spread = draws.between(0.05, 0.5)
        return draws.noise(spread, classes)
    if not draws.chance(0.22):
        return np.ones(classes)
    medium = draws.whole(3, 6) / 2
    large = draws.whole(2, 7)
    sizes = np.array([1, medium, large])
    # A power above 1 makes the earlier sizes commoner.
    picks = draws.array(classes) ** draws.between(1, 2)
    return sizes[(len(sizes) * picks).astype(np.int64)]
