"""What the ways of leaving share, and the part for a problem in which nobody leaves."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.simulation.simulator import Simulator
from rm_gym.support.arrays import Records


@by_reference
class NobodyLeaves(NamedTuple):
    def open_sales(self, simulator: Simulator, lane: int) -> None:
        pass

    def take(self, simulator: Simulator, lane: int, sold: bool) -> float:
        return float(simulator.books.price[lane] * sold)

    def pass_time(self, simulator: Simulator, lane: int, time: float) -> float:
        return 0.0

    def settle(self, simulator: Simulator, lane: int) -> float:
        total = simulator.totals[lane]
        total["revenue"] = simulator.pricing.earned(simulator, lane)
        total["empty"] = total_left(simulator, lane)
        return 0.0


@inline
def total_left(simulator: Simulator, lane: int) -> float:
    total = 0.0
    for resource in range(simulator.room.shape[1]):
        total += simulator.books.remaining[lane, resource]
    return total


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
