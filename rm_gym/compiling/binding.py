"""Calling a kernel from Python without Numba's dispatch."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar, cast

import numpy as np

from rm_gym.compiling.references import frame_of, is_by_reference, type_of

_Value = TypeVar("_Value", covariant=True)
_Return = TypeVar("_Return")
_TYPED_FLAGS = 0x0001 | 0x0100 | 0x0400  # NumPy's C_CONTIGUOUS, ALIGNED and WRITEABLE


class Framed(Generic[_Value]):
    """A `by_reference` value, laid out once for many calls of kernels."""

    def __init__(self, value: _Value) -> None:
        self.value = value
        self.frame = frame_of(cast(Any, value))
        self.key = _type_key(value)

    @property
    def as_argument(self) -> _Value:
        """This object, typed as the value that a kernel takes it for."""
        return cast(_Value, self)


def bind(
    compiled: Callable[..., _Return], *fixed: object, example: tuple[object, ...]
) -> Callable[..., _Return]:
    """Fix a kernel's first arguments, and skip the type dispatch that dominates a short call.

    The remaining arguments must always have the types of `example`. For one that is
    `by_reference`, pass the `frame` of its `Framed`.
    """
    # Finding Numba's types for large named tuples would take as long as many episodes.
    key = compiled, len(fixed), _type_key((*fixed, *example))
    if (found := _entries.get(key)) is None:
        values = [one.value if isinstance(one, Framed) else one for one in (*fixed, *example)]
        entry = cast(Any, compiled).dispatcher.compile(tuple(map(type_of, values)))
        framed = [at for at in range(len(fixed)) if is_by_reference(values[at])]
        found = _entries[key] = entry, framed
    (entry, framed), passed = found, list[Any](fixed)
    for at in framed:
        passed[at] = passed[at].frame if isinstance(passed[at], Framed) else frame_of(passed[at])
    bound = partial(entry, *passed)
    vars(bound)["arrays"] = fixed  # The frames point into them.
    return bound


_entries: dict[object, Any] = {}


def _type_key(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & _TYPED_FLAGS
    if isinstance(value, Framed):
        return value.key
    return (type(value), *map(_type_key, value)) if isinstance(value, tuple) else type(value)
