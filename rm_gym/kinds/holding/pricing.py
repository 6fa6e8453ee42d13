"""What a request pays where capacity comes back: a price for the time that it holds it."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, position
from rm_gym.support.arrays import Floats


@by_reference
class TimedPrices(NamedTuple):
    """A price is for the request's duration or, where that is hidden, for its class's mean."""

    means: Floats  # [class]
    is_known: bool

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        books, at = simulator.books, position(simulator, lane)
        books.price[lane], books.duration[lane] = simulator.episodes.prices[at], self.means[j]
        if self.is_known:
            books.duration[lane] = simulator.episodes.durations[at]
            books.price[lane] *= books.duration[lane] / self.means[j]
        books.requests[lane, j] += 1.0

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        simulator.books.sold[lane, simulator.books.number[lane]] = sold

    def earned(self, simulator: Simulator, lane: int) -> float:
        return float(simulator.totals[lane]["revenue"])  # `Finishing` adds each sale to it.
