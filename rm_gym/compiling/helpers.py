"""Functions that are compiled only as parts of kernels."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher
from numba.extending import lower_builtin, type_callable

from rm_gym.compiling.pipelines import OPTIONS, HelperCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Helper(CPUDispatcher):  # type: ignore[misc]
    """It runs as plain Python for anyone but a kernel, and has no copies for literal arguments."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True, **OPTIONS}
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=HelperCompiler)

    def __call__(self, *arguments: object) -> Any:
        return self.py_func(*arguments)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


def inline(function: _Function) -> _Function:
    """Let kernels call a function, at no cost per call."""
    return cast(_Function, _Helper(function, forceinline=True))


def subroutine(function: _Function) -> _Function:
    """Let kernels call a long function that would bloat their loops if inlined."""
    return cast(_Function, _Helper(function))


def method(function: _Function) -> _Function:
    """Compile `function(part, ...)` to the method of that name on the named tuple `part`."""

    def chosen(types: Any) -> Any:
        return _inlined_type(getattr(types[0].instance_class, function.__name__))

    def typer(context: Any) -> Any:
        return wraps(function)(lambda *types: chosen(types).get_call_type(context, types, {}))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(chosen(signature.args), signature)(builder, arguments)

    type_callable(function)(typer)
    lower_builtin(function, numba.types.VarArg(numba.types.Any))(lower)
    return function


@cache
def _inlined_type(function: Callable[..., Any]) -> Any:
    return _KeptAlive(inline(function))


class _KeptAlive(numba.types.Dispatcher):  # type: ignore[misc]
    def __init__(self, helper: Any) -> None:
        super().__init__(helper)
        self._helper = helper
