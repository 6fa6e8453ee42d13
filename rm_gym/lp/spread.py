"""How much a problem's numbers differ in size, which decides how carefully its LP is solved.

A *spread* is the number of orders of magnitude from the smallest number to the largest, so that of
0.01 and 100 is 4. We measure the spread of the prices per unit of capacity, and that of the uses.
An LP is *wide* if either is large, and the solver then checks each answer (checking.py).
"""

import math

import numpy as np

from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem, largest_usage_of, usage_of
from rm_gym.support.errors import InputError

# An LP is wide beyond either of these spreads.
_WIDE_PRICE_SPREAD = 4
_WIDE_USAGE_SPREAD = 2
# Beyond these spreads, rounding can hide one class from another.
_MOST_PRICE_SPREAD = 18
_MOST_USAGE_SPREAD = 12
_CENTRING_ROUNDS = 10


def has_wide_scales(problem: Problem) -> bool:
    """Say whether each answer of the problem's LP must be checked.

    Raise `InputError` if a spread is so large that even the check would not help.
    """
    if not len(usage_of(problem).amounts):
        return False
    price_spread = _price_spread(problem)
    usage_spread = _usage_spread(problem)
    _check_spread(problem, "prices per unit of capacity", price_spread, _MOST_PRICE_SPREAD)
    _check_spread(problem, "uses of capacity", usage_spread, _MOST_USAGE_SPREAD)
    return price_spread > _WIDE_PRICE_SPREAD or usage_spread > _WIDE_USAGE_SPREAD


def _price_spread(problem: Problem) -> float:
    """Return the spread of the prices per unit, where a resource's unit is its largest use."""
    usage = usage_of(problem)
    prices = problem.prices[entry_classes(usage)]
    unit_prices = prices * largest_usage_of(problem)[usage.resources] / usage.amounts
    unit_prices = unit_prices[unit_prices > 0]
    if not len(unit_prices):
        return 0.0
    return float(np.ptp(np.log10(unit_prices)))


def _usage_spread(problem: Problem) -> float:
    """Return the spread of the uses, apart from what a change of units would remove.

    Counting a resource in bytes instead of gigabytes makes the LP no harder. So we subtract each
    class's and each resource's mean from the logarithms of the uses, in turn.
    """
    usage = usage_of(problem)
    classes = entry_classes(usage)
    logs = np.log(usage.amounts)
    for _ in range(_CENTRING_ROUNDS):
        for groups in (classes, usage.resources):
            means = np.bincount(groups, logs) / np.maximum(np.bincount(groups), 1)
            logs = logs - means[groups]
    return float(np.ptp(logs)) / math.log(10)


def _check_spread(problem: Problem, subject: str, spread: float, most: int) -> None:
    if spread > most:
        raise InputError(
            f"The {subject} in {problem.name!r} span {spread:.0f} orders of magnitude, and the "
            f"LP is reliable up to {most}. Set the negligible ones to 0."
        )
