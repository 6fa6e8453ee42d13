"""Array types, and the conversion of users' numbers into them."""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rm_gym.support.errors import InputError, shown
from rm_gym.support.limits import LARGEST_VALUE

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # Unsigned, so that compiled code skips the test for negative indices.
Keys = NDArray[np.uint64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Records = NDArray[Any]  # of a structured type, with named fields

_Array = TypeVar("_Array", bound=NDArray[Any])
_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])


def frozen(array: _Array) -> _Array:
    """The array, contiguous and read-only."""
    if not array.flags.c_contiguous:
        array = array.copy()
    array.flags.writeable = False
    return array


def working_copy(state: _Tuple) -> _Tuple:
    """Copy the writable arrays of a named tuple, at any depth, and share the frozen ones."""

    def copied(field: object) -> object:
        if isinstance(field, np.ndarray) and field.flags.writeable:
            return field.copy()
        return working_copy(field) if isinstance(field, tuple) else field

    make: Any = getattr(state, "_make", tuple)
    return cast(_Tuple, make(map(copied, state)))


def amounts(name: str, values: ArrayLike, layout: str, dimensions: int = 1) -> Floats:
    """A frozen copy of finite, non-negative numbers. `layout` tells the user what shape to give."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {shown(values)}; give {layout}.") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} has shape {array.shape}: {shown(values)}; give {layout}.")
    wrong = ~((array >= 0) & (array <= LARGEST_VALUE))
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), array.shape)
        raise InputError(
            f"{name}{''.join(f'[{index}]' for index in place)} is {array[place]:g}; "
            f"use a finite, non-negative number, at most {LARGEST_VALUE:g}."
        )
    return frozen(array)


def runs_from(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Runs of consecutive numbers, end to end, and the run of each."""
    runs = np.arange(len(counts)).repeat(counts)
    return firsts[runs] + np.arange(len(runs)) - (np.cumsum(counts) - counts)[runs], runs
