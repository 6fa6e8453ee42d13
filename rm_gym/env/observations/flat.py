"""The "flat" observation.

For L resources and J classes, the vector holds these numbers in order:

| Length | Content |
|---|---|
| L | The share of each capacity left. |
| 1 | The time to go. |
| J | The one-hot class, which is all zeros once the episode is over. |
| any | The extras, which the kind of problem adds. |
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import unsigned
from rm_gym.kinds import Kind, kind_of
from rm_gym.kinds.shared.extras import Extras
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import TINY, Floats, Ints, Singles, frozen


@by_reference
class FlatObserver(NamedTuple):
    """The `Observer` that writes "flat" vectors."""

    inverse_capacities: Floats  # [resource] 1 over its capacity
    extras: Extras
    free_capacity: Floats  # [resource] work space, which the extras need and "flat" does not show

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        extras_start = write_state(self.inverse_capacities, books, lanes, out)
        for row in range(len(lanes)):
            extras = out[row][extras_start:]
            self.extras.write_extras(books, unsigned(lanes[row]), extras, self.free_capacity)


def new_flat_observer(kind: Kind) -> FlatObserver:
    return FlatObserver(
        inverse_capacities=inverse_capacities_of(kind.forecast),
        extras=kind.new_extras(),
        free_capacity=np.zeros(kind.forecast.num_resources),
    )


def inverse_capacities_of(problem: Problem) -> Floats:
    return frozen(1.0 / np.maximum(problem.capacities, TINY))


def state_ranges(problem: Problem) -> list[tuple[float, float]]:
    """Return the lowest and the highest value of each number that `write_state` writes."""
    lowest_share = 0.0 - kind_of(problem).overbooking  # A plain minus would turn 0 into -0.0.
    shares_left = [(lowest_share, 1.0)] * problem.num_resources
    time_to_go = [(0.0, 1.0)]
    one_hot_class = [(0.0, 1.0)] * problem.num_classes
    return shares_left + time_to_go + one_hot_class


@inline
def write_state(inverse_capacities: Floats, books: Books, lanes: Ints, out: Singles) -> int:
    """Begin each lane's row with the shares left, the time to go and the class, and zero the rest.

    Return the length of that beginning.
    """
    resources = len(inverse_capacities)
    classes = books.sales.shape[1]
    # One loop over all cells is faster than one for each short row.
    cells = out.flat
    for cell in range(out.size):
        cells[cell] = 0.0

    # Indices are unsigned, so that compiled code skips the test for negative ones.
    for row in range(len(lanes)):
        lane = unsigned(lanes[row])
        vector = out[row]
        for resource in range(resources):
            vector[resource] = books.remaining[lane, resource] * inverse_capacities[resource]
        vector[unsigned(resources)] = 1.0 - books.time[lane]
        if books.customer_class[lane] < classes:
            vector[unsigned(resources + 1 + books.customer_class[lane])] = 1.0
    return int(resources + 1 + classes)
