"""What a request pays among real bookings: a price of its own."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, request_row


@by_reference
class OwnPrices(NamedTuple):
    """The `Pricing` that reads each price from the episode, and so must record each decision."""

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        simulator.books.price[lane] = simulator.episodes.prices[request_row(simulator, lane)]
        simulator.books.requests[lane, j] += 1.0

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        simulator.books.sold[lane, simulator.books.number[lane]] = sold

    def earned(self, simulator: Simulator, lane: int) -> float:
        first = simulator.spans[lane]["first"]
        revenue = 0.0
        for number in range(simulator.spans[lane]["count"]):
            price = simulator.episodes.prices[first + number]
            # A product, since the processor could not predict a branch on the decision.
            revenue += price * simulator.books.sold[lane, number]
        return revenue
