"""The generators of problems with real bookings."""

from typing import cast

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import TimeVarying, Uncertain
from rm_gym.model.problem import Problem
from rm_gym.problems.generators import hotel, hub_and_spoke, single_leg


def overbooking(
    fares: int = 4, capacity: int = 100, load: float = 2.2, no_show: float = 0.1, seed: int = 0
) -> Problem:
    """One flight on which cheap fares book early, and dear ones cancel more and pay no fee."""
    flight = single_leg(fares, capacity, load, seed)
    dearness = np.linspace(0, 1, fares)
    lateness = np.linspace(0, 1, 4)[:, None]
    return flight.replace(
        demand=TimeVarying(np.round(1.1 - abs(lateness - dearness), 3)),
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
    """A small hub whose volume is unknown at first. Cheap fares come early, dear ones late."""
    network = hub_and_spoke(spokes, requests, load, 3, seed)
    base = cast(TimeVarying, network.demand)
    return network.replace(demand=Uncertain(cv, class_cv, base), name="uncertain-demand")


def busy_hotel(
    nights: int = 7, longest_stay: int = 3, rooms: int = 60, load: float = 2.2, seed: int = 0
) -> Problem:
    """Stays with their own prices, cancellations and an uncertain volume. Discounts book early."""
    week = hotel(nights, longest_stay, rooms, load, seed)
    stays = week.num_classes // 2
    return week.replace(
        demand=Uncertain(0.3, 0.1, TimeVarying(np.tile([[4, 1], [3, 2], [2, 3], [1, 4]], stays))),
        price_cv=0.25,
        cancellations=Cancellations(hazard=np.tile([0.5, 0.9], stays), no_show=0.05),
        name="busy-hotel",
    )
