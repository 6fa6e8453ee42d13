"""The built-in problems. A name means the same problem in every release."""

from collections.abc import Callable

from rm_gym.model.problem import Problem
from rm_gym.problems import generators
from rm_gym.problems.booking_generators import busy_hotel, overbooking, uncertain_demand
from rm_gym.problems.holding_generators import cluster, link, ring, servers


def reiman_wang() -> Problem:
    """Table 1 of Reiman and Wang (2007)."""
    return Problem(
        prices=[90, 90, 130, 130, 130, 130, 50, 90, 50, 90, 50],
        rates=[60, 35, 30, 30, 25, 21, 18, 14, 20, 25, 16],
        capacities=[100, 100, 100],
        usage=[
            [1, 0, 0, 1, 1, 0, 1, 1, 0, 0, 0],
            [0, 1, 1, 0, 0, 1, 0, 0, 1, 1, 0],
            [0, 0, 0, 0, 1, 1, 0, 1, 0, 1, 1],
        ],
        name="reiman-wang",
    )


def two_class() -> Problem:
    """The setting of Theorem 3.1: room for the high class, but not for both."""
    return Problem(
        prices=[130, 90],
        rates=[30, 60],
        capacities=[50],
        usage=[[1, 1]],
        class_names=["high", "low"],
        resource_names=["seats"],
        name="two-class",
    )


PROBLEMS: dict[str, tuple[Callable[[], Problem], str]] = {
    "reiman-wang": (reiman_wang, "The paper's network"),
    "two-class": (two_class, "One resource and two fares, as in Theorem 3.1"),
    "single-leg": (generators.single_leg, "One flight with six fares"),
    "hub-and-spoke": (generators.hub_and_spoke, "Four spokes; cheap fares come first"),
    "hotel": (generators.hotel, "A week, with stays of up to three nights"),
    "bandwidth": (generators.bandwidth, "A ring of links with non-unit usage"),
    "degenerate": (generators.degenerate, "Three legs whose fluid LP is degenerate"),
    "overbooking": (overbooking, "One flight with cancellations and no-shows"),
    "uncertain-demand": (uncertain_demand, "Two spokes, with an unknown volume of demand"),
    "busy-hotel": (busy_hotel, "Own prices, cancellations and an unknown volume"),
    "servers": (servers, "Ten servers and four priorities; capacity comes back"),
    "link": (link, "One link, with calls of several sizes"),
    "ring": (ring, "Calls on routes around a ring"),
    "cluster": (cluster, "Jobs that hold cores, memory and GPUs"),
}
