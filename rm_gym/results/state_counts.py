"""The kernels that find the state in which each request was decided, and count those states.

The states come from the simulator itself, which is told the recorded decisions. So they allow for
whatever gives capacity back, on every kind of problem.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, kernel
from rm_gym.results.state_grid import MOST_ROWS, MOST_TIME_BINS, StateGrid
from rm_gym.simulation.losses import time_bin
from rm_gym.simulation.simulator import Simulator, begin, class_of, decide
from rm_gym.support.arrays import Bools, Floats, Indices, Ints, Records

_GRID = np.dtype(list(StateGrid.__annotations__.items()))
_NOT_COUNTED = -1


@by_reference
class StateCounts(NamedTuple):
    """One policy's running counts for a few classes, each of which has a *slot* in the arrays."""

    slots: Ints  # [class] its slot, or _NOT_COUNTED
    grids: Records  # [slot] with the fields of `StateGrid`
    requests: Ints  # [slot, time bin, row] with room for the largest grid
    accepted: Ints  # [slot, time bin, row]


def new_state_counts(num_classes: int, grids: dict[int, StateGrid]) -> StateCounts:
    """Return counts of zero, with a slot for each class that has a grid, in their order."""
    slots = np.full(num_classes, _NOT_COUNTED)
    slots[list(grids)] = np.arange(len(grids))
    shape = (len(grids), MOST_TIME_BINS, MOST_ROWS)
    return StateCounts(
        slots=slots,
        grids=np.array(list(grids.values()), _GRID),
        requests=np.zeros(shape, np.int64),
        accepted=np.zeros(shape, np.int64),
    )


@kernel
def replay_capacity(
    simulator: Simulator, sold: Bools, resources: Ints, fitted: Bools, left: Floats
) -> None:
    """Replay the decisions `sold` on the requests of the simulator's episodes.

    Write into `fitted` whether each request fitted, and into `left` the capacity that it found on
    its class's entry of `resources`.
    """
    books = simulator.books
    starts = simulator.episodes.starts
    for episode in range(len(starts) - 1):
        first = starts[episode]
        last = starts[episode + 1]
        begin(simulator, 0, first, last - first)
        for request in range(first, last):
            left[request] = books.remaining[0, resources[class_of(books, 0)]]
            fitted[request] = books.action_mask[0, 1] != 0
            decide(simulator, 0, sold[request])


@kernel
def count_states(
    times: Floats, classes: Indices, sold: Bools, left: Floats, counts: StateCounts
) -> None:
    """Add the requests of the classes that have a slot, given what `replay_capacity` wrote."""
    for request in range(len(sold)):
        slot = counts.slots[classes[request]]
        if slot == _NOT_COUNTED:
            continue
        grid = counts.grids[slot]
        row = int((left[request] - grid["bottom"]) / grid["row_height"])
        row = min(max(row, 0), grid["rows"] - 1)  # Rounding must not carry it off the grid.
        cell = (slot, time_bin(times[request], grid["time_bins"]), row)
        counts.requests[cell] += 1
        counts.accepted[cell] += sold[request]
