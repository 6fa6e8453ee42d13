"""The observation spaces."""

from typing import Any

import numpy as np
from gymnasium import spaces

from rm_gym.env.observations.flat import textbook_ranges
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import NAMES
from rm_gym.model.problem import Problem


def _ranges(problem: Problem, observation: str) -> list[tuple[float, float]]:
    if observation in NAMES:
        return [(-1.0, 1.0)] * len(NAMES[observation])
    extras = [bounds for part in kind_of(problem).extra_ranges().values() for bounds in part]
    return textbook_ranges(problem, observation) + extras


def vector_width(problem: Problem, observation: str) -> int:
    """The length of an observation. A "dict" takes its extra parts from a "flat" one."""
    return len(_ranges(problem, observation))


def observation_space(problem: Problem, observation: str) -> spaces.Space[Any]:
    if observation != "dict":
        return _box(_ranges(problem, observation))
    most = np.where(problem.capacities > 0, problem.capacities, 1.0)
    least = 0.0 - kind_of(problem).overbooking * problem.capacities
    parts: dict[str, spaces.Space[Any]] = {
        "remaining": spaces.Box(least, most, dtype=np.float64),
        "time": spaces.Box(0.0, 1.0, (1,), np.float64),
        "class": spaces.Discrete(problem.num_classes + 1),
    }
    return spaces.Dict(
        parts | {name: _box(part) for name, part in kind_of(problem).extra_ranges().items()}
    )


def _box(ranges: list[tuple[float, float]]) -> spaces.Box:
    low, high = np.array(ranges, np.float32).T
    return spaces.Box(low, high, dtype=np.float32)
