"""The arithmetic in which compiled code could differ from Python, and a test for each case.

Python's whole numbers have no limit, `2 ** -1` is 0.5, and `math.sqrt(-1)` raises an error.
Compiled code wraps around at 64 bits, gives 0 for `2 ** -1`, and gives NaN for that root. So each
such operation in a user's rule is followed by a guard. A guard that trips stops the compiled code,
and Python plays instead.
"""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rm_gym.compiling.helpers import inline

LARGEST_WHOLE = 9.2e18  # Just under 2^63, by more than the rounding of a float.


class Operation(NamedTuple):
    """The values of one operation, as floats. With only one operand, `second` is 0."""

    first: float
    second: float
    result: float
    # The range of the narrowest type of whole number that the user's function works with:
    lowest: float
    highest: float


class Guard(NamedTuple):
    """A test of an operation, and what to tell the user when it trips."""

    trips: Callable[[Operation], bool]
    reason: str
    spares_numpy: bool = False  # True where NumPy's own numbers behave as compiled ones do.


@inline
def _is_out_of_range(step: Operation, exact: float) -> bool:
    return not step.lowest <= exact <= step.highest


@inline
def _sum_overflows(step: Operation) -> bool:
    return _is_out_of_range(step, step.first + step.second)


@inline
def _difference_overflows(step: Operation) -> bool:
    return _is_out_of_range(step, step.first - step.second)


@inline
def _product_overflows(step: Operation) -> bool:
    return _is_out_of_range(step, step.first * step.second)


@inline
def _power_overflows(step: Operation) -> bool:
    return _is_out_of_range(step, math.pow(step.first, step.second))


@inline
def _shift_overflows(step: Operation) -> bool:
    return _is_out_of_range(step, step.first * math.pow(2.0, step.second))


@inline
def _negative_overflows(step: Operation) -> bool:
    return _is_out_of_range(step, -step.first)


@inline
def _operand_is_huge(step: Operation) -> bool:
    return not abs(step.first) <= LARGEST_WHOLE


@inline
def _shifts_too_far(step: Operation) -> bool:
    return not 0.0 <= step.second < 64.0


@inline
def _second_is_negative(step: Operation) -> bool:
    return step.second < 0.0


@inline
def _second_is_zero(step: Operation) -> bool:
    return step.second == 0.0


@inline
def _both_are_true(step: Operation) -> bool:
    return step.first + step.second == 2.0


@inline
def _always(step: Operation) -> bool:
    return True


@inline
def _has_nan(step: Operation) -> bool:
    return math.isnan(step.first) or math.isnan(step.second)


@inline
def _is_math_error(step: Operation) -> bool:
    """Apply CPython's own test: NaN came from numbers, or infinity from finite numbers."""
    if math.isnan(step.result):
        return not _has_nan(step)
    return math.isinf(step.result) and math.isfinite(step.first) and math.isfinite(step.second)


@inline
def _is_near_a_half(step: Operation) -> bool:
    shifted = step.first * math.pow(10.0, step.second)
    return abs(shifted % 1.0 - 0.5) <= 1e-15 * abs(shifted)


@inline
def _is_equal_only_in_float32(step: Operation) -> bool:
    return step.first != step.second and bool(np.float32(step.first) == np.float32(step.second))


_TOO_LARGE = "a whole number grew too large for compiled code; use floats"
_DIVISION = Guard(_second_is_zero, "it divided by zero", spares_numpy=True)
_HUGE = Guard(_operand_is_huge, "a number was too large, or not finite, to make it whole")
_SHIFT = Guard(_shifts_too_far, "it shifted by less than 0 or more than 63 bits")
_MATH_ERROR = Guard(_is_math_error, "the result was not a finite number", spares_numpy=True)
_MATH_MODULE_ERROR = _MATH_ERROR._replace(spares_numpy=False)
_WHOLE_POWER = (
    Guard(_second_is_negative, "a whole number had a negative power; write 2.0 for 2"),
    Guard(_power_overflows, _TOO_LARGE),
)
_FLOAT32_TIE = Guard(_is_equal_only_in_float32, "it compared a float32 with a number close to it")

_ON_ANY_NUMBERS: dict[object, tuple[Guard, ...]] = {
    **dict.fromkeys((operator.truediv, operator.floordiv, operator.mod, divmod), (_DIVISION,)),
    **dict.fromkeys((min, max), (Guard(_has_nan, "it took the min or max of NaN"),)),
}
_ON_WHOLE_NUMBERS: dict[object, tuple[Guard, ...]] = {
    operator.add: (Guard(_sum_overflows, _TOO_LARGE),),
    operator.sub: (Guard(_difference_overflows, _TOO_LARGE),),
    operator.mul: (Guard(_product_overflows, _TOO_LARGE),),
    operator.neg: (Guard(_negative_overflows, _TOO_LARGE),),
    operator.lshift: (_SHIFT, Guard(_shift_overflows, _TOO_LARGE)),
    operator.rshift: (_SHIFT,),
    **dict.fromkeys((operator.pow, pow, np.power), _WHOLE_POWER),
}
_ON_FLOATS: dict[object, tuple[Guard, ...]] = {
    **dict.fromkeys((operator.pow, pow), (_MATH_ERROR,)),
    **dict.fromkeys((int, np.int64, math.floor, math.ceil, math.trunc), (_HUGE,)),
}
_ON_BOOLEANS: dict[object, tuple[Guard, ...]] = {
    operator.add: (Guard(_both_are_true, "True + True is 2, but True in NumPy; use int()"),),
    operator.sub: (Guard(_always, "NumPy cannot subtract True or False; use int()"),),
    operator.invert: (Guard(_always, "~True is -2 in Python; use not", spares_numpy=True),),
}
_ROUNDING_TO_DIGITS = Guard(_is_near_a_half, "it rounded a half", spares_numpy=True)
_COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)


def guards_for(function: object, operands: list[np.dtype[np.generic]]) -> list[Guard]:
    """Return the guards that must follow a call of `function` on numbers of the given types."""
    guards = list(_ON_ANY_NUMBERS.get(function, ()))
    if all(operand.kind == "b" for operand in operands):
        guards += _ON_BOOLEANS.get(function, ())
    if any(operand.kind == "f" for operand in operands):
        guards += _ON_FLOATS.get(function, ())
        if function is round:
            guards.append(_HUGE if len(operands) == 1 else _ROUNDING_TO_DIGITS)
    else:
        guards += _ON_WHOLE_NUMBERS.get(function, ())
        if function is round and len(operands) == 2:
            guards.append(Guard(_always, "it rounded a whole number, which Numba makes a float"))
    if getattr(function, "__module__", None) == "math":
        guards.append(_MATH_MODULE_ERROR)
    if function in _COMPARISONS and operands.count(np.dtype(np.float32)) == 1:
        guards.append(_FLOAT32_TIE)
    return guards
