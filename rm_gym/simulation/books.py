"""The one rule for selling, cancelling and settling real bookings.

The env, the vector env and every way of playing a policy go through `begin` and `decide`. A lane
is one episode in progress.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.lp.items import Items, add_request, new_items, solve_items, take_share
from rm_gym.model.cancellations import NO_CANCELLATIONS
from rm_gym.model.episodes import Episodes
from rm_gym.model.marks import NO_SHOW
from rm_gym.model.net import fees_of, penalties_of
from rm_gym.model.network import FIT_TOLERANCE, Usage
from rm_gym.model.problem import SETTLED, Problem, has_marks, usage_of
from rm_gym.simulation.selling import fits, sell
from rm_gym.support.arrays import Floats, Ints, Records, frozen
from rm_gym.support.jit import inline, kernel
from rm_gym.support.references import by_reference

REQUEST = np.dtype(
    [
        ("time", np.float64),
        ("price", np.float64),
        ("cancelled", np.float64),
        ("denied", np.float64),  # the share of it that was turned away
        ("planned", np.float64),  # the share of it that the best plan in hindsight serves
        ("class", np.uint32),
        ("heap", np.uint32),  # the lane's bookings that will cancel, soonest first
        ("sold", np.bool_),
    ],
    align=True,
)
CURSOR = np.dtype([(name, np.int64) for name in ("first", "count", "number", "pending")])
TOTAL = np.dtype([(name, np.float64) for name in ("revenue", *SETTLED)])


@by_reference
class Terms(NamedTuple):
    usage: Usage
    capacities: Floats
    allowances: Floats  # [resource] how far it may be overbooked
    fees: Floats  # [class]
    penalties: Floats  # [class]


@by_reference
class Books(NamedTuple):
    """What the seller knows, by lane. At the end the time is 1 and the class is past the last."""

    time: Floats
    customer_class: Ints
    price: Floats
    remaining: Floats  # capacity less the bookings on hand
    sales: Floats  # by class, cancelled or not
    booked: Floats  # by class, on hand
    requests: Floats  # by class, the present one included


@by_reference
class Desk(NamedTuple):
    """Episodes in progress, with their futures. Policies get only the `books`."""

    terms: Terms
    books: Books
    requests: Records  # of REQUEST
    cursors: Records  # [lane] of CURSOR: its stretch of the requests, and how far it is
    room: Floats  # [lane, resource] what may still be booked
    totals: Records  # [lane] of TOTAL, once its episode is settled
    items: Items


def new_desk(problem: Problem, lanes: int, requests: Records, longest: int) -> Desk:
    overbooking = (problem.cancellations or NO_CANCELLATIONS).overbooking
    allowances, classes = frozen(overbooking * problem.capacities), (lanes, problem.num_classes)
    books = Books(
        time=np.zeros(lanes),
        customer_class=np.zeros(lanes, np.int64),
        price=np.zeros(lanes),
        remaining=np.zeros((lanes, problem.num_resources)),
        sales=np.zeros(classes),
        booked=np.zeros(classes),
        requests=np.zeros(classes),
    )
    return Desk(
        Terms(
            usage_of(problem),
            problem.capacities,
            allowances,
            fees_of(problem),
            penalties_of(problem),
        ),
        books,
        requests,
        np.zeros(lanes, CURSOR),
        np.zeros((lanes, problem.num_resources)),
        np.zeros(lanes, TOTAL),
        new_items(problem, longest),
    )


def textbook_books(times: Floats, classes: Ints, remaining: Floats) -> Books:
    """Books over the state of a textbook problem, which has no use for the rest."""
    unused = np.zeros((len(times), 0))
    return Books(times, classes, np.zeros(len(times)), remaining, unused, unused, unused)


def as_records(problem: Problem, episodes: Episodes) -> Records:
    requests = np.zeros(len(episodes.times), REQUEST)
    requests["time"], requests["class"] = episodes.times, episodes.classes
    requests["price"] = episodes.prices if has_marks(problem) else problem.prices[episodes.classes]
    requests["cancelled"] = episodes.cancelled if has_marks(problem) else np.nan
    return requests


def desk_for(problem: Problem, episodes: Episodes, lanes: int) -> Desk:
    return new_desk(
        problem, lanes, as_records(problem, episodes), int(np.diff(episodes.starts).max())
    )


@inline
def has_request(books: Books, lane: int) -> bool:
    return bool(books.customer_class[lane] < books.sales.shape[1])


@inline
def can_book(desk: Desk, lane: int) -> bool:
    """Whether the lane has a request, and it fits within the limit on overbooking."""
    j = desk.books.customer_class[lane]
    return has_request(desk.books, lane) and fits(desk.terms.usage, j, desk.room[lane])


@kernel
def begin(desk: Desk, lane: int, first: int, count: int) -> None:
    """Start the episode whose `count` requests lie from `first` on."""
    books, cursor = desk.books, desk.cursors[lane]
    cursor["first"], cursor["count"], cursor["number"], cursor["pending"] = first, count, 0, 0
    for resource, capacity in enumerate(desk.terms.capacities):
        books.remaining[lane, resource] = capacity
        desk.room[lane, resource] = capacity + desk.terms.allowances[resource]
    for j in range(books.sales.shape[1]):
        books.sales[lane, j] = books.booked[lane, j] = books.requests[lane, j] = 0.0
    desk.totals[lane]["cancellations"] = 0.0
    _move_on(desk, lane)


@kernel
def decide(desk: Desk, lane: int, accepted: bool) -> float:
    """Decide the lane's request, and go on to the next. Returns the money taken on the way."""
    cursor = desk.cursors[lane]
    requests = desk.requests[cursor["first"] :]
    request, money = requests[cursor["number"]], 0.0
    request["denied"], j = 0.0, request["class"]
    request["sold"] = sell(desk.terms.usage, j, accepted, desk.room[lane], desk.books.sales[lane])
    if request["sold"]:
        money = request["price"]
        _count(desk.terms, desk.books, lane, j, 1.0)
        if request["cancelled"] < NO_SHOW:
            _push(requests, cursor["pending"], cursor["number"])
            cursor["pending"] += 1
    cursor["number"] += 1
    return money - _move_on(desk, lane)


