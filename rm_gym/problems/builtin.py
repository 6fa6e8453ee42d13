"""The table of built-in problems. A name means the same problem in every release.

Two of them come from Reiman and Wang's paper, and the rest are generators with their defaults.
"""

from collections.abc import Callable
from typing import NamedTuple

from rm_gym.model.problem import Problem
from rm_gym.problems.booking_generators import busy_hotel, overbooking, uncertain_demand
from rm_gym.problems.generators import bandwidth, degenerate, hotel, hub_and_spoke, single_leg
from rm_gym.problems.holding_generators import cluster, link, ring, servers


class BuiltInProblem(NamedTuple):
    """An entry in the table of built-in problems."""

    build: Callable[[], Problem]
    description: str  # `rm-gym list` prints this.


def reiman_wang() -> Problem:
    """Return the network in Table 1 of Reiman and Wang (2007), with 3 resources and 11 classes."""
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
    """Return the setting of the paper's Theorem 3.1: room for the high class, but not for both."""
    return Problem(
        prices=[130, 90],
        rates=[30, 60],
        capacities=[50],
        usage=[[1, 1]],
        class_names=["high", "low"],
        resource_names=["seats"],
        name="two-class",
    )


PROBLEMS = {
    "reiman-wang": BuiltInProblem(reiman_wang, "The paper's network"),
    "two-class": BuiltInProblem(two_class, "One resource and two fares, as in Theorem 3.1"),
    "single-leg": BuiltInProblem(single_leg, "One flight with six fares"),
    "hub-and-spoke": BuiltInProblem(hub_and_spoke, "Four spokes; cheap fares come first"),
    "hotel": BuiltInProblem(hotel, "A week, with stays of up to three nights"),
    "bandwidth": BuiltInProblem(bandwidth, "A ring of links with non-unit usage"),
    "degenerate": BuiltInProblem(degenerate, "Three legs whose fluid LP is degenerate"),
    "overbooking": BuiltInProblem(overbooking, "One flight with cancellations and no-shows"),
    "uncertain-demand": BuiltInProblem(
        uncertain_demand, "Two spokes, with an unknown volume of demand"
    ),
    "busy-hotel": BuiltInProblem(busy_hotel, "Own prices, cancellations and an unknown volume"),
    "servers": BuiltInProblem(servers, "Ten servers and four priorities; capacity comes back"),
    "link": BuiltInProblem(link, "One link, with calls of several sizes"),
    "ring": BuiltInProblem(ring, "Calls on routes around a ring"),
    "cluster": BuiltInProblem(cluster, "Jobs that hold cores, memory and GPUs"),
}
