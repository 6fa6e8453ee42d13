"""Where a policy lost its money among real bookings, by the duals of the hindsight LP."""

import math
from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.kinds.bookings.hindsight import RequestHindsight
from rm_gym.model.episodes import Episodes
from rm_gym.model.net import Terms
from rm_gym.model.network import cost_of, worth
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.losses import LossSums, time_bin
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Bools, Floats


@by_reference
class DualLosses(NamedTuple):
    """With y the duals of the hindsight LP, a staying request has the margin `price - y·usage`.

    Regret is the positive margins not sold, the negative ones served, y times the capacity left
    empty, the penalties and positive margins of those turned away, and the fees missed.
    """

    hindsight: RequestHindsight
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
