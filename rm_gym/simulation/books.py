"""What the seller knows of the episodes in progress. A lane is one of those."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling import by_reference, inline
from rm_gym.support.arrays import Floats, Ints


@by_reference
class Books(NamedTuple):
    """The first axis is the lane. At the end the time is 1 and the class is past the last."""

    number: Ints  # of the request, within its episode
    time: Floats
    customer_class: Ints
    price: Floats
    action_mask: NDArray[np.int8]  # 1, and whether the request can be sold
    remaining: Floats  # capacity less the bookings on hand
    sales: Floats  # by class, whether they have left or not
    booked: Floats  # by class, on hand; the same array where nobody leaves
    requests: Floats  # by class, the present one included; empty unless they are counted


def new_books(resources: int, classes: int, lanes: int) -> Books:
    return Books(
        number=np.zeros(lanes, np.int64),
        time=np.zeros(lanes),
        customer_class=np.zeros(lanes, np.int64),
        price=np.zeros(lanes),
        action_mask=np.tile(np.array([1, 0], np.int8), (lanes, 1)),
        remaining=np.zeros((lanes, resources)),
        sales=(sales := np.zeros((lanes, classes))),
        booked=sales,
        requests=np.zeros((lanes, 0)),
    )


@inline
def has_request(books: Books, lane: int) -> bool:
    return bool(books.customer_class[lane] < books.sales.shape[1])
