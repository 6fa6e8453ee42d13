"""Capacity that comes back: how long a sale holds its resources."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand import LARGEST_CV
from rm_gym.model.immutable import Immutable, per_class
from rm_gym.support.errors import InputError, shown, without_numpy

# Times this close count as equal. In floating point 0.1 + 0.2 is not 0.3, yet a sale at 0.1 that
# holds for 0.2 must be back for a request at 0.3.
SAME_TIME = 1e-12
_SHORTEST_MEAN = 1e-9
_LONGEST_MEAN = 1000.0


class Holding(Immutable):
    """How long a sale holds its resources before it gives them back.

    Pass one to `Problem` as `holding`, to model calls on a link or jobs on servers. A class's price
    is then what a request of the mean duration pays, and a request that holds twice as long pays
    twice as much. A sale pays evenly while it holds, until time 1.

    The object is immutable, and equals any other with the same settings.

    Args:
        mean: The mean duration as a share of the horizon, from 1e-9 to 1000. Give one number, or
            one per class.
        cv: The durations' coefficient of variation, which is their standard deviation over their
            mean, from 0 to 10. Durations have a gamma distribution, so 1 is exponential and 0 is
            fixed. Give one number, or one per class.
        known: Whether a request shows its duration when it arrives.

    Attributes:
        mean: The mean duration, as a read-only array of 0 or 1 dimensions.
        cv: The coefficient of variation, in the same form.
        known: Whether a request shows its duration when it arrives.

    Raises:
        InputError: If `mean` or `cv` is out of range or has the wrong shape, or if `known` is not
            True or False.

    Example:
        One server is busy from 0.1 to 0.3. It misses the second request, and is back for the third.

        >>> import rm_gym
        >>> problem = rm_gym.Problem([10], [3], [1], [[1]], holding=rm_gym.Holding(mean=0.2))
        >>> episode = {"time": [0.1, 0.2, 0.5], "class": [0, 0, 0], "duration": [0.2, 0.2, 0.2]}
        >>> result = rm_gym.evaluate(problem, ["fcfs"], arrivals=[episode])
        >>> result.revenue["fcfs"].round(2).tolist()
        [20.0]
    """

    def __init__(self, mean: ArrayLike, cv: ArrayLike = 1.0, known: bool = False) -> None:
        self.mean = per_class("mean", mean, most=_LONGEST_MEAN, meaning="a share of the horizon")
        if (self.mean < _SHORTEST_MEAN).any():
            index = f"[{self.mean.argmin()}]" if self.mean.ndim else ""
            raise InputError(
                f"mean{index} is {np.min(self.mean):g}; use a duration of at least "
                f"{_SHORTEST_MEAN:g} of the horizon."
            )
        self.cv = per_class("cv", cv, most=LARGEST_CV)
        if not isinstance(without_numpy(known), bool):
            raise InputError(f"known is {shown(known)}; use True or False.")
        self.known = bool(known)

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this object again.

        Returns:
            A dict from each argument's name to its value, with lists in place of arrays.
        """
        return {"mean": self.mean.tolist(), "cv": self.cv.tolist(), "known": self.known}