@inline
def _move_on(desk: Desk, lane: int) -> float:
    """Show the next request, or settle. Returns what is paid out until then."""
    books, cursor = desk.books, desk.cursors[lane]
    requests, is_over = desk.requests[cursor["first"] :], cursor["number"] == cursor["count"]
    time, refunds = 1.0 if is_over else requests[cursor["number"]]["time"], 0.0
    while cursor["pending"] > 0 and requests[requests[0]["heap"]]["cancelled"] <= time:
        refunds += _cancel(desk, lane, cursor["first"] + requests[0]["heap"])
        cursor["pending"] -= 1
        _pop(requests, cursor["pending"])
    books.time[lane] = time
    if is_over:
        books.customer_class[lane], books.price[lane] = books.sales.shape[1], 0.0
        return refunds + _settle(desk, lane)
    request = requests[cursor["number"]]
    books.customer_class[lane], books.price[lane] = request["class"], request["price"]
    books.requests[lane, request["class"]] += 1.0
    return refunds


@inline
def _count(terms: Terms, books: Books, lane: int, j: int, change: float) -> None:
    books.booked[lane, j] += change
    for entry in range(terms.usage.starts[j], terms.usage.starts[j + 1]):
        resource = terms.usage.resources[entry]
        left = books.remaining[lane, resource] - change * terms.usage.amounts[entry]
        books.remaining[lane, resource] = min(
            max(left, 0.0 - terms.allowances[resource]), terms.capacities[resource]
        )


@inline
def _cancel(desk: Desk, lane: int, at: int) -> float:
    """Free a booking's capacity, and return its refund."""
    terms, request = desk.terms, desk.requests[at]
    j = request["class"]
    _count(terms, desk.books, lane, j, -1.0)
    for entry in range(terms.usage.starts[j], terms.usage.starts[j + 1]):
        desk.room[lane, terms.usage.resources[entry]] += terms.usage.amounts[entry]
    desk.totals[lane]["cancellations"] += 1.0
    return float(request["price"] * (1.0 - terms.fees[j]))


@kernel
def _settle(desk: Desk, lane: int) -> float:
    """Refund the no-shows, turn away the mix that costs least, and return what both cost."""
    terms, cursor, total, items = desk.terms, desk.cursors[lane], desk.totals[lane], desk.items
    requests, paid = desk.requests[cursor["first"] : cursor["first"] + cursor["count"]], 0.0
    for number, request in enumerate(requests):
        if request["sold"] and request["cancelled"] == NO_SHOW:
            paid += _cancel(desk, lane, cursor["first"] + number)
    is_overbooked, remaining = False, desk.books.remaining[lane]
    total["revenue"] = total["turned_away"] = empty = 0.0
    for resource, capacity in enumerate(terms.capacities):
        is_overbooked |= remaining[resource] < -FIT_TOLERANCE * capacity
        empty += remaining[resource]
    if is_overbooked:
        items.filled[0] = 0
        for number, request in enumerate(requests):
            if request["sold"] and math.isnan(request["cancelled"]):
                j = request["class"]
                # A request that pays nothing is still served where there is room.
                add_request(
                    items, number, j, max(request["price"] * (1.0 + terms.penalties[j]), _TOKEN)
                )
        solve_items(items, terms.capacities)
    for number, request in enumerate(requests):
        if request["sold"]:
            j, kept = request["class"], terms.fees[request["class"]]
            if math.isnan(request["cancelled"]):
                request["denied"] = denied = (
                    1.0 - take_share(items, number) if is_overbooked else 0.0
                )
                kept = 1.0 - denied * (1.0 + terms.penalties[j])
                paid += request["price"] * (1.0 - kept)
                total["turned_away"] += denied
                for entry in range(terms.usage.starts[j], terms.usage.starts[j + 1]):
                    empty += denied * terms.usage.amounts[entry]
            total["revenue"] += request["price"] * kept
    total["empty"] = max(empty, 0.0)
    return paid


_TOKEN = 1e-9


@inline
def _push(requests: Records, size: int, number: int) -> None:
    while size > 0:
        parent = requests[(size - 1) // 2]["heap"]
        if requests[parent]["cancelled"] <= requests[number]["cancelled"]:
            break
        requests[size]["heap"], size = parent, (size - 1) // 2
    requests[size]["heap"] = number


@inline
def _pop(requests: Records, size: int) -> None:
    """Drop the soonest, which leaves `size`."""
    last, node = requests[size]["heap"], 0
    while 2 * node + 1 < size:
        child = 2 * node + 1
        if child + 1 < size:
            times = requests[requests[child]["heap"]], requests[requests[child + 1]["heap"]]
            child += times[1]["cancelled"] < times[0]["cancelled"]
        if requests[last]["cancelled"] <= requests[requests[child]["heap"]]["cancelled"]:
            break
        requests[node]["heap"], node = requests[child]["heap"], child
    requests[node]["heap"] = last
