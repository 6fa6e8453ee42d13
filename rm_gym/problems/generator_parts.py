"""The steps that the generators of problems share: checks, random numbers, usage and rates.

A route is the list of resources that a class takes. A resource's load is the expected demand for
its units over its capacity, so a load of 1.4 on 100 seats means requests for 140 seats.
"""

from collections.abc import Sequence

import numpy as np

from rm_gym.model.streams import check_seed, uniforms
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import positive_number, whole_number

RATE_DECIMALS = 3  # Rates are rounded, so that a saved problem is easy to read.


def check_counts(**counts: int) -> None:
    """Refuse any argument that is not a whole number of at least 1. Errors name its keyword."""
    for name, count in counts.items():
        whole_number(name, count, least=1)


def check_resource_count(resources: int) -> None:
    """Refuse a number of resources that is not a whole number of at least 1."""
    whole_number("The number of resources", resources, least=1)


def uniform_rows(seed: int, rows: int, columns: int) -> Floats:
    """Return a table of random numbers in (0, 1), which is the same in every release."""
    return uniforms(check_seed(seed), rows * columns).reshape(rows, columns)


def ring_routes(links: int, lengths: Sequence[int]) -> list[list[int]]:
    """Return the routes of each length from each link of a ring. Of 5 links, [4, 0] is a route."""
    return [
        [(first + hop) % links for hop in range(length)]
        for first in range(links)
        for length in lengths
    ]


def ring_route_name(route: Sequence[int]) -> str:
    """Return a route's name, in which links count from 1: "5>1" for [4, 0]."""
    return ">".join(str(link + 1) for link in route)


def route_usage(resources: int, routes: Sequence[Sequence[int]]) -> Floats:
    """Return the usage as [resource, route], in which a route takes one unit of each resource."""
    usage = np.zeros((resources, len(routes)))
    for j, route in enumerate(routes):
        usage[list(route), j] = 1.0
    return usage


def rates_for_load(weights: Floats, usage: Floats, capacity: float, load: float) -> Floats:
    """Return rates in proportion to the weights, which put this load on the average resource.

    With one resource of 100 seats and a load of 1.6, the weights 1 and 3 give the rates 40 and 120.
    """
    wanted_demand = positive_number("load", load) * capacity
    demand_of_weights = float((usage * weights).sum(axis=1).mean())
    return np.round(weights * wanted_demand / demand_of_weights, RATE_DECIMALS)


def capacities_for_load(usage: Floats, rates: Floats, load: float) -> Floats:
    """Return whole capacities, of at least 1, that put this load on every resource."""
    demand: Floats = (usage * rates).sum(axis=1)
    return np.maximum(np.round(demand / positive_number("load", load)), 1.0)
