"""The price that a request shows where capacity comes back.

An episode's price for a request is for its class's mean duration. If durations are known, the
request shows its own, and the price for all of it: a price of 10 for a mean of 0.1 becomes 25 for a
duration of 0.25. If they are hidden, it shows the mean and the price for that.
"""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, request_row
from rm_gym.support.arrays import Floats


@by_reference
class TimedPrices(NamedTuple):
    """The `Pricing` that writes a duration into the books, and the price for that duration."""

    mean_durations: Floats  # [class]
    knows_durations: bool

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        books = simulator.books
        row = request_row(simulator, lane)
        books.price[lane] = simulator.episodes.prices[row]
        books.duration[lane] = self.mean_durations[j]
        if self.knows_durations:
            books.duration[lane] = simulator.episodes.durations[row]
            books.price[lane] *= books.duration[lane] / self.mean_durations[j]
        books.requests[lane, j] += 1.0

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        simulator.books.sold[lane, simulator.books.number[lane]] = sold

    def earned(self, simulator: Simulator, lane: int) -> float:
        return float(simulator.totals[lane]["revenue"])  # `Finishing` adds each sale to it.
