"""The simulator: what happens in an episode, for the env, the vector env and `evaluate` alike.

1. `begin` starts an episode in a lane, and writes its first request into the books.
2. `decide` takes the decision on that request. If sold, the request takes capacity and pays.
3. Time passes until the next request. Sales may leave meanwhile, which gives capacity back.
4. After the last request the episode is *settled* at time 1: any overbooked customers are turned
   away, and the totals are written.

How a request is priced and how a sale leaves are parts, which the problem's kind chooses. A third
part, the feed, only says where in memory the next request is read.

A `Seller` does not know its next request when it decides one. So it calls the halves of `begin` and
`decide` by themselves: `open_books`, `apply_decision` and `move_on`.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import unsigned
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.network import Network, copy_into
from rm_gym.model.problem import Problem, network_of
from rm_gym.simulation.books import Books
from rm_gym.simulation.departures import Departures, new_departures
from rm_gym.simulation.selling import book_sale, fits
from rm_gym.support.arrays import Floats, Ints, Records

# Beside its revenue, an episode counts the sales that cancelled or did not show, the customers who
# were turned away, and the units of capacity that were left empty.
SETTLED_COUNTS = ("cancellations", "turned_away", "empty")
TOTAL = np.dtype([(name, np.float64) for name in ("revenue", *SETTLED_COUNTS)])
# An episode lies in `count` consecutive rows of an `Episodes`, from row `first` on.
SPAN = np.dtype([("first", np.uint32), ("count", np.uint32)])


class Pricing(Protocol):
    """The part that says what a request pays."""

    def quote(self, simulator: "Simulator", lane: int, j: int) -> None:
        """Write into the books the price of the request of class j that has just arrived."""

    def record(self, simulator: "Simulator", lane: int, sold: bool) -> None:
        """Note the decision on the waiting request, if counting sales by class is not enough."""

    def earned(self, simulator: "Simulator", lane: int) -> float:
        """Return what the sales of the episode pay in all, if none of them is refunded."""


class Leaving(Protocol):
    """The part that says how sales leave.

    `take`, `pass_time` and `settle` return the money that the seller takes during the call. A
    refund or a penalty counts as negative.
    """

    def open_sales(self, simulator: "Simulator", lane: int) -> None:
        """Forget the lane's last episode."""

    def take(self, simulator: "Simulator", lane: int, sold: bool) -> float:
        """Follow up the decision on the waiting request, whose capacity is already taken."""

    def pass_time(self, simulator: "Simulator", lane: int, time: float) -> float:
        """Let all sales go that leave by this time, and give their capacity back."""

    def call_off(self, simulator: "Simulator", lane: int, number: int, time: float) -> None:
        """Make a sale leave by this time, although its episode says later or never.

        The caller must then pass that time. Only a `Seller` calls this method.
        """

    def settle(self, simulator: "Simulator", lane: int) -> float:
        """End the episode, and write its `totals`, whose revenue includes the money returned here.

        An episode without any request is settled as it begins, so no reward shows that money.
        """


class Feed(Protocol):
    """The part that reads requests from memory. Which one a simulator has affects only speed."""

    def next_request(self, simulator: "Simulator", lane: int) -> tuple[float, int]:
        """Return what `stored_request` returns."""


@by_reference
class DirectFeed(NamedTuple):
    """The `Feed` that reads each request from its episode."""

    def next_request(self, simulator: "Simulator", lane: int) -> tuple[float, int]:
        return stored_request(simulator, lane)


@by_reference
class Simulator(NamedTuple):
    """Episodes in progress, with their futures. Policies get only the `books`."""

    network: Network
    episodes: Episodes
    books: Books
    spans: Records  # [lane] of SPAN: the rows of `episodes` that the lane is playing
    room: Floats  # [lane, resource] what may still be sold; `remaining`, unless one can overbook
    departures: Departures  # of the sales on hand, whether the seller knows them or not
    totals: Records  # [lane] of TOTAL, once its episode is settled
    pricing: Pricing
    leaving: Leaving
    feed: Feed


def assemble_simulator(
    problem: Problem, episodes: Episodes, books: Books, pricing: Pricing, leaving: Leaving
) -> Simulator:
    """Return a simulator with these parts, no overbooking, and empty heaps of departures."""
    lanes = len(books.time)
    return Simulator(
        network=network_of(problem),
        episodes=episodes,
        books=books,
        spans=np.zeros(lanes, SPAN),
        room=books.remaining,
        departures=new_departures(lanes, 0),
        totals=np.zeros(lanes, TOTAL),
        pricing=pricing,
        leaving=leaving,
        feed=DirectFeed(),
    )


