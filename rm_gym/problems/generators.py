"""The generators of textbook problems, in which a sale pays its class's price and never leaves.

`rm_gym.generators` offers them to users, and defines `load`. Each generator draws two rows of
numbers in (0, 1) from its seed: `markups`, which vary the prices, and `popularity`, which varies
the demand. Where a route has two fares, the cheap and the dear class are next to each other.
"""

from itertools import permutations

import numpy as np

from rm_gym.model.checks import check_size
from rm_gym.model.demand import TimeVarying
from rm_gym.model.problem import Problem
from rm_gym.problems.generator_parts import (
    RATE_DECIMALS,
    capacities_for_load,
    check_counts,
    check_resource_count,
    rates_for_load,
    ring_route_name,
    ring_routes,
    route_usage,
    uniform_rows,
)
from rm_gym.support.errors import positive_number, whole_number

_HUB = 0  # The spokes are the places from 1 up.
_AIRLINE_FARES = ("saver", "flex")


def single_leg(fares: int = 6, capacity: int = 100, load: float = 1.6, seed: int = 0) -> Problem:
    """Generate one flight with several fares, in which dearer fares tend to have less demand.

    Each fare is 20 to 100 dearer than the one before, starting from 50. Demand is Poisson.

    Args:
        fares: The number of classes, from the cheapest to the dearest.
        capacity: The number of seats.
        load: The expected requests over the seats.
        seed: The seed for the prices and for each fare's share of the demand.

    Returns:
        The problem. The defaults give the built-in problem `single-leg`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.

    Example:
        >>> import rm_gym
        >>> flight = rm_gym.generators.single_leg(fares=3, capacity=50, load=2)
        >>> flight.prices.tolist()
        [141.0, 195.0, 217.0]
        >>> round(float(flight.rates.sum()))
        100
    """
    check_counts(fares=fares, capacity=capacity)
    check_size(1, fares)
    markups, popularity = uniform_rows(seed, 2, fares)
    prices = np.round(50 + np.cumsum(20 + 80 * markups))
    usage = np.ones((1, fares))
    weights = (0.5 + popularity) / prices
    return Problem(
        prices=prices,
        rates=rates_for_load(weights, usage, capacity, load),
        capacities=[capacity],
        usage=usage,
        class_names=[f"fare {number + 1}" for number in range(fares)],
        resource_names=["seats"],
        name="single-leg",
    )


def hub_and_spoke(
    spokes: int = 4, requests: int = 250, load: float = 1.4, fare_ratio: float = 4, seed: int = 0
) -> Problem:
    """Generate an airline that flies between a hub and its spokes, at two fares.

    Each spoke has a leg to the hub and a leg from it, and a trip between two spokes takes two legs.
    Every trip has a saver and a flex fare. The saver fare has three quarters of the demand and
    tends to come early, and the flex fare comes late.

    Args:
        spokes: The number of spokes. There are `2 * spokes` resources, and
            `2 * spokes * (spokes + 1)` classes.
        requests: The expected requests of all classes together.
        load: Each leg's expected demand over its seats, before the seats are rounded.
        fare_ratio: The flex price over the saver price.
        seed: The seed for the prices and for each trip's share of the demand.

    Returns:
        The problem, with `TimeVarying` demand. The defaults give the built-in `hub-and-spoke`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.

    Example:
        >>> import rm_gym
        >>> airline = rm_gym.generators.hub_and_spoke(spokes=2)
        >>> airline.resource_names
        ('S1-hub', 'S2-hub', 'hub-S1', 'hub-S2')
        >>> airline.class_names[:2]
        ('hub-S1 saver', 'hub-S1 flex')
    """
    legs = 2 * whole_number("spokes", spokes, least=1)
    check_size(legs, 2 * spokes * (spokes + 1))
    trips = list(permutations(range(spokes + 1), 2))
    routes = [_legs_of_trip(origin, destination, spokes) for origin, destination in trips]
    usage = route_usage(legs, routes).repeat(2, axis=1)
    markups, popularity = uniform_rows(seed, 2, len(trips))

    fare_shares = [0.75, 0.25]
    weights = np.outer(0.2 + popularity, fare_shares).ravel()
    rates = np.round(weights * positive_number("requests", requests) / weights.sum(), RATE_DECIMALS)
    fare_profile = [[4, 0], [3, 1], [2, 2], [1, 3], [0, 4]]  # [piece, fare] Relative rates.

    leg_counts = [len(route) for route in routes]
    saver_prices = np.round((30 + 40 * markups) * np.sqrt(leg_counts))
    prices = np.outer(saver_prices, [1, positive_number("fare_ratio", fare_ratio)]).ravel()

    spoke_names = [f"S{spoke + 1}" for spoke in range(spokes)]
    places = ["hub", *spoke_names]
    inbound_names = [f"{spoke}-hub" for spoke in spoke_names]
    outbound_names = [f"hub-{spoke}" for spoke in spoke_names]
    return Problem(
        prices=prices,
        rates=rates,
        capacities=capacities_for_load(usage, rates, load),
        usage=usage,
        demand=TimeVarying(np.tile(fare_profile, len(trips))),
        class_names=[
            f"{places[origin]}-{places[destination]} {fare}"
            for origin, destination in trips
            for fare in _AIRLINE_FARES
        ],
        resource_names=inbound_names + outbound_names,
        name="hub-and-spoke",
    )


