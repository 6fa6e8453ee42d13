"""The "dict" observation."""

from typing import Any

import numpy as np

from rm_gym.env.observations.flat import textbook_ranges
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Singles


def extra_parts(problem: Problem) -> dict[str, slice]:
    """Where a "flat" vector has the parts that a "dict" gains."""
    parts, at = {}, len(textbook_ranges(problem, "flat"))
    for name, ranges in kind_of(problem).extra_ranges().items():
        parts[name] = slice(at, at := at + len(ranges))
    return parts


def as_dict(
    time: Any, customer_class: Any, remaining: Floats, vectors: Singles, parts: dict[str, slice]
) -> dict[str, Any]:
    """A new "dict" observation, of one env or of a batch."""
    observation = {
        "class": np.array(customer_class, np.int64)[()],
        "remaining": remaining.copy(),
        "time": np.array(time, np.float64)[..., None],
    }
    if not parts:
        return observation
    return dict(
        sorted(
            (observation | {name: vectors[..., at].copy() for name, at in parts.items()}).items()
        )
    )
