"""Where a policy lost its money, found by replaying its decisions."""

import math
from typing import Any, NamedTuple

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import signed
from rm_gym.model.episodes import Episodes
from rm_gym.model.net import Terms
from rm_gym.model.network import cost_of, span, worth
from rm_gym.simulation.hindsight import ByRequest, best_in_hindsight
from rm_gym.simulation.rewards import ClassRegret
from rm_gym.simulation.simulator import Simulator, begin, decide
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


@kernel
def replay(losses: Any, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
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


@by_reference
class ByDecision(NamedTuple):
    """Each decision is charged the hindsight revenue that it gave up."""

    regret: ClassRegret

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        self.regret.follow(simulator, 0)
        for was_sold in sold:
            losses = sums.parts.wrong_accepts if was_sold else sums.parts.wrong_rejects
            cell = time_bin(simulator.books.time[0]), simulator.books.customer_class[0]
            losses[cell] -= self.regret.pay(simulator, 0, was_sold)

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return math.nan


@by_reference
class ByDuals(NamedTuple):
    """With y the duals of the hindsight LP, a staying request has the margin `price - y·usage`.

    Regret is the positive margins not sold, the negative ones served, y times the capacity left
    empty, the penalties and positive margins of those turned away, and the fees missed.
    """

    hindsight: ByRequest
    terms: Terms
    denied: Floats  # [number] as the simulator writes it

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        episodes, first, causes = (
            simulator.episodes,
            signed(simulator.spans[0]["first"]),
            sums.causes[0],
        )
        best_in_hindsight(self.hindsight, episodes, first, len(sold))
        for was_sold in sold:
            decide(simulator, 0, was_sold)
        for number, was_sold in enumerate(sold):
            j, price, denied = (
                episodes.classes[first + number],
                episodes.prices[first + number],
                self.denied[number],
            )
            cell = time_bin(episodes.times[first + number]), j
            cost = cost_of(simulator.network.usage, j, self.hindsight.duals)
            gain, shortfall = max(price - cost, 0.0), max(cost - price, 0.0)
            if not math.isnan(episodes.cancelled[first + number]):
                causes["missed_fees"] += 0.0 if was_sold else price * self.terms.fees[j]
            elif not was_sold:
                sums.parts.wrong_rejects[cell] += gain
            else:  # Turning it away counts as leaving its capacity empty.
                sums.parts.wrong_accepts[cell] += (1.0 - denied) * shortfall
                causes["empty_capacity"] += denied * cost
                causes["turned_away"] += denied * (price * self.terms.penalties[j] + gain)
        causes["empty_capacity"] += worth(self.hindsight.duals, simulator.books.remaining[0])

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return float(episodes.cancelled[at])
