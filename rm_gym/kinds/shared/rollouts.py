"""The common steps of the "advantage" rewards that play a decision out.

A *rollout* plays one sampled future twice, once after rejecting the request and once after selling
to it. In both plays the value tables make every later decision. The futures are sampled once, when
the env is made, and each decision picks a few of them.

In a play, the capacity left on a resource is its *level*: a whole number of the tables' units.
"""

import math

import numpy as np

from rm_gym.compiling import inline
from rm_gym.compiling.bits import widened
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import EpisodeSource
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.valuation.marginal_values import MarginalValues

FUTURES_PER_DECISION = 12
# The two plays of a rollout, as rows of its levels:
REJECTING = 0
SELLING = 1

_MOST_FUTURES = 10_000
_TIME_SCALE = 2.0**40  # Scaled by this, even requests that are very close differ by whole numbers.
_LARGE_PRIME = 1_000_003
_ROUNDING = 1e-7  # A capacity this little short of a level counts as that level.


def sample_futures(source: EpisodeSource, future_requests: int) -> Episodes:
    """Return new episodes of the source's problem, with about so many requests in all."""
    affordable = future_requests / (source.mean_requests + 1)
    count = int(np.clip(affordable, FUTURES_PER_DECISION, _MOST_FUTURES))
    return EpisodeSource(source.problem, "planning").consecutive(0, range(count))


@inline
def first_pick(time: float, j: int) -> int:
    """Return an arbitrary number from which a request's futures are counted off, cyclically.

    A hash of the request stands in for a random draw, so that the reward depends on nothing but
    the episode.
    """
    return int(time * _TIME_SCALE) % _LARGE_PRIME + j


@inline
def start_levels(tables: MarginalValues, remaining: Floats, levels: Ints) -> None:
    """Set the levels of both plays, which are [play, resource], to the capacity that remains."""
    for resource, left in enumerate(remaining):
        highest = tables.offsets[resource + 1] - tables.offsets[resource] - 1
        level = min(int(left / tables.units[resource] + _ROUNDING), highest)
        levels[REJECTING, resource] = level
        levels[SELLING, resource] = level


@inline
def cost_at_levels(tables: MarginalValues, j: int, values: Singles, levels: Ints) -> float:
    """Return the value of the units that a sale of class j takes, or infinity if they are not left.

    `values` is one row of the tables, and `levels` are those of one play.
    """
    usage = tables.usage
    cost = 0.0
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource = usage.resources[entry]
        units_taken = tables.takes[entry]
        if levels[resource] < units_taken:
            return math.inf
        top_cell = tables.offsets[resource] + levels[resource]
        for unit in range(units_taken):
            # An unsigned index skips Numba's test for a negative one.
            cost += widened(values[np.uint32(top_cell - unit)])
    return cost