def _legs_of_trip(origin: int, destination: int, spokes: int) -> list[int]:
    """Return the legs that a trip takes. All legs to the hub come before the legs from it."""
    legs = []
    if origin != _HUB:
        legs.append(origin - 1)
    if destination != _HUB:
        legs.append(spokes + destination - 1)
    return legs


def hotel(
    nights: int = 7, longest_stay: int = 3, rooms: int = 50, load: float = 1.4, seed: int = 0
) -> Problem:
    """Generate a hotel that sells stays of consecutive nights, at a discount and a rack rate.

    Each night is a resource, and each stay at each rate is a class. The rack price is 1.8 times the
    discount price, and has 35% of the demand. Longer stays are rarer. Demand is Poisson.

    Args:
        nights: The number of nights on sale.
        longest_stay: The most nights that one stay takes.
        rooms: The capacity of each night.
        load: The expected demand for the average night over the rooms.
        seed: The seed for the prices and for each stay's share of the demand.

    Returns:
        The problem. The defaults give the built-in problem `hotel`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.

    Example:
        >>> import rm_gym
        >>> weekend = rm_gym.generators.hotel(nights=2, rooms=20)
        >>> weekend.class_names[2:4]
        ('nights 1-2 discount', 'nights 1-2 rack')
        >>> weekend.usage.astype(int).tolist()
        [[1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]]
    """
    check_resource_count(nights)
    check_counts(longest_stay=longest_stay, rooms=rooms)
    check_size(nights, 2 * nights * min(nights, longest_stay))
    stays = [
        range(first, last + 1)
        for first in range(nights)
        for last in range(first, min(nights, first + longest_stay))
    ]
    usage = route_usage(nights, stays).repeat(2, axis=1)
    lengths = np.array([len(stay) for stay in stays])
    markups, popularity = uniform_rows(seed, 2, len(stays))
    # Each night after the first costs 10% less.
    discount_prices = np.round((70 + 30 * markups) * (0.9 * lengths + 0.1))
    price_factors = [1, 1.8]  # [discount, rack]
    demand_shares = [0.65, 0.35]  # [discount, rack]
    weights = np.outer((0.5 + popularity) / lengths, demand_shares).ravel()
    return Problem(
        prices=np.round(np.outer(discount_prices, price_factors).ravel()),
        rates=rates_for_load(weights, usage, rooms, load),
        capacities=np.full(nights, rooms),
        usage=usage,
        class_names=[
            f"nights {stay.start + 1}-{stay.stop} {fare}"
            for stay in stays
            for fare in ("discount", "rack")
        ],
        resource_names=[f"night {night + 1}" for night in range(nights)],
        name="hotel",
    )


