"""A problem's prices, capacities and usage in the sparse form that kernels read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling import inline
from rm_gym.support.arrays import Floats, Indices, frozen

# Three sales of 0.1 must fit a capacity of 0.3, although in floating point they do not quite.
FIT_TOLERANCE = 1e-9
_WIDEST_PADDING = 4


class Usage(NamedTuple):
    """The non-zero entries of the usage matrix, class by class."""

    starts: Indices  # [class + 1]
    resources: Indices  # [entry]
    amounts: Floats  # [entry]


@inline
def span(usage: Usage, j: int) -> tuple[int, int]:
    """The first entry of class j, and the one after its last."""
    return usage.starts[j], usage.starts[j + 1]


class Network(NamedTuple):
    prices: Floats
    capacities: Floats
    usage: Usage  # padded


def sparse_usage(matrix: Floats, padded: bool = False) -> Usage:
    """`padded` adds zeros so that, on a network of short routes, all classes have equally many
    entries. A loop over a random class's entries is then never mispredicted."""
    listed = matrix > 0
    counts = listed.sum(axis=0)
    if padded and counts.max() <= _WIDEST_PADDING:
        listed |= np.cumsum(~listed, axis=0) <= counts.max() - counts
    classes, resources = np.nonzero(listed.T)
    starts = np.searchsorted(classes, np.arange(matrix.shape[1] + 1))
    return Usage(
        frozen(starts.astype(np.uint32)),
        frozen(resources.astype(np.uint32)),
        frozen(matrix[resources, classes]),
    )


def entry_classes(usage: Usage) -> Indices:
    """The class of each entry."""
    return np.repeat(np.arange(len(usage.starts) - 1, dtype=np.uint32), np.diff(usage.starts))


@inline
def cost_of(usage: Usage, j: int, unit_prices: Floats) -> float:
    """What the resources of class j cost at `unit_prices`."""
    cost = 0.0
    for entry in range(*span(usage, j)):
        cost += usage.amounts[entry] * unit_prices[usage.resources[entry]]
    return cost


@inline
def worth(prices: Floats, quantities: Floats) -> float:
    """Revenue and hindsight both sum this way, so equal sales give a regret of exactly 0."""
    total = 0.0
    for j in range(len(prices)):
        total += prices[j] * quantities[j]
    return total


@inline
def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    """`target[:] = source`, which kernels cannot write because it may allocate."""
    for index in range(len(source)):
        target[index] = source[index]
