"""How bookings leave: by cancelling, by not showing, or by being turned away at the end.

A sale pays its price at once. A cancellation frees its capacity, and refunds all but the fee. At
time 1 the no-shows are refunded likewise. If more customers come than fit, an LP chooses the mix to
serve that costs least. The others are *denied*: they get their price back, and the penalty on top.

With a price of 100, a fee of 0.2 and a penalty of 0.5, the seller keeps 100 from a customer who is
served, 20 from one who cancels, and -50 from one who is denied.

A request's time of cancellation is NaN if it stays. The arithmetic on booleans here, such as
`price * sold` and `&`, avoids branches that the processor could not predict.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel
from rm_gym.compiling.bits import signed, unsigned
from rm_gym.lp.items import Items, add_request, new_items, solve_items, take_share
from rm_gym.model.marks import NO_SHOW
from rm_gym.model.network import FIT_TOLERANCE, entry_span
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.model.terms import Terms, terms_of
from rm_gym.simulation.departures import pop, push
from rm_gym.simulation.simulator import Simulator, class_of, request_row, total_left
from rm_gym.support.arrays import Floats

_LEAST_VALUE = 1e-9  # With this value, a customer who pays nothing is served where there is room.


@by_reference
class Cancelling(NamedTuple):
    """The `Leaving` of a problem with cancellations.

    The simulator's `room` is what may still be booked, overbooking included. This part keeps the
    books' `remaining`, which is the capacity less the bookings on hand, and so may be negative.
    """

    terms: Terms
    items: Items  # the LP that chooses whom to serve
    denied: Floats  # [number] the share of each request turned away, in the episode settled last

    def open_sales(self, simulator: Simulator, lane: int) -> None:
        for resource, capacity in enumerate(simulator.network.capacities):
            simulator.room[lane, resource] = capacity + self.terms.allowances[resource]
        for j in range(len(self.terms.fees)):
            simulator.books.booked[lane, j] = 0.0
        simulator.totals[lane]["cancellations"] = 0
        simulator.departures.counts[lane] = 0

    def take(self, simulator: Simulator, lane: int, sold: bool) -> float:
        books = simulator.books
        departures = simulator.departures
        j = class_of(books, lane)
        _change_bookings(self, simulator, lane, j, 1.0 * sold)
        cancels_at = simulator.episodes.cancelled[request_row(simulator, lane)]
        if sold & (cancels_at < NO_SHOW):
            push(departures.heaps[lane], departures.counts[lane], cancels_at, books.number[lane], j)
            departures.counts[lane] += 1
        return float(books.price[lane] * sold)

    def pass_time(self, simulator: Simulator, lane: int, time: float) -> float:
        departures = simulator.departures
        heap = departures.heaps[lane]
        money = 0.0
        while departures.counts[lane] > 0 and heap[0]["time"] <= time:
            money -= _cancel(self, simulator, lane, heap[0]["number"], heap[0]["class"])
            departures.counts[lane] -= 1
            pop(heap, departures.counts[lane])
        return money

    def call_off(self, simulator: Simulator, lane: int, number: int, time: float) -> None:
        departures = simulator.departures
        j = simulator.episodes.classes[simulator.spans[lane]["first"] + number]
        push(departures.heaps[lane], departures.counts[lane], time, number, j)
        departures.counts[lane] += 1

    def settle(self, simulator: Simulator, lane: int) -> float:
        return -_settle(self, simulator, signed(lane))


def new_cancelling(problem: Problem, longest: int) -> Cancelling:
    """Return the part, with room for episodes of up to `longest` requests."""
    items = new_items(problem, longest, has_own_prices(problem))
    return Cancelling(terms_of(problem), items, denied=np.zeros(longest))


@inline
def _change_bookings(
    cancelling: Cancelling, simulator: Simulator, lane: int, j: int, change: float
) -> None:
    """Add 1, 0 or -1 bookings of class j to the books, and update the capacity that remains."""
    books = simulator.books
    usage = simulator.network.usage
    books.booked[lane, j] += change
    for entry in range(*entry_span(usage, j)):
        resource = usage.resources[entry]
        left = books.remaining[lane, resource] - change * usage.amounts[entry]
        # Rounding must not carry it beyond its range. Plain negation would make the least -0.0.
        least = 0.0 - cancelling.terms.allowances[resource]
        most = simulator.network.capacities[resource]
        books.remaining[lane, resource] = min(max(left, least), most)


@inline
def _cancel(cancelling: Cancelling, simulator: Simulator, lane: int, number: int, j: int) -> float:
    """Free a booking's capacity, and return its refund."""
    usage = simulator.network.usage
    _change_bookings(cancelling, simulator, lane, j, -1.0)
    for entry in range(*entry_span(usage, j)):
        simulator.room[lane, usage.resources[entry]] += usage.amounts[entry]
    simulator.totals[lane]["cancellations"] += 1.0
    price = simulator.episodes.prices[simulator.spans[lane]["first"] + number]
    return float(price * (1.0 - cancelling.terms.fees[j]))


@kernel
def _settle(cancelling: Cancelling, simulator: Simulator, lane: int) -> float:
    """End the episode and write its totals. Return what is paid to no-shows and to the denied."""
    terms = cancelling.terms
    usage = simulator.network.usage
    first = simulator.spans[lane]["first"]
    count = simulator.spans[lane]["count"]
    classes = simulator.episodes.classes[first:]
    prices = simulator.episodes.prices[first:]
    cancelled = simulator.episodes.cancelled[first:]
    sold = simulator.books.sold[lane, :count]

    # Refund the no-shows.
    paid_out = 0.0
    for number in range(len(sold)):
        if sold[number] & (cancelled[number] == NO_SHOW):
            paid_out += _cancel(cancelling, simulator, lane, unsigned(number), classes[number])

    # If too many came, choose whom to serve. Serving a customer saves the refund and the penalty.
    is_overbooked = _is_overbooked(simulator, lane)
    if is_overbooked:
        cancelling.items.item_count[0] = 0
        for number in range(len(sold)):
            if sold[number] & math.isnan(cancelled[number]):
                saving = prices[number] * (1.0 + terms.penalties[classes[number]])
                add_request(cancelling.items, number, classes[number], max(saving, _LEAST_VALUE))
        solve_items(cancelling.items, simulator.network.capacities)

    # Sum what the seller keeps of each price, in the order in which hindsight sums.
    revenue = 0.0
    turned_away = 0.0
    empty = total_left(simulator, lane)
    for number in range(len(sold)):
        j = classes[number]
        came = sold[number] & math.isnan(cancelled[number])
        denied = 1.0 - take_share(cancelling.items, number) if is_overbooked & came else 0.0
        kept = 1.0 - denied * (1.0 + terms.penalties[j]) if came else terms.fees[j] * sold[number]
        revenue += prices[number] * kept
        cancelling.denied[number] = denied
        if denied != 0.0:
            paid_out += prices[number] * (1.0 - kept)
            turned_away += denied
            for entry in range(*entry_span(usage, j)):
                empty += denied * usage.amounts[entry]

    totals = simulator.totals[lane]
    totals["revenue"] = revenue
    totals["turned_away"] = turned_away
    totals["empty"] = max(empty, 0.0)
    return paid_out


@inline
def _is_overbooked(simulator: Simulator, lane: int) -> bool:
    """Say whether the bookings on hand need more of some resource than there is."""
    for resource, capacity in enumerate(simulator.network.capacities):
        if simulator.books.remaining[lane, resource] < -FIT_TOLERANCE * capacity:
            return True
    return False
