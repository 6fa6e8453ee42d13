"""Plain classes that compiled code can use too, as a user's rule uses `Situation`.

A *facade* wraps one value, and works everything else out from it in properties and methods. In
compiled code it is just that value, and each property is inlined where it is read. So a rule pays
only for what it asks, and the same source serves in Python.
"""

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    type_callable,
)

_Class = TypeVar("_Class", bound=type)
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Array = TypeVar("_Array", bound=np.ndarray[Any, Any])
_OPTIONS = {
    "strict": False,
    "jit_options": {"_nrt": True, "forceinline": True, "no_cpython_wrapper": True},
}


def facade(cls: _Class) -> _Class:
    """Let compiled code build and use a class whose constructor keeps its argument as `_parts`."""

    class Facade(types.Type):  # type: ignore[misc]
        """The Numba type of the class, given the type of the value that it wraps."""

        def __init__(self, parts: Any) -> None:
            self.parts = parts
            super().__init__(cls.__name__)

        @property
        def key(self) -> object:
            return self.parts

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit the code of the constructor."""
        instance = context.make_helper(builder, signature.return_type)
        instance.parts = arguments[0]
        return impl_ret_borrowed(context, builder, signature.return_type, instance._getvalue())

    class Model(models.StructModel):  # type: ignore[misc]
        def __init__(self, manager: Any, facade_type: Facade) -> None:
            super().__init__(manager, facade_type, [("parts", facade_type.parts)])

    register_model(Facade)(Model)
    make_attribute_wrapper(Facade, "parts", "_parts")
    type_callable(cls)(lambda context: lambda parts: Facade(parts))
    lower_builtin(cls, types.Any)(build)
    for name, member in vars(cls).items():
        if isinstance(member, property):
            overload_attribute(Facade, name, **_OPTIONS)(_implemented_by(member.fget))
        elif inspect.isfunction(member) and not name.startswith("_"):
            overload_method(Facade, name, **_OPTIONS)(_implemented_by(member))
    return cls


def _implemented_by(function: Any) -> Callable[..., Any]:
    """Return an overload, in Numba's form, that compiles this function whatever the types."""

    @functools.wraps(function)  # Numba matches a call's arguments to the overload's signature.
    def choose(*positional: Any, **named: Any) -> Any:
        return function

    return choose


def compiled_as(stand_in: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Return a decorator for a Python function, in whose place a facade compiles `stand_in`.

    That suits a check whose message only Python can write.
    """

    def decorate(function: _Function) -> _Function:
        overload(function, **_OPTIONS)(_implemented_by(stand_in))
        return function

    return decorate


def read_only(array: _Array) -> _Array:
    """Return a read-only copy, which a rule may keep. Compiled code gets a view, at no cost."""
    copied = array.copy()
    copied.flags.writeable = False
    return copied


type_callable(read_only)(lambda context: lambda array: array.copy(readonly=True))
lower_builtin(read_only, types.Array)(
    lambda context, builder, signature, given: impl_ret_borrowed(
        context, builder, signature.return_type, given[0]
    )
)


class ByName:
    """A base for named tuples that can be indexed by a field's name, as a dict is."""

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if isinstance(key, str) else tuple.__getitem__(self, key)  # type: ignore[call-overload]


@overload(operator.getitem, prefer_literal=True, jit_options=_OPTIONS["jit_options"])
def _by_name(named, key):  # type: ignore[no-untyped-def]
    """Compile `named["field"]`, where the field's name is a constant."""
    if issubclass(getattr(named, "instance_class", object), ByName):
        fields = named.instance_class._fields
        if getattr(key, "literal_value", None) in fields:
            place = fields.index(key.literal_value)
            return lambda named, key: named[place]
    return None
