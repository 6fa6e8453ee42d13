"""Leaving by finishing: a sale pays evenly while it holds its resources."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.model.episodes import Episodes
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import span
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.simulation.departures import pop, push
from rm_gym.simulation.simulator import Simulator, class_of, position
from rm_gym.support.arrays import Floats, frozen


@by_reference
class Finishing(NamedTuple):
    departure_rates: Floats  # [class]
    earning: Floats  # [lane] what the sales on hand pay per time

    def open_sales(self, simulator: Simulator, lane: int) -> None:
        for j in range(len(self.departure_rates)):
            simulator.books.booked[lane, j] = 0.0
        simulator.departures.counts[lane], self.earning[lane], simulator.totals[lane]["revenue"] = (
            0,
            0.0,
            0.0,
        )

    def take(self, simulator: Simulator, lane: int, sold: bool) -> float:
        if sold:
            books, episodes, at = simulator.books, simulator.episodes, position(simulator, lane)
            j, end = class_of(books, lane), books.time[lane] + episodes.durations[at]
            push(
                simulator.departures.heaps[lane],
                simulator.departures.counts[lane],
                end,
                books.number[lane],
                j,
            )
            simulator.departures.counts[lane] += 1
            books.booked[lane, j] += 1.0
            rate = episodes.prices[at] * self.departure_rates[j]
            self.earning[lane] += rate
            simulator.totals[lane]["revenue"] += rate * time_held(episodes, at)
        return 0.0

    def pass_time(self, simulator: Simulator, lane: int, time: float) -> float:
        books, heap, usage = (
            simulator.books,
            simulator.departures.heaps[lane],
            simulator.network.usage,
        )
        now, money = books.time[lane], 0.0
        while simulator.departures.counts[lane] > 0 and heap[0]["time"] <= time + SAME_TIME:
            j, end = heap[0]["class"], min(heap[0]["time"], time)
            at = np.uint32(simulator.spans[lane]["first"] + heap[0]["number"])
            money, now = money + self.earning[lane] * (end - now), end
            simulator.departures.counts[lane] -= 1
            left = self.earning[lane] - simulator.episodes.prices[at] * self.departure_rates[j]
            self.earning[lane] = left if simulator.departures.counts[lane] > 0 else 0.0
            books.booked[lane, j] -= 1.0
            for entry in range(*span(usage, j)):
                resource = usage.resources[entry]
                free = books.remaining[lane, resource] + usage.amounts[entry]
                books.remaining[lane, resource] = min(free, simulator.network.capacities[resource])
            pop(heap, simulator.departures.counts[lane])
        return float(money + self.earning[lane] * (time - now))

    def settle(self, simulator: Simulator, lane: int) -> float:
        simulator.books.duration[lane] = 0.0
        return 0.0


def new_finishing(problem: Problem, lanes: int) -> Finishing:
    return Finishing(frozen(1 / mean_durations(problem)), np.zeros(lanes))


@inline
def time_held(episodes: Episodes, at: int) -> float:
    """Until time 1."""
    return float(min(episodes.durations[at], 1.0 - episodes.times[at]))
