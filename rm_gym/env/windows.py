"""Copies of each lane's next few requests, laid out so that a step of many lanes reads them fast.

An episode's requests lie side by side, so a step of 1,024 lanes would read from 2,048 distant
places: a time and a class for each. That pushes everything else out of the processor's caches.

So once in every `WINDOW` steps, each lane's next `WINDOW` requests are copied into a column of a
table. A step then reads along one row of that table. The copies change no result, and a request
that has none, such as the first of an episode, is read from its episode.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import prefetch, unsigned
from rm_gym.simulation.simulator import Simulator, request_row, stored_request
from rm_gym.support.arrays import Floats, Indices, Ints

WINDOW = 16
_FEWEST_LANES = 256  # The requests of fewer lanes stay in the caches, so they get no copies.
_EMPTY = -WINDOW  # No request's number lies in a window that begins here.
_LANES_AHEAD = 4  # Copying asks for a lane's requests so many lanes before it reads them.
_TIMES_PER_CACHE_LINE = 8
# Rows whose length is a power of 2 would all compete for the same few places in a cache.
_ROW_PADDING = 16


@by_reference
class Windows(NamedTuple):
    """The `Feed` that reads a request from its lane's window, if it is there."""

    times: Floats  # [place in the window, lane]
    classes: Indices  # [place in the window, lane]
    first_numbers: Ints  # [lane] the number of the request at place 0
    steps: Ints  # [1] the steps so far

    def next_request(self, simulator: Simulator, lane: int) -> tuple[float, int]:
        place = simulator.books.number[lane] - self.first_numbers[lane]
        if 0 <= place < WINDOW:
            return self.times[place, lane], self.classes[place, lane]
        return stored_request(simulator, lane)


def new_windows(lanes: int) -> Windows:
    """Return an empty window for each lane."""
    shape = (WINDOW, lanes + _ROW_PADDING)
    return Windows(
        times=np.zeros(shape),
        classes=np.zeros(shape, np.uint32),
        first_numbers=np.full(lanes, _EMPTY),
        steps=np.zeros(1, np.int64),
    )


@inline
def empty_window(windows: Windows, lane: int) -> None:
    """Forget the lane's copies, before it begins another episode."""
    windows.first_numbers[lane] = _EMPTY


@inline
def prepare_step(windows: Windows, simulator: Simulator) -> None:
    """Count a step of all lanes, and fill their windows if the last filling is used up."""
    lanes = len(windows.first_numbers)
    if lanes >= _FEWEST_LANES and windows.steps[0] % WINDOW == 0:
        for lane in range(lanes):
            _prefetch_window(simulator, unsigned(min(lane + _LANES_AHEAD, lanes - 1)))
            _fill_window(windows, simulator, unsigned(lane))
    windows.steps[0] += 1


@inline
def _prefetch_window(simulator: Simulator, lane: int) -> None:
    row = request_row(simulator, lane)
    for offset in range(0, WINDOW + 1, _TIMES_PER_CACHE_LINE):
        prefetch(simulator.episodes.times, row + offset)
        prefetch(simulator.episodes.classes, row + offset)


@inline
def _fill_window(windows: Windows, simulator: Simulator, lane: int) -> None:
    """Copy the requests that follow the lane's waiting one."""
    first_number = simulator.books.number[lane] + 1
    first_row = request_row(simulator, lane) + 1
    requests_left = simulator.spans[lane]["count"] - first_number
    for place in range(min(WINDOW, requests_left)):
        row = unsigned(first_row + place)
        windows.times[place, lane] = simulator.episodes.times[row]
        windows.classes[place, lane] = simulator.episodes.classes[row]
    windows.first_numbers[lane] = first_number
