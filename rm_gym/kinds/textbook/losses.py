"""Where a policy lost its money in the textbook problem.

The episode is replayed with the regret reward, which charges each decision the hindsight revenue
that it gave up. The charge for a sale counts as a wrong accept, and any other as a wrong reject.
"""

import math
from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.model.episode_arrays import Episodes
from rm_gym.simulation.losses import LossSums, time_bin
from rm_gym.simulation.rewards import Reward
from rm_gym.simulation.simulator import Simulator
from rm_gym.support.arrays import Bools


@by_reference
class DecisionLosses(NamedTuple):
    """The `LossTracer` that sums the regret of each decision by its time and class."""

    regret: Reward  # which charges each decision the hindsight revenue that it gave up

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        books = simulator.books
        self.regret.follow(simulator, 0)
        for was_sold in sold:
            losses = sums.breakdown.wrong_accepts if was_sold else sums.breakdown.wrong_rejects
            # Paying moves the books on to the next request, so the cell is read first.
            cell = (time_bin(books.time[0]), books.customer_class[0])
            losses[cell] -= self.regret.pay(simulator, 0, was_sold)

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return math.nan
