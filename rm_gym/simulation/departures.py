"""When the sales on hand will leave, kept as a binary heap with the soonest departure first.

A heap is an array in which node n leaves no later than its children, 2n + 1 and 2n + 2. The caller
keeps count of its entries. Nodes are cast to unsigned integers, so that compiled code skips the
test for negative indices.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.support.arrays import Ints, Records

# A departure holds when a sale leaves, the number of its request in the episode, and its class.
DEPARTURE = np.dtype([("time", np.float64), ("number", np.uint32), ("class", np.uint32)])


@by_reference
class Departures(NamedTuple):
    """A heap of departures for each lane."""

    heaps: Records  # [lane, node] of DEPARTURE
    counts: Ints  # [lane] how many nodes of its heap are in use


def new_departures(lanes: int, longest: int) -> Departures:
    """Return empty heaps, with room for every request of an episode of the `longest` length."""
    return Departures(
        heaps=np.zeros((lanes, longest), DEPARTURE),
        counts=np.zeros(lanes, np.int64),
    )


@inline
def push(heap: Records, size: int, time: float, number: int, j: int) -> None:
    """Add a departure to a heap that holds `size` entries before the call."""
    node = np.uint32(size)
    while node > 0:
        parent = np.uint32((node - 1) >> 1)
        if heap[parent]["time"] <= time:
            break
        heap[node] = heap[parent]
        node = parent
    heap[node]["time"] = time
    heap[node]["number"] = number
    heap[node]["class"] = j


@inline
def bring_forward(heap: Records, size: int, number: int, time: float) -> None:
    """Make the sale with this number leave by `time`, if it is still in the heap."""
    for node in range(size):
        if heap[node]["number"] == number and time < heap[node]["time"]:
            # `push` lets the entry rise from this node, and leaves the later nodes alone.
            push(heap, node, time, number, heap[node]["class"])
            break


@inline
def pop(heap: Records, size: int) -> None:
    """Remove the soonest departure, `heap[0]`, so that `size` entries are left after the call."""
    last = heap[np.uint32(size)]
    node = np.uint32(0)
    while 2 * node + 1 < size:
        left = np.uint32(2 * node + 1)
        # The sooner child is found by arithmetic, since the processor could not predict a branch.
        # A right child just past the end can be read safely: it is `last`.
        is_right_sooner = heap[np.uint32(left + 1)]["time"] < heap[left]["time"]
        has_right = left + 1 < size
        child = np.uint32(left + (is_right_sooner & has_right))
        if last["time"] <= heap[child]["time"]:
            break
        heap[node] = heap[child]
        node = child
    heap[node] = last
