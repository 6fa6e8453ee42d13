"""The "advantage" reward as the tables reckon it, where no futures are played out."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.env.observations.portable.features import (
    BY_NAME,
    FEATURES,
    excess_of,
    seen_in,
)
from rm_gym.env.observations.portable.selling_out import SellingOut
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Singles, working_copy


@by_reference
class Advised(NamedTuple):
    observer: SellingOut
    vector: Singles

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        price = simulator.books.price[lane]
        self.observer.describe(seen_in(simulator.books, lane), self.vector)
        features = self.vector.view(BY_NAME)[0]
        excess = max(excess_of(features["table_margin"]), -0.9)
        decide(simulator, lane, accepted)
        if accepted == (excess > 0.0):
            return 0.0
        return float(-price * features["stay_chance"] * 2.0 * abs(excess) / (1.0 + excess))


def advised(observer: object) -> Advised | None:
    """Only where its tables count the risk of overbooking, and the volume is known."""
    if (
        not isinstance(observer, SellingOut)
        or observer.lp.has_volume
        or not observer.headroom.any()
    ):
        return None
    vector = np.zeros(len(FEATURES), np.float32)
    return Advised(working_copy(observer), vector) if len(observer.tables.values) else None
