"""Where a policy lost its money, found by replaying its decisions."""

import math
from typing import NamedTuple, Protocol

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import span
from rm_gym.simulation.simulator import Simulator, begin
from rm_gym.support.arrays import Bools, Floats, Records

TIME_BINS = 20


class Breakdown(NamedTuple):
    """Means per episode.

    On a textbook problem, `wrong_accepts` and `wrong_rejects` sum to the regret against the LP.
    """

    requests: Floats  # [class]
    sales: Floats  # [class]
    remaining: Floats  # [time bin, resource] capacity left at the end of the bin
    wrong_accepts: Floats  # [time bin, class] hindsight revenue given up by sales
    wrong_rejects: Floats  # [time bin, class] and by requests not sold


class Causes(NamedTuple):
    """Means per episode, which sum to the regret against the LP."""

    wrong_rejects: float
    wrong_accepts: float
    empty_capacity: float
    turned_away: float
    missed_fees: float


@by_reference
class LossSums(NamedTuple):
    """Sums over the episodes. `remaining` holds the changes in each bin."""

    parts: Breakdown
    causes: Records  # [1] with the last three fields of `Causes`


class LossTracer(Protocol):
    """The part that divides the regret of an episode among its causes."""

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        """Add the losses of the episode that has begun in lane 0, given the decisions `sold`."""

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        """Return when the request in this row gives its capacity back if sold; NaN for never."""


@kernel
def replay(losses: LossTracer, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
    episodes, usage, parts = simulator.episodes, simulator.network.usage, sums.parts
    for episode in range(len(episodes.coin_keys)):
        first, last = episodes.starts[episode], episodes.starts[episode + 1]
        begin(simulator, 0, first, last - first)
        losses.trace(simulator, sold[first:last], sums)
        for at in range(first, last):
            j, leaves = episodes.classes[at], losses.leaves_at(episodes, at)
            parts.requests[j] += 1.0
            parts.sales[j] += sold[at]
            for entry in range(*span(usage, j)):
                resource, amount = usage.resources[entry], usage.amounts[entry] * sold[at]
                parts.remaining[time_bin(episodes.times[at]), resource] -= amount
                if leaves <= 1.0:
                    parts.remaining[time_bin(leaves), resource] += amount


@inline
def time_bin(time: float) -> int:
    """A time on an edge is in the earlier bin, whatever its rounding."""
    return min(max(math.ceil(time * TIME_BINS - 1e-10) - 1, 0), TIME_BINS - 1)
