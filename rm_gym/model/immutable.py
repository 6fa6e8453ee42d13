"""What the parts of a problem share: they cannot change, and they compare by their settings."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.support import limits
from rm_gym.support.arrays import Floats, amounts
from rm_gym.support.errors import InputError, shown


class Immutable(ABC):
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, as plain values."""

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
    """One number for all classes, with no dimensions, or one for each."""
    is_one = np.isscalar(values) or getattr(values, "ndim", 1) == 0
    array = amounts(name, values, "one number, or one per class", 0 if is_one else 1)
    if (array > most).any():
        place = "" if is_one else f"[{array.argmax()}]"
        raise InputError(f"{name}{place} is {array.max():g}; use {meaning} from 0 to {most:g}.")
    return array


def check_classes(name: str, values: Floats, classes: int) -> None:
    """Refuse an array whose last axis is not the problem's classes."""
    if values.ndim and values.shape[-1] != classes:
        raise InputError(
            f"{name} covers {values.shape[-1]} classes, but the problem has {classes}. "
            "Give one per class."
        )


def time_table(name: str, values: ArrayLike, row: str) -> Floats:
    table = amounts(name, values, f"one row per {row}, with one number per class", dimensions=2)
    if not table.size:
        raise InputError(f"{name} is empty; give at least one {row} and one class.")
    limits.DEMAND_CELLS.check(table.size, name)
    return table


def checked_breaks(breaks: ArrayLike | None, pieces: int) -> Floats:
    """The times between pieces, which are equally long by default."""
    if breaks is None:
        breaks = np.arange(1, pieces) / pieces
    times = amounts("breaks", breaks, "the times between pieces")
    if len(times) != pieces - 1 or (np.diff([0, *times, 1]) <= 0).any():
        raise InputError(
            f"breaks is {shown(times.tolist())}; for {pieces} pieces give "
            f"{pieces - 1} rising times strictly between 0 and 1."
        )
    return times
