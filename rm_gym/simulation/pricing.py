"""What a request pays: the price of its class, its own, or one for its time."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.model.network import worth
from rm_gym.simulation.simulator import Simulator, position
from rm_gym.support.arrays import Bools, Floats


@by_reference
class ClassPrices(NamedTuple):
    """Requests of a class are alike, so counting the sales is enough."""

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        simulator.books.price[lane] = simulator.network.prices[j]

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        pass

    def earned(self, simulator: Simulator, lane: int) -> float:
        return worth(simulator.network.prices, simulator.books.sales[lane])


@by_reference
class OwnPrices(NamedTuple):
    """Each request is on record."""

    sold: Bools  # [lane, number]

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        simulator.books.price[lane] = simulator.episodes.prices[position(simulator, lane)]
        simulator.books.requests[lane, j] += 1.0

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        self.sold[lane, simulator.books.number[lane]] = sold

    def earned(self, simulator: Simulator, lane: int) -> float:
        span, total = simulator.spans[lane], 0.0
        for number in range(span["count"]):
            total += simulator.episodes.prices[span["first"] + number] * self.sold[lane, number]
        return total


@by_reference
class TimedPrices(NamedTuple):
    """A price is for the request's duration or, where that is hidden, for its class's mean."""

    sold: Bools  # [lane, number]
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
        self.sold[lane, simulator.books.number[lane]] = sold
