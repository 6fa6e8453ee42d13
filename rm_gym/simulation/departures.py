"""When the sales on hand will leave, kept as a binary heap with the soonest departure first."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.support.arrays import Ints, Records

# When a sale leaves, the number of its request within the episode, and its class.
DEPARTURE = np.dtype([("time", np.float64), ("number", np.uint32), ("class", np.uint32)])


@by_reference
class Departures(NamedTuple):
    """A heap of departures for each lane."""

    heaps: Records  # [lane, place] of DEPARTURE
    counts: Ints  # [lane] how many places of its heap are in use


def new_departures(lanes: int, longest: int) -> Departures:
    """Return empty heaps, with room for every request of an episode of the `longest` length."""
    return Departures(np.zeros((lanes, longest), DEPARTURE), np.zeros(lanes, np.int64))


@inline
def push(heap: Records, size: int, time: float, number: int, j: int) -> None:
    """Add to a heap of so many DEPARTUREs, whose soonest is first."""
    node = np.uint32(size)
    while node > 0:
        parent = np.uint32((node - 1) >> 1)
        if heap[parent]["time"] <= time:
            break
        heap[node] = heap[parent]
        node = parent
    heap[node]["time"], heap[node]["number"], heap[node]["class"] = time, number, j


@inline
def pop(heap: Records, size: int) -> None:
    """Drop the soonest, which leaves `size`."""
    last, node = heap[np.uint32(size)], np.uint32(0)
    while 2 * node + 1 < size:
        child = np.uint32(2 * node + 1)
        is_second = (heap[np.uint32(child + 1)]["time"] < heap[child]["time"]) & (child + 1 < size)
        child = np.uint32(child + is_second)
        if last["time"] <= heap[child]["time"]:
            break
        heap[node] = heap[child]
        node = child
    heap[node] = last
