"""The package's array types, and the conversion of users' numbers into arrays.

A frozen array is one that NumPy marks as read-only. The package relies on that mark: a frozen
array is shared between episodes and threads, and a writable one is the state of one episode.
"""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rm_gym.support.errors import InputError, shown
from rm_gym.support.limits import LARGEST_VALUE

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
# Indices are unsigned, so that compiled code skips the test for a negative index.
Indices = NDArray[np.uint32]
# A key identifies a stream of random numbers.
Keys = NDArray[np.uint64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
# Records have a structured dtype, whose fields are read by name.
Records = NDArray[Any]

# This keeps a divisor above 0, and leaves any ordinary number as it is, whatever its unit.
TINY = 1e-300

_Array = TypeVar("_Array", bound=NDArray[Any])
_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])

# These are NumPy's codes for booleans, signed and unsigned integers, floats and Python objects.
# Text is left out, because NumPy would silently turn "3" into 3.0.
_NUMERIC_KINDS = "biufO"


def frozen(array: _Array) -> _Array:
    """Return the array, contiguous and read-only.

    An array that is already contiguous is not copied, so the caller's own array becomes read-only.
    """
    if not array.flags.c_contiguous:
        array = array.copy()
    array.flags.writeable = False
    return array


def working_copy(state: _Tuple) -> _Tuple:
    """Copy the writable arrays of a named tuple, at any depth, and share the frozen ones."""

    def copy_field(field: object) -> object:
        if isinstance(field, np.ndarray) and field.flags.writeable:
            return field.copy()
        if isinstance(field, tuple):
            return working_copy(field)
        return field

    # A named tuple is built from an iterable by `_make`, and a plain one by `tuple`.
    build_tuple = getattr(state, "_make", tuple)
    return cast(_Tuple, build_tuple(map(copy_field, state)))


def checked_amounts(name: str, values: ArrayLike, layout: str, dimensions: int = 1) -> Floats:
    """Check that a user gave finite, non-negative numbers, and return a frozen copy of them.

    Args:
        name: What messages call the values, such as "prices".
        values: The user's numbers.
        layout: The shape that messages ask for, such as "one number per class".
        dimensions: The number of axes that the array must have.

    Raises:
        InputError: If the values are not numbers, have other axes, or are out of range.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind not in _NUMERIC_KINDS:
            raise TypeError
        array = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {shown(values)}; give {layout}.") from None
    if array.ndim != dimensions:
        raise InputError(f"{name} has shape {array.shape}: {shown(values)}; give {layout}.")
    # NaN fails every comparison, so negating the test for a good value catches NaN too.
    is_wrong = ~((array >= 0) & (array <= LARGEST_VALUE))
    if is_wrong.any():
        first_wrong = np.unravel_index(is_wrong.argmax(), array.shape)
        subscripts = "".join(f"[{index}]" for index in first_wrong)
        raise InputError(
            f"{name}{subscripts} is {array[first_wrong]:g}; "
            f"use a finite, non-negative number, at most {LARGEST_VALUE:g}."
        )
    return frozen(array)


def joined_ranges(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Join `range(first, first + count)` for each pair, and say which range each number is from.

    With `firsts = [10, 20]` and `counts = [2, 3]`, the numbers are `[10, 11, 20, 21, 22]` and
    their ranges are `[0, 0, 1, 1, 1]`.
    """
    ranges = np.arange(len(counts)).repeat(counts)
    range_starts = np.cumsum(counts) - counts  # [range] Where each begins in the joined array.
    numbers = firsts[ranges] + np.arange(len(ranges)) - range_starts[ranges]
    return numbers, ranges
