"""The observation spaces."""

from typing import Any

import numpy as np
from gymnasium import spaces

from rm_gym.env.observations.flat import textbook_ranges
from rm_gym.env.observations.holding import extra_ranges
from rm_gym.env.observations.portable.features import NAMES
from rm_gym.model.cancellations import NO_CANCELLATIONS
from rm_gym.model.problem import Problem


def _ranges(problem: Problem, kind: str) -> list[tuple[float, float]]:
    if kind in NAMES:
        return [(-1.0, 1.0)] * len(NAMES[kind])
    extras = [bounds for part in extra_ranges(problem).values() for bounds in part]
    return textbook_ranges(problem, kind) + extras


def vector_width(problem: Problem, kind: str) -> int:
    """The length of an observation. A "dict" takes its extra parts from a "flat" one."""
    return len(_ranges(problem, kind))


def observation_space(problem: Problem, kind: str) -> spaces.Space[Any]:
    if kind != "dict":
        return _box(_ranges(problem, kind))
    most = np.where(problem.capacities > 0, problem.capacities, 1.0)
    least = 0.0 - (problem.cancellations or NO_CANCELLATIONS).overbooking * problem.capacities
    parts: dict[str, spaces.Space[Any]] = {
        "remaining": spaces.Box(least, most, dtype=np.float64),
        "time": spaces.Box(0.0, 1.0, (1,), np.float64),
        "class": spaces.Discrete(problem.num_classes + 1),
    }
    return spaces.Dict(parts | {name: _box(part) for name, part in extra_ranges(problem).items()})


def _box(ranges: list[tuple[float, float]]) -> spaces.Box:
    low, high = np.array(ranges, np.float32).T
    return spaces.Box(low, high, dtype=np.float32)
