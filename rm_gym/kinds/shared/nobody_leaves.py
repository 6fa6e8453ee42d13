"""The way of leaving for a problem in which every sale keeps its capacity to the end."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, total_left


@by_reference
class NobodyLeaves(NamedTuple):
    """The `Leaving` in which a sale pays its whole price at once, and nothing is refunded."""

    def open_sales(self, simulator: Simulator, lane: int) -> None:
        pass

    def take(self, simulator: Simulator, lane: int, sold: bool) -> float:
        # A product, since the processor could not predict a branch on `sold`.
        return float(simulator.books.price[lane] * sold)

    def pass_time(self, simulator: Simulator, lane: int, time: float) -> float:
        return 0.0

    def call_off(self, simulator: Simulator, lane: int, number: int, time: float) -> None:
        pass

    def settle(self, simulator: Simulator, lane: int) -> float:
        total = simulator.totals[lane]
        total["revenue"] = simulator.pricing.earned(simulator, lane)
        total["empty"] = total_left(simulator, lane)
        return 0.0