def longest_episode(episodes: Episodes) -> int:
    """Return the most requests in any of the episodes, and at least 1."""
    return max(int(np.diff(episodes.starts).max()), 1)


def sold_rows(simulator: Simulator, lane: int) -> Ints:
    """Return the rows of `episodes` that the lane has sold, if its books keep each decision."""
    books = simulator.books
    first = int(simulator.spans[lane]["first"])
    return first + np.flatnonzero(books.sold[lane, : books.number[lane]])


@inline
def begin(simulator: Simulator, lane: int, first: int, count: int) -> None:
    """Start the episode whose `count` requests lie from row `first` on."""
    open_books(simulator, lane, first, count)
    move_on(simulator, lane)


@inline
def decide(simulator: Simulator, lane: int, accepted: bool) -> float:
    """Decide the lane's request, go on to the next, and return the money taken on the way."""
    money = apply_decision(simulator, lane, accepted)
    simulator.books.number[lane] += 1
    return money + move_on(simulator, lane)


@inline
def open_books(simulator: Simulator, lane: int, first: int, count: int) -> None:
    """Give the lane these rows of `episodes`, its whole capacity, and no sales."""
    books = simulator.books
    span = simulator.spans[lane]
    span["first"] = first
    span["count"] = count
    books.number[lane] = 0
    copy_into(books.remaining[lane], simulator.network.capacities)
    for j in range(books.sales.shape[1]):
        books.sales[lane, j] = 0.0
    for j in range(books.requests.shape[1]):
        books.requests[lane, j] = 0.0
    simulator.leaving.open_sales(simulator, lane)


@inline
def apply_decision(simulator: Simulator, lane: int, accepted: bool) -> float:
    """Sell the waiting request if it is accepted and fits, and return what it pays at once."""
    books = simulator.books
    j = class_of(books, lane)
    sold = is_sold(books, lane, accepted)
    book_sale(simulator.network.usage, j, sold, simulator.room[lane], books.sales[lane])
    simulator.pricing.record(simulator, lane, sold)
    return simulator.leaving.take(simulator, lane, sold)


@inline
def move_on(simulator: Simulator, lane: int) -> float:
    """Let the request with the lane's number arrive, or settle if there is none.

    Return the money that is taken until then.
    """
    books = simulator.books
    is_over = books.number[lane] == simulator.spans[lane]["count"]
    if is_over:
        time = 1.0
        j = unsigned(books.sales.shape[1])
    else:
        time, j = simulator.feed.next_request(simulator, lane)
    money = simulator.leaving.pass_time(simulator, lane, time)
    books.time[lane] = time
    books.customer_class[lane] = j
    if is_over:
        books.price[lane] = 0.0
        books.action_mask[lane, 1] = False
        return money + simulator.leaving.settle(simulator, lane)
    books.action_mask[lane, 1] = fits(simulator.network.usage, j, simulator.room[lane])
    simulator.pricing.quote(simulator, lane, j)
    return money


@inline
def stored_request(simulator: Simulator, lane: int) -> tuple[float, int]:
    """Return the time and the class of the request whose number the lane has reached."""
    row = request_row(simulator, lane)
    return simulator.episodes.times[row], simulator.episodes.classes[row]


@inline
def is_sold(books: Books, lane: int, accepted: bool) -> bool:
    """Say whether the decision sells the waiting request, which must be accepted and must fit."""
    # `and` would branch on the decision, which the processor could not predict.
    return bool(accepted & (books.action_mask[lane, 1] != 0))


@inline
def class_of(books: Books, lane: int) -> Any:
    """Return the class of the waiting request.

    The class is unsigned, so that indexing with it skips the test for negative indices.
    """
    return np.uint32(books.customer_class[lane])


@inline
def request_row(simulator: Simulator, lane: int) -> Any:
    """Return the row of `simulator.episodes` that holds the waiting request, unsigned."""
    return np.uint32(simulator.spans[lane]["first"] + simulator.books.number[lane])


@inline
def total_left(simulator: Simulator, lane: int) -> float:
    """Return the capacity left in the lane, summed over the resources."""
    total = 0.0
    for resource in range(simulator.room.shape[1]):
        total += simulator.books.remaining[lane, resource]
    return total
