"""Functions that are compiled only as parts of kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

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
