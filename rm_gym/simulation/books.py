"""The books: all that the seller knows of the episodes in progress.

Several episodes can be in progress at once, as in a vector env. Each has a *lane*, which is its
index on the first axis of every array. Policies and observations read the books, and never the
simulator, so they cannot see the future.

A sale is *on hand* from its acceptance until it leaves, by cancelling or by finishing its stay.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling import by_reference, inline
from rm_gym.simulation.departures import Departures, new_departures
from rm_gym.support.arrays import Bools, Floats, Ints

ActionMask = NDArray[np.int8]  # Gymnasium's spaces take their masks in this type.


@by_reference
class Books(NamedTuple):
    """The request that waits in each lane, and what has been sold there.

    When an episode is over, its time is 1 and its class equals the number of classes.
    """

    # The waiting request:
    number: Ints  # [lane] its place within its episode, from 0
    time: Floats  # [lane]
    customer_class: Ints  # [lane]
    price: Floats  # [lane]
    duration: Floats  # [lane] the class's mean if hidden; infinite if capacity never comes back
    action_mask: ActionMask  # [lane, action] always 1 for rejecting; 1 for accepting if it fits

    # The sales so far:
    remaining: Floats  # [lane, resource] capacity less the sales on hand
    sales: Floats  # [lane, class] all sales, whether they have left or not
    booked: Floats  # [lane, class] the sales on hand; the very array `sales` if nobody leaves

    # A kind of problem that has no use for one of these leaves its second axis empty:
    requests: Floats  # [lane, class] the requests so far, the waiting one included
    sold: Bools  # [lane, number] the decision on each earlier request
    known_departures: Departures  # of the sales on hand, if the seller knows their durations


def new_books(resources: int, classes: int, lanes: int) -> Books:
    """Return the books of a textbook problem. Other kinds replace the arrays that they need."""
    sales = np.zeros((lanes, classes))
    only_rejecting = np.array([1, 0], np.int8)
    return Books(
        number=np.zeros(lanes, np.int64),
        time=np.zeros(lanes),
        customer_class=np.zeros(lanes, np.int64),
        price=np.zeros(lanes),
        duration=np.full(lanes, np.inf),
        action_mask=np.tile(only_rejecting, (lanes, 1)),
        remaining=np.zeros((lanes, resources)),
        sales=sales,
        booked=sales,
        requests=np.zeros((lanes, 0)),
        sold=np.zeros((lanes, 0), np.bool_),
        known_departures=new_departures(lanes, 0),
    )


def with_each_request(books: Books, longest: int) -> Books:
    """Return books that also count the requests by class, and keep the decision on each.

    `longest` is the most requests that an episode can have.
    """
    lanes = len(books.time)
    return books._replace(
        requests=np.zeros(books.sales.shape),
        sold=np.zeros((lanes, longest), np.bool_),
    )


@inline
def has_request(books: Books, lane: int) -> bool:
    """Say whether a request waits in the lane, so that its episode is not over."""
    classes = books.sales.shape[1]
    return bool(books.customer_class[lane] < classes)
