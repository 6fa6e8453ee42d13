"""How far a problem's scales differ, which decides how carefully its LP is solved."""

import math

import numpy as np

from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem, largest_usage_of, usage_of
from rm_gym.support.errors import InputError

# Beyond these ratios the solver checks each answer against a fresh inverse.
_WIDE_WORTH, _WIDE_USAGE = 1e4, 1e2
# Beyond these, rounding can hide one class from another.
_MOST_WORTH, _MOST_USAGE = 1e18, 1e12


def has_wide_scales(problem: Problem) -> bool:
    """Whether each answer must be checked. Refuses scales at which even that would not help."""
    usage = usage_of(problem)
    if not len(usage.amounts):
        return False
    classes, resources = entry_classes(usage), usage.resources
    logs = np.log(usage.amounts)
    # The units of resources and of requests do not matter, so take them out.
    for _ in range(10):
        for group in (classes, resources):
            logs = logs - (np.bincount(group, logs) / np.maximum(np.bincount(group), 1))[group]
    worth = problem.prices[classes] * largest_usage_of(problem)[resources] / usage.amounts
    worth = worth[worth > 0]
    worth_spread = float(np.ptp(np.log10(worth))) if len(worth) else 0.0
    usage_spread = float(np.ptp(logs)) / math.log(10)
    for subject, spread, most in (
        ("prices per unit of capacity", worth_spread, _MOST_WORTH),
        ("uses of capacity", usage_spread, _MOST_USAGE),
    ):
        if spread > math.log10(most):
            raise InputError(
                f"The {subject} in {problem.name!r} span {spread:.0f} orders of magnitude, and the "
                f"LP is reliable up to {math.log10(most):.0f}. Set the negligible ones to 0."
            )
    return worth_spread > math.log10(_WIDE_WORTH) or usage_spread > math.log10(_WIDE_USAGE)
