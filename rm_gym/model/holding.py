"""Capacity that comes back: how long a sale holds its resources."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand import LARGEST_CV
from rm_gym.model.immutable import Immutable, per_class
from rm_gym.support.errors import InputError, plain, shown

SAME_TIME = 1e-12  # 0.1 + 0.2 is not 0.3, yet that capacity is back for a request at 0.3.
_SHORTEST_MEAN, _LONGEST_MEAN = 1e-9, 1000.0


class Holding(Immutable):
    """A sale holds its resources for a while, pays evenly meanwhile, and then gives them back.

    Args:
        mean: The mean duration, as a share of the horizon. One number, or one per class.
        cv: Durations are gamma with this coefficient of variation: 1 is exponential, and 0 is
            fixed. One number, or one per class.
        known: Whether a request shows its duration on arrival.
    """

    def __init__(self, mean: ArrayLike, cv: ArrayLike = 1.0, known: bool = False) -> None:
        self.mean = per_class("mean", mean, _LONGEST_MEAN, "a share of the horizon")
        if (self.mean < _SHORTEST_MEAN).any():
            place = f"[{self.mean.argmin()}]" * self.mean.ndim
            raise InputError(
                f"mean{place} is {np.min(self.mean):g}; use a duration of at least "
                f"{_SHORTEST_MEAN:g} of the horizon."
            )
        self.cv = per_class("cv", cv, LARGEST_CV)
        if not isinstance(plain(known), bool):
            raise InputError(f"known is {shown(known)}; use True or False.")
        self.known = bool(known)

    def settings(self) -> dict[str, Any]:
        return {"mean": self.mean.tolist(), "cv": self.cv.tolist(), "known": self.known}
