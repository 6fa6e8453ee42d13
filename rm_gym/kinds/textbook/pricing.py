"""What a request pays in the textbook problem: the price of its class."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.model.network import total_worth
from rm_gym.simulation.simulator import Simulator


@by_reference
class ClassPrices(NamedTuple):
    """The `Pricing` in which requests of a class are alike, so counting the sales is enough."""

    def quote(self, simulator: Simulator, lane: int, j: int) -> None:
        simulator.books.price[lane] = simulator.network.prices[j]

    def record(self, simulator: Simulator, lane: int, sold: bool) -> None:
        pass

    def earned(self, simulator: Simulator, lane: int) -> float:
        return total_worth(simulator.network.prices, simulator.books.sales[lane])
