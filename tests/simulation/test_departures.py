import heapq

import numpy as np

from rm_gym.compiling import kernel
from rm_gym.simulation.departures import new_departures, pop, push


@kernel
def soonest_after_each(heap, times, out):
    """Push each time, or pop where it is negative."""
    size = 0
    for step, time in enumerate(times):
        if time >= 0:
            push(heap, size, time, step, 0)
            size += 1
        elif size > 1:
            size -= 1
            pop(heap, size)
        out[step] = heap[0]["time"]


def test_the_soonest_departure_is_always_first():
    times = np.append(0.5, np.random.default_rng(0).uniform(-0.8, 1, 500))
    reference, expected = [], []
    for time in times:
        if time >= 0:
            heapq.heappush(reference, time)
        elif len(reference) > 1:
            heapq.heappop(reference)
        expected.append(reference[0])
    found = np.zeros(len(times))
    soonest_after_each(new_departures(1, len(times)).heaps[0], times, found)
    assert found.tolist() == expected
