"""The base class of a problem's parts, and the checks of arguments that those parts share.

The parts are the built-in demand models, `Cancellations` and `Holding`.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.support import limits
from rm_gym.support.arrays import Floats, checked_amounts
from rm_gym.support.errors import InputError, shown


class Immutable(ABC):
    """An object whose attributes are set once, and which is defined by its `settings`.

    The settings give it its equality, its repr and its pickle.
    """

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return the constructor's arguments as plain values, in the constructor's order."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(
                f"{type(self).__name__} is immutable; build a new one to set {name}."
            )
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Immutable):
            return NotImplemented
        return type(self) is type(other) and self.settings() == other.settings()

    def __hash__(self) -> int:
        return hash(type(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.settings().values())

    def __repr__(self) -> str:
        settings = ", ".join(f"{key}={shown(value)}" for key, value in self.settings().items())
        return f"{type(self).__name__}({settings})"


def per_class(
    name: str, values: ArrayLike, most: float = math.inf, meaning: str = "a number"
) -> Floats:
    """Check an argument that is one number for all classes, or one number for each.

    Return a read-only array, which has no dimensions in the first case. The numbers must lie from 0
    to `most`, and the error for one that does not calls it `meaning`, such as "a chance".
    """
    is_one_number = np.isscalar(values) or getattr(values, "ndim", 1) == 0
    dimensions = 0 if is_one_number else 1
    array = checked_amounts(name, values, "one number, or one per class", dimensions)
    if (array > most).any():
        index = "" if is_one_number else f"[{array.argmax()}]"
        raise InputError(f"{name}{index} is {array.max():g}; use {meaning} from 0 to {most:g}.")
    return array


def one_number(name: str, value: float, most: float) -> float:
    """Check an argument that is a single number from 0 to `most`, and return it."""
    number = checked_amounts(name, value, "one number", dimensions=0)
    return float(per_class(name, number, most))


def check_classes(name: str, values: Floats, classes: int) -> None:
    """Refuse an array whose last axis does not have one entry per class. One number passes."""
    if values.ndim and values.shape[-1] != classes:
        raise InputError(
            f"{name} covers {values.shape[-1]} classes, but the problem has {classes}. "
            "Give one per class."
        )


def time_table(name: str, values: ArrayLike, row: str) -> Floats:
    """Check and return a table with a column per class, and a `row` per "piece" or "period"."""
    table = checked_amounts(
        name, values, f"one row per {row}, with one number per class", dimensions=2
    )
    if not table.size:
        raise InputError(f"{name} is empty; give at least one {row} and one class.")
    limits.DEMAND_CELLS.check(table.size, name)
    return table


def checked_breaks(breaks: ArrayLike | None, pieces: int) -> Floats:
    """Check and return the times between the pieces of the horizon.

    By default the pieces are equally long, so 4 pieces have the breaks 0.25, 0.5 and 0.75.
    """
    if breaks is None:
        breaks = np.arange(1, pieces) / pieces
    times = checked_amounts("breaks", breaks, "the times between pieces")
    if len(times) != pieces - 1 or (np.diff([0, *times, 1]) <= 0).any():
        raise InputError(
            f"breaks is {shown(times.tolist())}; for {pieces} pieces give "
            f"{pieces - 1} rising times strictly between 0 and 1."
        )
    return times
