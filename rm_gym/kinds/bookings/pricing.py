"""What a request pays among real bookings: a price of its own."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, position


@by_reference
class OwnPrices(NamedTuple):
    """Each request is on record."""

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        simulator.books.price[lane] = simulator.episodes.prices[position(simulator, lane)]
        simulator.books.requests[lane, j] += 1.0

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        simulator.books.sold[lane, simulator.books.number[lane]] = sold

    def earned(self, simulator: Simulator, lane: int) -> float:
        span, total = simulator.spans[lane], 0.0
        for number in range(span["count"]):
            total += (
                simulator.episodes.prices[span["first"] + number]
                * simulator.books.sold[lane, number]
            )
        return total
