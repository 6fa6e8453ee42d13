"""The "advantage" reward as the tables reckon it, where no futures are played out."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.kinds.shared.features import (
    BY_NAME,
    FEATURES,
    excess_of,
)
from rm_gym.kinds.shared.inventory_describer import InventoryDescriber
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Singles, working_copy


@by_reference
class MarginAdvantage(NamedTuple):
    observer: InventoryDescriber
    vector: Singles

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        price = simulator.books.price[lane]
        self.observer.describe(simulator.books, signed(lane), self.vector)
        features = self.vector.view(BY_NAME)[0]
        excess = max(excess_of(features["table_margin"]), -0.9)
        decide(simulator, lane, accepted)
        if accepted == (excess > 0.0):
            return 0.0
        return float(-price * features["stay_chance"] * 2.0 * abs(excess) / (1.0 + excess))


def new_margin_advantage(observer: object) -> MarginAdvantage | None:
    """Only where its tables count the risk of overbooking, and the volume is known."""
    if (
        not isinstance(observer, InventoryDescriber)
        or observer.lp.has_volume
        or not observer.headroom.any()
    ):
        return None
    vector = np.zeros(len(FEATURES), np.float32)
    return MarginAdvantage(working_copy(observer), vector) if len(observer.tables.values) else None
