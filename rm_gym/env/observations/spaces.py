"""The length and the Gymnasium space of each observation."""

from typing import Any

import numpy as np
from gymnasium import spaces

from rm_gym.env.observations.flat import state_ranges
from rm_gym.env.observations.pace import pace_ranges
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import FEATURE_NAMES
from rm_gym.model.problem import Problem

Ranges = list[tuple[float, float]]  # the lowest and the highest value of each number in a vector


def vector_width(problem: Problem, observation: str) -> int:
    """Return the length of the observation's vector. For "dict", that is the length of "flat"."""
    return len(_vector_ranges(problem, observation))


def observation_space(problem: Problem, observation: str) -> spaces.Space[Any]:
    """Return the space of one env's observations."""
    if observation == "dict":
        return _dict_space(problem)
    return _box(_vector_ranges(problem, observation))


def _vector_ranges(problem: Problem, observation: str) -> Ranges:
    is_portable = observation in FEATURE_NAMES
    if is_portable:
        return [(-1.0, 1.0)] * len(FEATURE_NAMES[observation])
    ranges = state_ranges(problem)
    if observation == "features":
        ranges += pace_ranges(problem)
    for extra_ranges in kind_of(problem).extra_ranges().values():
        ranges += extra_ranges
    return ranges


def _dict_space(problem: Problem) -> spaces.Dict:
    kind = kind_of(problem)
    # Gymnasium's checker warns of equal bounds, so a capacity of 0 gets the upper bound 1.
    most_remaining = np.where(problem.capacities > 0, problem.capacities, 1.0)
    least_remaining = 0.0 - kind.overbooking * problem.capacities
    parts: dict[str, spaces.Space[Any]] = {
        "remaining": spaces.Box(least_remaining, most_remaining, dtype=np.float64),
        "time": spaces.Box(0.0, 1.0, (1,), np.float64),
        "class": spaces.Discrete(problem.num_classes + 1),  # The last marks the episode's end.
    }
    for key, ranges in kind.extra_ranges().items():
        parts[key] = _box(ranges)
    return spaces.Dict(parts)


def _box(ranges: Ranges) -> spaces.Box:
    low, high = np.array(ranges, np.float32).T
    return spaces.Box(low, high, dtype=np.float32)
