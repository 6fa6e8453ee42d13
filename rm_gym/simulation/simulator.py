"""The one story of an episode, for the env, the vector env and the harness.

A request arrives. If sold it takes capacity and pays. It may leave, which gives capacity back. At
time 1 the rest is settled. How it is priced and how it leaves are parts; `parts.py` chooses them.
"""

from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.model.episodes import Episodes
from rm_gym.model.network import Network, copy_into
from rm_gym.model.problem import SETTLED
from rm_gym.simulation.books import Books
from rm_gym.simulation.selling import book, fits
from rm_gym.support.arrays import Floats, Records

SPAN = np.dtype([("first", np.uint32), ("count", np.uint32)])
TOTAL = np.dtype([(name, np.float64) for name in ("revenue", *SETTLED)])


@by_reference
class Simulator(NamedTuple):
    """Episodes in progress, with their futures. Policies get only the `books`."""

    network: Network
    episodes: Episodes
    books: Books
    spans: Records  # [lane] of SPAN: its stretch of the episodes' requests
    room: Floats  # [lane, resource] what may still be sold; `remaining`, unless one can overbook
    totals: Records  # [lane] of TOTAL, once its episode is settled
    pricing: Any
    leaving: Any


@inline
def begin(simulator: Simulator, lane: int, first: int, count: int) -> None:
    """Start the episode whose `count` requests lie from `first` on."""
    books, span = simulator.books, simulator.spans[lane]
    span["first"], span["count"], books.number[lane] = first, count, 0
    copy_into(books.remaining[lane], simulator.network.capacities)
    for j in range(books.sales.shape[1]):
        books.sales[lane, j] = 0.0
    for j in range(books.requests.shape[1]):
        books.requests[lane, j] = 0.0
    simulator.leaving.open_sales(simulator, lane)
    _move_on(simulator, lane)


@inline
def decide(simulator: Simulator, lane: int, accepted: bool) -> float:
    """Decide the lane's request, and go on to the next. Returns the money taken on the way."""
    books, j = simulator.books, class_of(simulator.books, lane)
    sold = is_sold(books, lane, accepted)
    book(simulator.network.usage, j, sold, simulator.room[lane], books.sales[lane])
    simulator.pricing.record(simulator, lane, sold)
    money = simulator.leaving.take(simulator, lane, sold)
    books.number[lane] += 1
    return money + _move_on(simulator, lane)


@inline
def _move_on(simulator: Simulator, lane: int) -> float:
    """Show the next request, or settle. Returns the money taken until then."""
    books, at = simulator.books, position(simulator, lane)
    is_over = books.number[lane] == simulator.spans[lane]["count"]
    time = 1.0 if is_over else simulator.episodes.times[at]
    money = simulator.leaving.pass_time(simulator, lane, time)
    books.time[lane] = time
    if is_over:
        books.customer_class[lane], books.price[lane] = books.sales.shape[1], 0.0
        books.action_mask[lane, 1] = False
        return money + simulator.leaving.settle(simulator, lane)
    books.customer_class[lane] = j = simulator.episodes.classes[at]
    books.action_mask[lane, 1] = fits(simulator.network.usage, j, simulator.room[lane])
    simulator.pricing.quote(simulator, lane, j)
    return money


@inline
def is_sold(books: Books, lane: int, accepted: bool) -> bool:
    return bool(accepted & (books.action_mask[lane, 1] != 0))


@inline
def class_of(books: Books, lane: int) -> Any:
    """Unsigned, so that indexing with it skips the test for negative indices."""
    return np.uint32(books.customer_class[lane])


@inline
def position(simulator: Simulator, lane: int) -> Any:
    """Of the lane's request, among all the episodes'."""
    return np.uint32(simulator.spans[lane]["first"] + simulator.books.number[lane])


# What a way of pricing does:


# What a way of leaving does. The last three return the money that the seller takes.
