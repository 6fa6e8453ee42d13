"""What the seller knows of the episodes in progress. A lane is one of those."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling import by_reference, inline
from rm_gym.support.arrays import Floats, Ints, Records

DEPARTURE = np.dtype([("time", np.float64), ("number", np.uint32), ("class", np.uint32)])


@by_reference
class Books(NamedTuple):
    """The first axis is the lane. At the end the time is 1 and the class is past the last."""

    number: Ints  # of the request, within its episode
    time: Floats
    customer_class: Ints
    price: Floats
    duration: (
        Floats  # the class's mean where it is hidden; infinite where capacity never comes back
    )
    action_mask: NDArray[np.int8]  # 1, and whether the request can be sold
    remaining: Floats  # capacity less the bookings on hand
    sales: Floats  # by class, whether they have left or not
    booked: Floats  # by class, on hand; the same array where nobody leaves
    requests: Floats  # by class, the present one included; empty unless they are counted
    # Only where durations are known:
    departures: Records  # [lane, place] of DEPARTURE, for the sales on hand, in no order
    departure_counts: Ints


def new_books(resources: int, classes: int, lanes: int) -> Books:
    return Books(
        number=np.zeros(lanes, np.int64),
        time=np.zeros(lanes),
        customer_class=np.zeros(lanes, np.int64),
        price=np.zeros(lanes),
        duration=np.full(lanes, np.inf),
        action_mask=np.tile(np.array([1, 0], np.int8), (lanes, 1)),
        remaining=np.zeros((lanes, resources)),
        sales=(sales := np.zeros((lanes, classes))),
        booked=sales,
        requests=np.zeros((lanes, 0)),
        departures=np.zeros((lanes, 0), DEPARTURE),
        departure_counts=np.zeros(lanes, np.int64),
    )


@inline
def has_request(books: Books, lane: int) -> bool:
    return bool(books.customer_class[lane] < books.sales.shape[1])
