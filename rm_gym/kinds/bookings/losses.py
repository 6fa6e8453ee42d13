"""Where a policy lost its money among real bookings, by the duals of the hindsight LP.

With y those duals, a request's *cost* is y · usage, and its *margin* is its price less its cost. By
LP duality, regret is exactly the sum of these causes:

| Cause | Amount |
|---|---|
| `wrong_rejects` | The positive margins of the unsold requests that would have stayed. |
| `wrong_accepts` | The negative margins of the customers who were served. |
| `empty_capacity` | y times the capacity that was left empty. |
| `turned_away` | The penalties and the positive margins of the customers who were turned away. |
| `missed_fees` | The fees of the requests that would have cancelled, and were not sold. |

If a seat has the dual 80, rejecting a request at 100 loses 20, and serving one at 50 loses 30.
"""

import math
from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.kinds.bookings.hindsight import RequestHindsight
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.network import cost_of, total_worth
from rm_gym.model.terms import Terms
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.losses import LossSums, time_bin
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Bools, Floats


@by_reference
class DualLosses(NamedTuple):
    """The `LossTracer` that values capacity at the duals of the hindsight LP."""

    hindsight: RequestHindsight
    terms: Terms
    denied: Floats  # [number] the share of each request turned away, which the simulator writes

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        episodes = simulator.episodes
        first = signed(simulator.spans[0]["first"])
        duals = self.hindsight.duals
        causes = sums.causes[0]

        # Solving writes the duals. Replaying writes who was turned away, and what capacity is left.
        best_in_hindsight(self.hindsight, episodes, first, len(sold))
        for was_sold in sold:
            decide(simulator, 0, was_sold)

        for number, was_sold in enumerate(sold):
            row = first + number
            j = episodes.classes[row]
            price = episodes.prices[row]
            cost = cost_of(simulator.network.usage, j, duals)
            surplus = max(price - cost, 0.0)
            shortfall = max(cost - price, 0.0)
            cell = (time_bin(episodes.times[row]), j)
            if not math.isnan(episodes.cancelled[row]):
                if not was_sold:
                    causes["missed_fees"] += price * self.terms.fees[j]
            elif not was_sold:
                sums.breakdown.wrong_rejects[cell] += surplus
            else:
                denied = self.denied[number]
                sums.breakdown.wrong_accepts[cell] += (1.0 - denied) * shortfall
                causes["turned_away"] += denied * (price * self.terms.penalties[j] + surplus)
                # The books still count the capacity of those turned away as taken.
                causes["empty_capacity"] += denied * cost
        causes["empty_capacity"] += total_worth(duals, simulator.books.remaining[0])

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return float(episodes.cancelled[at])
