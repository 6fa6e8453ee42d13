"""How sales leave where capacity comes back: they finish, having paid evenly while they held it.

An episode's price for a request is for its class's mean duration, so a sale pays price / mean per
unit of time, until it finishes or until time 1. With a price of 10 and a mean of 0.1, a sale that
holds for 0.25 pays 25. If it was made at time 0.9, it pays only 10.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import signed, unsigned
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import entry_span
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.simulation.departures import bring_forward, pop, push
from rm_gym.simulation.selling import book_sale
from rm_gym.simulation.simulator import Simulator, class_of, request_row
from rm_gym.support.arrays import Floats, frozen


@by_reference
class Finishing(NamedTuple):
    """The `Leaving` of a problem with `holding`.

    The money of a step is what accrues during it. The episode's total revenue is summed apart from
    that, sale by sale, as hindsight sums what is on offer.
    """

    departure_rates: Floats  # [class] 1 / its mean duration
    earning_rates: Floats  # [lane] what the sales on hand pay per unit of time
    carried: int  # how many rows after the episode's requests are on hand when it begins

    def open_sales(self, simulator: Simulator, lane: int) -> None:
        for j in range(len(self.departure_rates)):
            simulator.books.booked[lane, j] = 0.0
        simulator.departures.counts[lane] = 0
        simulator.totals[lane]["revenue"] = 0.0
        self.earning_rates[lane] = 0.0
        if self.carried > 0:
            _take_up_carried_sales(self, simulator, signed(lane))

    def take(self, simulator: Simulator, lane: int, sold: bool) -> float:
        if sold:
            books = simulator.books
            j = class_of(books, lane)
            books.booked[lane, j] += 1.0
            _hold(self, simulator, lane, books.number[lane], request_row(simulator, lane), j)
        return 0.0

    def pass_time(self, simulator: Simulator, lane: int, time: float) -> float:
        books = simulator.books
        departures = simulator.departures
        heap = departures.heaps[lane]
        network = simulator.network
        now = books.time[lane]
        money = 0.0
        while departures.counts[lane] > 0 and heap[0]["time"] <= time + SAME_TIME:
            j = heap[0]["class"]
            row = unsigned(simulator.spans[lane]["first"] + heap[0]["number"])
            end = min(heap[0]["time"], time)
            money += self.earning_rates[lane] * (end - now)
            now = end

            departures.counts[lane] -= 1
            price_per_time = simulator.episodes.prices[row] * self.departure_rates[j]
            still_earning = self.earning_rates[lane] - price_per_time
            # Rounding errors must not go on earning once no sale is left.
            self.earning_rates[lane] = still_earning if departures.counts[lane] > 0 else 0.0
            books.booked[lane, j] -= 1.0
            for entry in range(*entry_span(network.usage, j)):
                resource = network.usage.resources[entry]
                free = books.remaining[lane, resource] + network.usage.amounts[entry]
                books.remaining[lane, resource] = min(free, network.capacities[resource])
            pop(heap, departures.counts[lane])
        return float(money + self.earning_rates[lane] * (time - now))

    def call_off(self, simulator: Simulator, lane: int, number: int, time: float) -> None:
        heap = simulator.departures.heaps[lane]
        row = simulator.spans[lane]["first"] + number
        if math.isinf(simulator.episodes.durations[row]):
            # A `Seller` gives every hidden duration as infinite. No entry of the heap is then ever
            # due, and only their count matters. So the sale takes the first, without a search.
            push(heap, 0, time, number, simulator.episodes.classes[row])
        else:
            bring_forward(heap, simulator.departures.counts[lane], number, time)

    def settle(self, simulator: Simulator, lane: int) -> float:
        simulator.books.duration[lane] = 0.0
        return 0.0


def new_finishing(problem: Problem, lanes: int, carried: int) -> Finishing:
    return Finishing(frozen(1 / mean_durations(problem)), np.zeros(lanes), carried)


@inline
def _hold(
    finishing: Finishing, simulator: Simulator, lane: int, number: int, row: int, j: int
) -> None:
    """Let the sale with this number, which is in this row, pay until it finishes."""
    episodes = simulator.episodes
    departures = simulator.departures
    end = simulator.books.time[lane] + episodes.durations[row]
    push(departures.heaps[lane], departures.counts[lane], end, number, j)
    departures.counts[lane] += 1
    price_per_time = episodes.prices[row] * finishing.departure_rates[j]
    finishing.earning_rates[lane] += price_per_time
    simulator.totals[lane]["revenue"] += price_per_time * time_held(episodes, row)


@kernel
def _take_up_carried_sales(finishing: Finishing, simulator: Simulator, lane: int) -> None:
    """Put the carried sales on hand at time 0. They count neither as requests nor as new sales."""
    books = simulator.books
    books.time[lane] = 0.0
    span = simulator.spans[lane]
    for number in range(span["count"], span["count"] + finishing.carried):
        row = span["first"] + number
        j = simulator.episodes.classes[row]
        book_sale(simulator.network.usage, j, True, books.remaining[lane], books.booked[lane])
        _hold(finishing, simulator, lane, number, row, j)


@inline
def time_held(episodes: Episodes, row: int) -> float:
    """Return for how long the request in this row would hold its resources before time 1."""
    return float(min(episodes.durations[row], 1.0 - episodes.times[row]))
