"""Seeded generators of problems, for variants of the built-in problems in any size.

With its defaults, each generator but `random_network` gives the built-in problem of the same name,
in which hyphens replace underscores. The same arguments give the same problem in every release.

- The textbook problems are `single_leg`, `hub_and_spoke`, `hotel`, `bandwidth`, `degenerate` and
  `random_network`.
- The problems with real bookings are `overbooking`, `uncertain_demand` and `busy_hotel`.
- The problems in which capacity comes back are `servers`, `link`, `ring` and `cluster`.

Most generators take a `load`, which is the expected demand for a resource over its capacity: a load
of 1.4 on 100 seats means requests for 140 seats. A `seed` is a whole number from 0 to `2**64 - 1`.
It chooses the problem itself, and has nothing to do with the seed of the episodes.

Example:
    >>> import rm_gym
    >>> rm_gym.generators.hotel() == rm_gym.load_problem("hotel")
    True
    >>> fortnight = rm_gym.generators.hotel(nights=14, rooms=200, seed=3)
    >>> fortnight.num_resources
    14
"""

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
