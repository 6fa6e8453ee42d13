"""Seeded generators of benchmark problems. With their defaults they give the built-in suite."""

from rm_gym.problems.generators import (
    bandwidth,
    degenerate,
    hotel,
    hub_and_spoke,
    random_network,
    single_leg,
)

__all__ = ["bandwidth", "degenerate", "hotel", "hub_and_spoke", "random_network", "single_leg"]
