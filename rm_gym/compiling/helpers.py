"""The decorators for helpers: functions that are compiled only into the kernels that call them.

Called from Python, a helper runs as the plain function that it is.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from rm_gym.compiling.pipelines import OPTIONS, HelperCompiler
from rm_gym.compiling.plain_python import IS_COMPILING_OFF

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Helper(CPUDispatcher):  # type: ignore[misc]
    """A Numba function that has no entry point for Python."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True, **OPTIONS}
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=HelperCompiler)

    def __call__(self, *arguments: object) -> Any:
        return self.py_func(*arguments)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile a copy for each constant, as for `f(0)` and `f(1)`.
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


def inline(function: _Function) -> _Function:
    """Let kernels call a function, at no cost per call."""
    if IS_COMPILING_OFF:
        return function
    return cast(_Function, _Helper(function, forceinline=True))


def subroutine(function: _Function) -> _Function:
    """Let kernels call a long function that would bloat their loops if inlined."""
    if IS_COMPILING_OFF:
        return function
    return cast(_Function, _Helper(function))
