"""The "advantage" reward under overbooking, as the value tables reckon it.

No futures are played out. The tables advise selling if the price is above their cost. Following
that advice pays 0, and the other decision pays

    -(the chance of staying) × |price - cost|.

The cost is recovered from the feature "table_margin". With e = (price - cost) / (price + cost) its
excess, |price - cost| = price × 2 |e| / (1 + e).
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed, widened
from rm_gym.kinds.shared.features import FEATURES, Describer, excess_of, features_of
from rm_gym.kinds.shared.inventory_describer import InventoryDescriber
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Singles, working_copy

_LEAST_EXCESS = -0.9  # This caps the cost, which can be infinite, at 19 times the price.


@by_reference
class MarginAdvantage(NamedTuple):
    """The `Reward` that charges a decision the loss that the tables expect of it."""

    describer: InventoryDescriber
    vector: Singles  # [feature] work space

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        price = simulator.books.price[lane]
        self.describer.describe(simulator.books, signed(lane), self.vector)
        features = features_of(self.vector)
        excess = max(excess_of(widened(features["table_margin"])), _LEAST_EXCESS)
        decide(simulator, lane, accepted)
        tables_accept = excess > 0.0
        if accepted == tables_accept:
            return 0.0
        return float(-price * widened(features["stay_chance"]) * 2.0 * abs(excess) / (1.0 + excess))


def new_margin_advantage(describer: Describer) -> MarginAdvantage | None:
    """Return the reward if the tables count the risk of overbooking and the volume is known."""
    if not isinstance(describer, InventoryDescriber):
        return None
    counts_risk = len(describer.tables.values) > 0 and describer.headroom.any()
    if not counts_risk or describer.lp.has_uncertain_volume:
        return None
    return MarginAdvantage(working_copy(describer), np.zeros(len(FEATURES), np.float32))
