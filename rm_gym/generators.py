"""Seeded generators of benchmark problems. With their defaults they give the built-in suite."""

from rm_gym.problems.booking_generators import busy_hotel, overbooking, uncertain_demand
from rm_gym.problems.generators import (
    bandwidth,
    degenerate,
    hotel,
    hub_and_spoke,
    random_network,
    single_leg,
)
from rm_gym.problems.holding_generators import cluster, link, ring, servers

__all__ = [
    "bandwidth",
    "busy_hotel",
    "cluster",
    "degenerate",
    "hotel",
    "hub_and_spoke",
    "link",
    "overbooking",
    "random_network",
    "ring",
    "servers",
    "single_leg",
    "uncertain_demand",
]
