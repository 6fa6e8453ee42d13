"""The "dict" observation.

Its keys `class`, `remaining` and `time` come straight from the books. A kind of problem can add
further keys, whose values are cut out of the end of the "flat" vector.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.env.observations.flat import state_ranges
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Singles


def extra_parts(problem: Problem) -> dict[str, slice]:
    """Return where a "flat" vector holds the value of each key that the problem's kind adds."""
    parts = {}
    start = len(state_ranges(problem))
    for key, ranges in kind_of(problem).extra_ranges().items():
        parts[key] = slice(start, start + len(ranges))
        start += len(ranges)
    return parts


def as_dict(
    time: ArrayLike,
    customer_class: ArrayLike,
    remaining: Floats,
    vectors: Singles,
    parts: dict[str, slice],
) -> dict[str, Any]:
    """Return a new "dict" observation, of one env or of a batch.

    `vectors` holds the "flat" observations, and `parts` is what `extra_parts` returned.
    """
    observation: dict[str, Any] = {
        # Indexing by () makes a scalar of one env's class, and leaves a batch as it is.
        "class": np.array(customer_class, np.int64)[()],
        "remaining": remaining.copy(),
        "time": np.array(time, np.float64)[..., None],
    }
    if not parts:
        return observation
    for key, part in parts.items():
        observation[key] = vectors[..., part].copy()
    return dict(sorted(observation.items()))  # Gymnasium's `Dict` space sorts its keys too.
