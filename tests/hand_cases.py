"""A problem and times of arrival on which a rule can be worked by hand."""

import numpy as np
from helpers import one_leg

import rm_gym

# The fluid LP sells all 2 of the high class and 2 of the 4 low; the bid price is 5.
SMALL = one_leg([10, 5], [2, 4], 4)
EARLY = np.linspace(0.001, 0.008, 8)


def resolves(policy, problem, times, classes):
    result = rm_gym.evaluate(problem, [policy], arrivals=[(times, classes)])
    return result.resolves[policy][0], result.first_resolve[policy][0]
