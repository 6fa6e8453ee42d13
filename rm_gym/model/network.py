"""A problem's prices, capacities and usage, in the sparse form that kernels read.

Most classes use few resources, so the usage matrix is stored as a list of its non-zero *entries*,
class by class. Say that class 0 takes 1 of resource 0, and class 1 takes 2 each of resources 0 and
3. Then `resources` is [0, 0, 3], `amounts` is [1, 2, 2], and `starts` is [0, 1, 3].
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling import inline
from rm_gym.support.arrays import Floats, Indices, frozen

# Three sales of 0.1 must fit a capacity of 0.3, although in floating point they do not quite.
FIT_TOLERANCE = 1e-9
_WIDEST_PADDING = 4  # If some class has more entries than this, padding costs more than it saves.


class Usage(NamedTuple):
    """The non-zero entries of the usage matrix, class by class."""

    starts: Indices  # [class + 1] the class's first entry
    resources: Indices  # [entry]
    amounts: Floats  # [entry] the units of that resource that one sale takes


@inline
def entry_span(usage: Usage, j: int) -> tuple[int, int]:
    """Return the first entry of class j and the one after its last, as `range` takes them."""
    return usage.starts[j], usage.starts[j + 1]


class Network(NamedTuple):
    """What a kernel needs to know of a problem in order to sell."""

    prices: Floats  # [class]
    capacities: Floats  # [resource]
    usage: Usage  # It is padded; see `sparse_usage`.


def sparse_usage(matrix: Floats, padded: bool = False) -> Usage:
    """Return the sparse form of a matrix of [resource, class].

    If `padded`, and all classes have few entries, zeros are added until all have equally many. The
    processor can then predict the length of a loop over a random class's entries.
    """
    is_listed = matrix > 0
    entry_counts = is_listed.sum(axis=0)
    if padded and entry_counts.max() <= _WIDEST_PADDING:
        missing = entry_counts.max() - entry_counts
        zeros_so_far = np.cumsum(~is_listed, axis=0)
        is_listed |= zeros_so_far <= missing
    classes, resources = np.nonzero(is_listed.T)
    starts = np.searchsorted(classes, np.arange(matrix.shape[1] + 1))
    return Usage(
        starts=frozen(starts.astype(np.uint32)),
        resources=frozen(resources.astype(np.uint32)),
        amounts=frozen(matrix[resources, classes]),
    )


def entry_classes(usage: Usage) -> Indices:
    """Return the class of each entry."""
    classes = np.arange(len(usage.starts) - 1, dtype=np.uint32)
    return np.repeat(classes, np.diff(usage.starts))


@inline
def cost_of(usage: Usage, j: int, unit_prices: Floats) -> float:
    """Return what the resources of one sale of class j cost, at a price per unit of each."""
    cost = 0.0
    for entry in range(*entry_span(usage, j)):
        cost += usage.amounts[entry] * unit_prices[usage.resources[entry]]
    return cost


@inline
def total_worth(prices: Floats, quantities: Floats) -> float:
    """Return the sum of the prices times the quantities.

    Revenue and hindsight are both summed here, so equal sales give a regret of exactly 0.
    """
    total = 0.0
    for j in range(len(prices)):
        total += prices[j] * quantities[j]
    return total


@inline
def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    """Copy the source to the start of the target. Assigning to a slice might allocate."""
    for index in range(len(source)):
        target[index] = source[index]
