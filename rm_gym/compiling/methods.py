"""Lets kernels call the methods of named tuples, as in `simulator.pricing.quote(...)`.

Numba can read a named tuple's fields, but knows nothing of its methods. The class of a named tuple
is part of its Numba type, so we can look the method up while compiling, and inline it. A call of a
part therefore costs nothing, and a method whose body is `pass` leaves no code at all.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, register_model

from rm_gym.compiling.helpers import inline
from rm_gym.compiling.pipelines import is_compiling_our_code
from rm_gym.compiling.references import Reference


class _InlinedFunction(types.Dispatcher):  # type: ignore[misc]
    """The Numba type of an inlined function. Numba's own would hold the function only weakly."""

    def __init__(self, helper: Any) -> None:
        super().__init__(helper)
        self._helper = helper


@cache
def _inlined(function: Callable[..., Any]) -> _InlinedFunction:
    return _InlinedFunction(inline(function))


class _BoundMethod(types.BoundFunction):  # type: ignore[misc]
    """The Numba type of `part.method`. Calling it calls the function with the part in front."""

    def __init__(self, function: Callable[..., Any], owner: Any) -> None:
        self.typing_key = function
        self.this = owner
        types.Callable.__init__(self, f"{owner}.{function.__name__}")

    @property
    def key(self) -> object:
        return self.typing_key, self.this

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        function = _inlined(self.typing_key)
        return function.get_call_type(context, (self.this, *arguments), keywords).as_method()

    def get_impl_key(self, signature: Any) -> Any:
        return _inlined(self.typing_key).get_impl_key(signature)


@register_model(_BoundMethod)  # type: ignore[untyped-decorator]
def _stored_as_its_owner(models: Any, method: _BoundMethod) -> Any:
    return models[method.this]


@infer_getattr
class _MethodsOfNamedTuples(AttributeTemplate):  # type: ignore[misc]
    key = types.BaseNamedTuple

    def generic_resolve(self, owner: Any, name: str) -> _BoundMethod | None:
        function = getattr(owner.instance_class, name, None)
        # In a user's rule such a method would escape the checks of indices and arithmetic.
        if inspect.isfunction(function) and is_compiling_our_code():
            return _BoundMethod(function, owner)
        return None


@infer_getattr
class _MethodsOfReferences(_MethodsOfNamedTuples):
    key = Reference
