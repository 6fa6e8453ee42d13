"""Calling a kernel from Python without Numba's dispatch.

At each call Numba works out the types of the arguments, to find the right machine code. For our
large named tuples that takes as long as many episodes. `bind` does it once, and returns the machine
code's own entry point.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from rm_gym.compiling.plain_python import IS_COMPILING_OFF
from rm_gym.compiling.references import frame_of, is_by_reference, type_of

_Value = TypeVar("_Value", covariant=True)
_Return = TypeVar("_Return")

# The flags of an array that are part of its Numba type: C_CONTIGUOUS, ALIGNED and WRITEABLE.
_TYPED_FLAGS = 0x0001 | 0x0100 | 0x0400


class Framed(Generic[_Value]):
    """A `by_reference` value whose frame is laid out once, for many calls of kernels.

    Attributes:
        value: The named tuple. Holding it keeps the arrays alive that the frame points into.
        frame: What a bound kernel takes in the value's place.
        type_key: A key that is equal for values of the same Numba type.
    """

    def __init__(self, value: _Value) -> None:
        self.value = value
        self.frame: Any = value if IS_COMPILING_OFF else frame_of(cast(Any, value))
        self.type_key = _type_key(value)

    @property
    def as_argument(self) -> _Value:
        """This object, cast so that mypy accepts it where a kernel takes the tuple inside."""
        return cast(_Value, self)


class _Entry(NamedTuple):
    """The machine code of a kernel for one set of argument types."""

    function: Callable[..., Any]
    framed_places: list[int]  # of the fixed arguments that it takes as frames


_entries: dict[object, _Entry] = {}


def bind(
    compiled: Callable[..., _Return], *fixed: object, example: tuple[object, ...]
) -> Callable[..., _Return]:
    """Fix the first arguments of a kernel, and return a function of the others.

    Nothing checks those others. They must always have the types of the values in `example`, and
    for one that is `by_reference` the caller passes the `frame` of its `Framed`.
    """
    if IS_COMPILING_OFF:
        return partial(compiled, *fixed)
    key = compiled, len(fixed), _type_key((*fixed, *example))
    entry = _entries.get(key)
    if entry is None:
        values = [value_of(argument) for argument in (*fixed, *example)]
        function = cast(Any, compiled).dispatcher.compile(tuple(map(type_of, values)))
        framed_places = [at for at in range(len(fixed)) if is_by_reference(values[at])]
        entry = _entries[key] = _Entry(function, framed_places)
    passed: list[Any] = list(fixed)
    for at in entry.framed_places:
        passed[at] = passed[at].frame if isinstance(passed[at], Framed) else frame_of(passed[at])
    bound = partial(entry.function, *passed)
    vars(bound)["arrays"] = fixed  # The frames point into these, so they must live as long.
    return bound


def value_of(argument: object) -> object:
    """Return the value inside a `Framed`, and any other argument as it is."""
    return argument.value if isinstance(argument, Framed) else argument


def _type_key(value: object) -> object:
    """Return a key that tells Numba types apart, and is far quicker to find than they are."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & _TYPED_FLAGS
    if isinstance(value, Framed):
        return value.type_key
    if isinstance(value, tuple):
        return (type(value), *map(_type_key, value))
    return type(value)