def bandwidth(links: int = 5, capacity: int = 120, load: float = 1.5, seed: int = 0) -> Problem:
    """Generate a ring of links, in which a call takes one link or two neighbouring ones.

    Voice takes 1 unit of each link, video 2.5 and data 6. A call pays 10 to 40 for each unit, and
    keeps its units until the end; see `ring` for calls that finish. Demand is Poisson.

    Args:
        links: The number of links, at least 2. There are `6 * links` classes.
        capacity: The units of each link.
        load: The expected demand for the average link's units over its capacity.
        seed: The seed for the prices and for each class's share of the demand.

    Returns:
        The problem. The defaults give the built-in problem `bandwidth`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    whole_number("links", links, least=2)
    check_counts(capacity=capacity)
    check_size(links, 6 * links)
    routes = ring_routes(links, lengths=(1, 2))
    sizes = {"voice": 1.0, "video": 2.5, "data": 6.0}
    # The Kronecker product gives each route a column for each size of call.
    usage = np.kron(route_usage(links, routes), list(sizes.values())).astype(np.float64)
    markups, popularity = uniform_rows(seed, 2, usage.shape[1])
    weights = (0.5 + popularity) / usage.max(axis=0)
    return Problem(
        prices=np.round(usage.sum(axis=0) * (10 + 30 * markups)),
        rates=rates_for_load(weights, usage, capacity, load),
        capacities=np.full(links, capacity),
        usage=usage,
        class_names=[
            f"{service} {ring_route_name(route)}" for route in routes for service in sizes
        ],
        resource_names=[f"link {link + 1}" for link in range(links)],
        name="bandwidth",
    )


def degenerate(legs: int = 3, seed: int = 0) -> Problem:
    """Generate a line of legs that the expected demand for the dear fares fills exactly.

    The fluid LP is then degenerate: its bid prices are not unique, and any noise in the demand
    changes its basis. A trip takes one leg or two neighbouring ones. Its flex fare costs twice its
    saver fare, and both have the same Poisson demand.

    Args:
        legs: The number of legs. There are `4 * legs - 2` classes.
        seed: The seed for the prices and the demand.

    Returns:
        The problem. The defaults give the built-in problem `degenerate`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    check_size(legs, 4 * whole_number("legs", legs, least=1) - 2)
    single_legs = [[leg] for leg in range(legs)]
    connections = [[leg, leg + 1] for leg in range(legs - 1)]
    routes = single_legs + connections
    usage = route_usage(legs, routes).repeat(2, axis=1)
    markups, popularity = uniform_rows(seed, 2, len(routes))
    leg_counts = [len(route) for route in routes]
    saver_prices = np.round((40 + 20 * markups) * leg_counts)
    rates = np.round(20 + 20 * popularity).repeat(2)
    flex_classes = slice(1, None, 2)
    route_names = ["+".join(str(leg + 1) for leg in route) for route in routes]
    return Problem(
        prices=np.outer(saver_prices, [1, 2]).ravel(),
        rates=rates,
        capacities=usage[:, flex_classes] @ rates[flex_classes],
        usage=usage,
        class_names=[f"legs {route} {fare}" for route in route_names for fare in _AIRLINE_FARES],
        resource_names=[f"leg {leg + 1}" for leg in range(legs)],
        name="degenerate",
    )


def random_network(
    resources: int = 20, classes: int = 100, requests: int = 2000, load: float = 1.4, seed: int = 0
) -> Problem:
    """Generate a network of any size, in which each class takes one to three random resources.

    A class takes one unit of each of its resources, and pays 40 to 160 for each. Demand is Poisson.

    Args:
        resources: The number of resources.
        classes: The number of classes.
        requests: The expected requests of all classes together.
        load: Each resource's expected demand over its capacity, before the capacity is rounded.
        seed: The seed for the routes, the prices and each class's share of the demand.

    Returns:
        The problem, named `random-network`. No built-in name stands for it.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.

    Example:
        >>> import rm_gym
        >>> network = rm_gym.generators.random_network(resources=50, classes=400, seed=7)
        >>> network.usage.shape
        (50, 400)
        >>> round(float(network.rates.sum()))
        2000
    """
    check_resource_count(resources)
    check_counts(classes=classes)
    check_size(resources, classes)
    longest_route = 3
    markups, popularity, length_draws, *pick_draws = uniform_rows(seed, 3 + longest_route, classes)
    # A class that picks the same resource twice takes it once.
    picks = (np.transpose(pick_draws) * resources).astype(int)  # [class, pick]
    lengths = [1 + int(longest_route * draw) for draw in length_draws]
    routes = [picked[:length] for picked, length in zip(picks, lengths, strict=True)]
    usage = route_usage(resources, routes)
    weights = 0.2 + popularity
    rates = weights * positive_number("requests", requests) / weights.sum()
    return Problem(
        prices=np.round(usage.sum(axis=0) * (40 + 120 * markups)),
        rates=rates,
        capacities=capacities_for_load(usage, rates, load),
        usage=usage,
        name="random-network",
    )
