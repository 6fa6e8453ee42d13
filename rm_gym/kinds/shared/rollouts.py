"""What the "advantage" rewards share that play a decision out over sampled futures."""

import math

import numpy as np

from rm_gym.compiling import inline
from rm_gym.support.arrays import Ints, Singles
from rm_gym.valuation.marginal_values import MarginalValues

FUTURES = 12  # Each decision is played out over so many futures.


@inline
def cost_at(tables: MarginalValues, j: int, values: Singles, levels: Ints) -> float:
    usage, cost = tables.usage, 0.0
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource, take = usage.resources[entry], tables.takes[entry]
        if levels[resource] < take:
            return math.inf
        top = tables.offsets[resource] + levels[resource]
        for unit in range(take):
            cost += values[np.uint32(top - unit)]
    return cost
