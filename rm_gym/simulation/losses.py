"""Where a policy lost its money, found by replaying its decisions.

A result keeps one bit for each decision. `replay` runs those bits through the simulator again, and
the kind's `LossTracer` divides each episode's regret among its causes. Losses are summed by class
and by *time bin*, one of 20 equal stretches of the horizon.
"""

import math
from typing import NamedTuple, Protocol

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.network import entry_span
from rm_gym.simulation.simulator import Simulator, begin
from rm_gym.support.arrays import Bools, Floats, Records

TIME_BINS = 20
_EDGE_TOLERANCE = 1e-10  # Rounding must not push a time on an edge into the later bin.


class Breakdown(NamedTuple):
    """One policy's sales, use of capacity and losses, as means per episode.

    `Result.breakdown` returns one for each policy. The horizon is cut into 20 equal time bins, and
    a loss counts in the bin in which its request arrived. On a textbook problem, `wrong_accepts`
    and `wrong_rejects` sum to the regret against the hindsight LP. Other problems have further
    causes of regret, which `Causes` lists.

    Attributes:
        requests: The number of requests, as `[class]`.
        sales: The number of requests sold, as `[class]`.
        remaining: The capacity left at the end of each bin, as `[time bin, resource]`.
        wrong_accepts: The hindsight revenue that was given up by selling, as `[time bin, class]`.
        wrong_rejects: The hindsight revenue that was given up by not selling, as
            `[time bin, class]`.

    Example:
        First come, first served sells its only seat for 40, and then has none for a fare of 100.

        >>> import rm_gym
        >>> problem = rm_gym.Problem(prices=[100, 40], rates=[1, 1], capacities=[1], usage=[[1, 1]])
        >>> result = rm_gym.evaluate(problem, ["fcfs"], arrivals=[([0.2, 0.7], [1, 0])])
        >>> breakdown = result.breakdown()["fcfs"]
        >>> breakdown.sales.tolist()
        [0.0, 1.0]
        >>> breakdown.wrong_accepts.sum(axis=0).round(2).tolist()
        [0.0, 60.0]
    """

    requests: Floats
    sales: Floats
    remaining: Floats
    wrong_accepts: Floats
    wrong_rejects: Floats


class Causes(NamedTuple):
    """One policy's regret against the hindsight LP, divided among its causes.

    `Result.causes` returns one for each policy. The fields are means per episode, and sum to the
    mean regret.

    On a textbook problem, each decision is charged the fall that it caused in the hindsight
    optimum, and the last three fields are 0. On other problems, capacity is valued at the dual
    prices of the hindsight LP, and a request's *margin* is its price less the value of the
    capacity that it uses.

    Attributes:
        wrong_rejects: The loss from requests that hindsight would have sold: their positive
            margins.
        wrong_accepts: The loss from sales that hindsight would have refused: their negative
            margins.
        empty_capacity: The value of the capacity that was left unused.
        turned_away: The penalties and the positive margins of overbooked customers who were turned
            away.
        missed_fees: The fees that rejected requests would have paid on cancelling.
    """

    wrong_rejects: float
    wrong_accepts: float
    empty_capacity: float
    turned_away: float
    missed_fees: float


@by_reference
class LossSums(NamedTuple):
    """Running sums over the episodes, from which a `Breakdown` and its `Causes` follow."""

    breakdown: Breakdown  # of sums, not means; `remaining` holds the change in each bin
    causes: Records  # [1] with the last three fields of `Causes`
    # When each request of the episodes in hand was decided. That is when it arrived, unless it only
    # continues a visit from an earlier day of a backtest.
    decision_times: Floats  # [row]


class LossTracer(Protocol):
    """The part that divides the regret of an episode among its causes."""

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        """Add the losses of the episode that has begun in lane 0, given the decisions `sold`."""

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        """Return when the request in row `at` gives its capacity back if sold; NaN for never."""


@kernel
def replay(tracer: LossTracer, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
    """Add all the simulator's episodes to `sums`, given whether each of their requests was sold."""
    episodes = simulator.episodes
    usage = simulator.network.usage
    breakdown = sums.breakdown
    for episode in range(len(episodes.coin_keys)):
        first = episodes.starts[episode]
        last = episodes.starts[episode + 1]
        begin(simulator, 0, first, last - first)
        tracer.trace(simulator, sold[first:last], sums)
        for row in range(first, last):
            j = episodes.classes[row]
            leaving_time = tracer.leaves_at(episodes, row)
            breakdown.requests[j] += 1.0
            # The decision counts as 0 or 1, since the processor could not predict a branch on it.
            breakdown.sales[j] += sold[row]
            for entry in range(*entry_span(usage, j)):
                resource = usage.resources[entry]
                taken = usage.amounts[entry] * sold[row]
                breakdown.remaining[time_bin(episodes.times[row]), resource] -= taken
                if leaving_time <= 1.0:
                    breakdown.remaining[time_bin(leaving_time), resource] += taken


@inline
def time_bin(time: float, bins: int = TIME_BINS) -> int:
    """Return the bin of a time. An edge is in the earlier bin: of 20 bins, 0.05 is in bin 0."""
    bins_begun = math.ceil(time * bins - _EDGE_TOLERANCE)
    return min(max(bins_begun - 1, 0), bins - 1)
