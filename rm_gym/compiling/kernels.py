"""The decorators for kernels: functions that are compiled once, and cached on disk."""

import gc
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba

from rm_gym.compiling.binding import bind, value_of
from rm_gym.compiling.cache import KernelCache
from rm_gym.compiling.linking import linkable
from rm_gym.compiling.pipelines import OPTIONS, KernelCompiler, VectorisingCompiler
from rm_gym.compiling.plain_python import IS_COMPILING_OFF, as_plain_kernel
from rm_gym.support.terminal import compile_notice

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function, to be called from Python and from other kernels.

    The function is compiled at its first call with each set of argument types. It takes its
    arguments by position, and releases the GIL while it runs.
    """
    return cast(_Function, _as_kernel(function, KernelCompiler))


def vectorised(function: _Function) -> _Function:
    """Compile a kernel whose long, dense loops gain from the processor's vector instructions.

    That is not the default, since it would slow a short loop, such as one over a route's legs.
    """
    return cast(_Function, _as_kernel(function, VectorisingCompiler))


def _as_kernel(function: Callable[..., Any], compiler: type) -> Callable[..., Any]:
    if IS_COMPILING_OFF:
        plain = as_plain_kernel(function)
        return wraps(function)(lambda *arguments: plain(*map(value_of, arguments)))

    dispatcher = numba.njit(nogil=True, pipeline_class=compiler, **OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    # A listener to Numba's events would do too, but would run in everyone else's compilations.
    dispatcher._compiler.compile = partial(_with_notice, function, dispatcher._compiler.compile)

    @wraps(function)
    def call(*arguments: object) -> Any:
        return bind(call, *arguments, example=())()

    vars(call)["dispatcher"] = dispatcher
    return linkable(call)


def _with_notice(function: Callable[..., Any], compile_anew: Any, *signature: Any) -> Any:
    """Compile the function, and meanwhile tell the user why the program waits."""
    # Compiling makes millions of objects, and collecting them meanwhile slows it by a fifth.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with compile_notice(function.__qualname__):
            return compile_anew(*signature)
    finally:
        if was_collecting:
            gc.enable()
