"""Leaving by cancellation, and turning customers away at the end."""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import signed, unsigned
from rm_gym.lp.items import Items, add_request, new_items, solve_items, take_share
from rm_gym.model.marks import NO_SHOW
from rm_gym.model.net import Terms, terms_of
from rm_gym.model.network import FIT_TOLERANCE, span
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.simulation.departures import pop, push
from rm_gym.simulation.simulator import Simulator, class_of, position, total_left
from rm_gym.support.arrays import Floats

_TOKEN = 1e-9  # A request that pays nothing is still served where there is room.


@by_reference
class Cancelling(NamedTuple):
    terms: Terms
    items: Items
    denied: Floats  # [number] the share that was turned away, in the episode settled last

    def open_sales(self, simulator: Simulator, lane: int) -> None:
        for resource, capacity in enumerate(simulator.network.capacities):
            simulator.room[lane, resource] = capacity + self.terms.allowances[resource]
        for j in range(len(self.terms.fees)):
            simulator.books.booked[lane, j] = 0.0
        simulator.totals[lane]["cancellations"] = simulator.departures.counts[lane] = 0

    def take(self, simulator: Simulator, lane: int, sold: bool) -> float:
        books, j = simulator.books, class_of(simulator.books, lane)
        _count(self, simulator, lane, j, 1.0 * sold)
        cancelled = simulator.episodes.cancelled[position(simulator, lane)]
        if sold & (cancelled < NO_SHOW):
            push(
                simulator.departures.heaps[lane],
                simulator.departures.counts[lane],
                cancelled,
                books.number[lane],
                j,
            )
            simulator.departures.counts[lane] += 1
        return float(books.price[lane] * sold)

    def pass_time(self, simulator: Simulator, lane: int, time: float) -> float:
        heap, money = simulator.departures.heaps[lane], 0.0
        while simulator.departures.counts[lane] > 0 and heap[0]["time"] <= time:
            money -= _cancel(self, simulator, lane, heap[0]["number"], heap[0]["class"])
            simulator.departures.counts[lane] -= 1
            pop(heap, simulator.departures.counts[lane])
        return money

    def settle(self, simulator: Simulator, lane: int) -> float:
        return -_settle(self, simulator, signed(lane))


def new_cancelling(problem: Problem, longest: int) -> Cancelling:
    items = new_items(problem, longest, has_own_prices(problem))
    return Cancelling(terms_of(problem), items, np.zeros(longest))


@inline
def _count(part: Cancelling, simulator: Simulator, lane: int, j: int, change: float) -> None:
    books, usage = simulator.books, simulator.network.usage
    books.booked[lane, j] += change
    for entry in range(*span(usage, j)):
        resource = usage.resources[entry]
        left = books.remaining[lane, resource] - change * usage.amounts[entry]
        least, most = 0.0 - part.terms.allowances[resource], simulator.network.capacities[resource]
        books.remaining[lane, resource] = min(max(left, least), most)


@inline
def _cancel(part: Cancelling, simulator: Simulator, lane: int, number: int, j: int) -> float:
    """Free a booking's capacity, and return its refund."""
    usage = simulator.network.usage
    _count(part, simulator, lane, j, -1.0)
    for entry in range(*span(usage, j)):
        simulator.room[lane, usage.resources[entry]] += usage.amounts[entry]
    simulator.totals[lane]["cancellations"] += 1.0
    price = simulator.episodes.prices[simulator.spans[lane]["first"] + number]
    return float(price * (1.0 - part.terms.fees[j]))


@kernel
def _settle(part: Cancelling, simulator: Simulator, lane: int) -> float:
    """Refund the no-shows, turn away the mix that costs least, and return what both cost."""
    terms, total, usage = part.terms, simulator.totals[lane], simulator.network.usage
    episodes, first = simulator.episodes, simulator.spans[lane]["first"]
    classes, prices, cancelled = (
        episodes.classes[first:],
        episodes.prices[first:],
        episodes.cancelled[first:],
    )
    sold, paid = simulator.books.sold[lane, : simulator.spans[lane]["count"]], 0.0
    for number in range(len(sold)):
        if sold[number] & (cancelled[number] == NO_SHOW):
            paid += _cancel(part, simulator, lane, unsigned(number), classes[number])
    is_overbooked, empty, revenue, turned_away = False, total_left(simulator, lane), 0.0, 0.0
    for resource, capacity in enumerate(simulator.network.capacities):
        is_overbooked |= simulator.books.remaining[lane, resource] < -FIT_TOLERANCE * capacity
    if is_overbooked:
        part.items.filled[0] = 0
        for number in range(len(sold)):
            if sold[number] & math.isnan(cancelled[number]):
                value = prices[number] * (1.0 + terms.penalties[classes[number]])
                add_request(part.items, number, classes[number], max(value, _TOKEN))
        solve_items(part.items, simulator.network.capacities)
    for number in range(len(sold)):
        j, stays = classes[number], sold[number] & math.isnan(cancelled[number])
        denied = 1.0 - take_share(part.items, number) if is_overbooked & stays else 0.0
        kept = 1.0 - denied * (1.0 + terms.penalties[j]) if stays else terms.fees[j] * sold[number]
        revenue, part.denied[number] = revenue + prices[number] * kept, denied
        if denied != 0.0:
            paid, turned_away = paid + prices[number] * (1.0 - kept), turned_away + denied
            for entry in range(*span(usage, j)):
                empty += denied * usage.amounts[entry]
    total["revenue"], total["turned_away"], total["empty"] = revenue, turned_away, max(empty, 0.0)
    return paid
