"""The regret reward where capacity comes back: revenue less hindsight, as both accrue.

A step lasts from one request to the next. It pays what the sales on hand earn in that time, less
what hindsight earns in it, so the rewards of an episode sum to minus its regret.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.kinds.holding.hindsight import MomentHindsight
from rm_gym.model.network import copy_into
from rm_gym.simulation.hindsight import best_in_hindsight
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Floats


@by_reference
class AccruedRegret(NamedTuple):
    """The `Reward` that pays a step's revenue less what hindsight earns during it."""

    hindsight: MomentHindsight
    accrued: Floats  # [lane, number] what hindsight earns from that request until the next

    def follow(self, simulator: Simulator, lane: int) -> None:
        first = signed(simulator.spans[lane]["first"])
        count = signed(simulator.spans[lane]["count"])
        best_in_hindsight(self.hindsight, simulator.episodes, first, count)
        copy_into(self.accrued[lane], self.hindsight.accrued[:count])

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        in_hindsight: float = self.accrued[lane, simulator.books.number[lane]]
        return decide(simulator, lane, accepted) - in_hindsight


def new_accrued_regret(hindsight: MomentHindsight, lanes: int) -> AccruedRegret:
    """Return the reward for so many lanes, which share the hindsight's LP."""
    return AccruedRegret(hindsight, accrued=np.zeros((lanes, len(hindsight.accrued))))
