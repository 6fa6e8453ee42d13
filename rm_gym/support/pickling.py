"""Pickling and copying objects that hold users' code, or arrays that kernels read."""

import copy
import io
import marshal
import pickle
import types
from typing import Any

import cloudpickle
import numpy as np

from rm_gym.support.arrays import frozen


class CodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler like that of cloudpickle, except that code keeps the name of its file.

    An error in a worker process can then name the user's file.
    """

    def __init__(self, stream: io.BytesIO) -> None:
        # Protocol 5 keeps frozen arrays frozen, which is how rules mark what they share.
        super().__init__(stream, protocol=5)

    def reducer_override(self, value: object) -> Any:
        """Pickle a code object with `marshal`, and leave all other values to cloudpickle."""
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)

    @classmethod
    def dumps(cls, value: object) -> bytes:
        """Return the pickle of a value, which `pickle.loads` reads."""
        stream = io.BytesIO()
        cls(stream).dump(value)
        return stream.getvalue()


class StateWithCode:
    """An object's attributes, as `__getstate__` returns them if they hold a user's code.

    `__setstate__` gets the plain dict. Python pickles a class or a function as its name, which
    fails for a lambda, and for code that was read from "file.py:name". Only then does the code
    itself travel. It is not the rule, since that copies all the globals which the code reads.
    """

    def __init__(self, attributes: dict[str, Any]) -> None:
        self._attributes = attributes

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            _NameChecker(io.BytesIO()).dump(self._attributes)
        except (pickle.PicklingError, AttributeError):  # The second is for a local name.
            return pickle.loads, (CodePickler.dumps(self._attributes),)
        return dict, (self._attributes,)

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return copy.deepcopy(self._attributes, memo)


class _NameChecker(pickle.Pickler):
    """A pickler that fails on any code which another process could not import by its name."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, StateWithCode):  # It checks itself, and may be the one that is asking.
            return dict, ()
        is_code = isinstance(value, type | types.FunctionType)
        if is_code and value.__module__ in cloudpickle.list_registry_pickle_by_value():
            raise pickle.PicklingError
        return NotImplemented


class FrozenMarks:
    """A record of which arrays are frozen, to put into a state beside those arrays.

    A copy of a frozen array is writable. To Numba that is another type, for which it would compile
    each kernel again. Pickling or deep-copying this record freezes the copies too.
    """

    def __init__(self, holder: object) -> None:
        """Find the frozen arrays in a tuple or a dict, at any depth."""
        self._arrays = _frozen_arrays_in(holder)

    def __reduce__(self) -> tuple[Any, ...]:
        return _freeze, (self._arrays,)


def _frozen_arrays_in(holder: object) -> list[Any]:
    if isinstance(holder, np.ndarray):
        return [] if holder.flags.writeable else [holder]
    if isinstance(holder, dict):
        holder = tuple(holder.values())
    if isinstance(holder, tuple):
        return [array for part in holder for array in _frozen_arrays_in(part)]
    return []


def _freeze(arrays: list[Any]) -> None:
    for array in arrays:
        frozen(array)
