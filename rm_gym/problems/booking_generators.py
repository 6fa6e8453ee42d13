"""The generators of problems with real bookings.

Each starts from a textbook problem of `generators.py`, and adds some of what real bookings have:
cancellations, an uncertain volume of demand, and a price of its own for each request.
"""

from typing import cast

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import TimeVarying, Uncertain
from rm_gym.model.problem import Problem
from rm_gym.problems.generators import hotel, hub_and_spoke, single_leg


def overbooking(
    fares: int = 4, capacity: int = 100, load: float = 2.2, no_show: float = 0.1, seed: int = 0
) -> Problem:
    """Generate one flight whose bookings can cancel or not show up, so that overbooking pays.

    The prices and rates are those of `single_leg`. Cheap fares book early and dear ones late. From
    the cheapest fare to the dearest, the hazard of cancelling rises from 0.3 to 0.8, and the fee
    for cancelling falls from 20% of the price to nothing. A customer who is turned away gets a
    refund and half the price on top.

    Args:
        fares: The number of classes, from the cheapest to the dearest.
        capacity: The number of seats.
        load: The expected requests over the seats, counting the requests that later cancel.
        no_show: The chance that a booking still on hand at departure does not come.
        seed: The seed for the prices and for each fare's share of the demand.

    Returns:
        The problem, with `Cancellations`. The defaults give the built-in problem `overbooking`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.

    Example:
        >>> import rm_gym
        >>> flight = rm_gym.generators.overbooking(fares=3, no_show=0.2)
        >>> flight.cancellations.hazard.tolist()
        [0.3, 0.55, 0.8]
    """
    flight = single_leg(fares, capacity, load, seed)
    pieces = 4
    dearness = np.linspace(0, 1, fares)  # [class] From 0 for the cheapest to 1 for the dearest.
    lateness = np.linspace(0, 1, pieces)[:, None]  # [piece, 1] From 0 for the first to 1.
    # A fare's demand peaks in the piece whose lateness equals the fare's dearness.
    profile = np.round(1.1 - abs(lateness - dearness), 3)
    return flight.replace(
        demand=TimeVarying(profile),
        cancellations=Cancellations(
            hazard=np.round(0.3 + 0.5 * dearness, 3),
            no_show=no_show,
            fee=np.round(0.2 * (1 - dearness), 3),
            penalty=0.5,
        ),
        name="overbooking",
    )


def uncertain_demand(
    spokes: int = 2,
    requests: int = 300,
    load: float = 1.3,
    cv: float = 0.35,
    class_cv: float = 0.15,
    seed: int = 0,
) -> Problem:
    """Generate a small airline whose volume of demand varies from episode to episode.

    The network is that of `hub_and_spoke`, with flex fares at three times the saver fares. Saver
    fares come early, so a policy can learn the volume from them before the flex fares arrive.

    Args:
        spokes: The number of spokes.
        requests: The expected requests of all classes together.
        load: Each leg's expected demand over its seats, before the seats are rounded.
        cv: The coefficient of variation of the factor by which an episode multiplies all rates.
        class_cv: The coefficient of variation of a further factor, drawn for each class.
        seed: The seed for the prices and for each trip's share of the demand.

    Returns:
        The problem, with `Uncertain` demand. The defaults give the built-in `uncertain-demand`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    airline = hub_and_spoke(spokes, requests, load, fare_ratio=3, seed=seed)
    base = cast(TimeVarying, airline.demand)
    return airline.replace(demand=Uncertain(cv, class_cv, base), name="uncertain-demand")


def busy_hotel(
    nights: int = 7, longest_stay: int = 3, rooms: int = 60, load: float = 2.2, seed: int = 0
) -> Problem:
    """Generate a hotel with own prices, cancellations and an uncertain volume of demand.

    The stays are those of `hotel`. Each request's price varies around that of its class, with a
    coefficient of variation of 0.25. The volume of demand has a coefficient of variation of 0.3,
    and each class a further 0.1. Discounts book early and cancel with a hazard of 0.5, and rack
    rates book late and cancel with a hazard of 0.9. Of the bookings that remain, 5% do not come.

    Args:
        nights: The number of nights on sale.
        longest_stay: The most nights that one stay takes.
        rooms: The capacity of each night.
        load: The expected demand for the average night over the rooms, counting the requests that
            later cancel.
        seed: The seed for the prices and for each stay's share of the demand.

    Returns:
        The problem. The defaults give the built-in problem `busy-hotel`.

    Raises:
        InputError: If an argument is out of range, or the problem would be too large.
    """
    textbook = hotel(nights, longest_stay, rooms, load, seed)
    stays = textbook.num_classes // 2  # Each stay has a discount class and then a rack class.
    fare_profile = [[4, 1], [3, 2], [2, 3], [1, 4]]  # [piece, fare] Relative rates.
    fare_hazards = [0.5, 0.9]  # [fare]
    return textbook.replace(
        demand=Uncertain(cv=0.3, class_cv=0.1, base=TimeVarying(np.tile(fare_profile, stays))),
        price_cv=0.25,
        cancellations=Cancellations(hazard=np.tile(fare_hazards, stays), no_show=0.05),
        name="busy-hotel",
    )
