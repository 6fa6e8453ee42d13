"""A problem's prices, capacities and usage in the sparse form that kernels read."""

from typing import NamedTuple

import numpy as np

from rm_gym.support.arrays import Floats, Indices, frozen
from rm_gym.support.jit import inline


class Usage(NamedTuple):
    """The non-zero entries of the usage matrix, class by class."""

    starts: Indices  # [class + 1]
    resources: Indices  # [entry]
    amounts: Floats  # [entry]


class Network(NamedTuple):
    prices: Floats
    capacities: Floats
    usage: Usage


def sparse_usage(matrix: Floats) -> Usage:
    classes, resources = np.nonzero(matrix.T)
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
    for entry in range(usage.starts[j], usage.starts[j + 1]):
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
def copy_into(target: Floats, source: Floats) -> None:
    """`target[:] = source`, which kernels cannot write because it may allocate."""
    for index in range(len(source)):
        target[index] = source[index]
