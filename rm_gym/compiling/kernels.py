"""Kernels: functions that are compiled once, and cached."""

import gc
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba

from rm_gym.compiling.binding import bind
from rm_gym.compiling.cache import KernelCache
from rm_gym.compiling.linking import linkable
from rm_gym.compiling.pipelines import OPTIONS, KernelCompiler, VectorisingCompiler
from rm_gym.support.errors import InputError
from rm_gym.support.terminal import compile_notice

_Function = TypeVar("_Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but rm-gym's kernels only run compiled. Unset it.")


def kernel(function: _Function) -> _Function:
    """Compile a function once, for Python and for other kernels.

    It is cached on disk and releases the GIL.
    """
    return _compiled(function, KernelCompiler)


def vectorised(function: _Function) -> _Function:
    """A kernel with long, dense loops. Vectorising a loop over a route would only slow it."""
    return _compiled(function, VectorisingCompiler)


def _compiled(function: _Function, compiler: type) -> _Function:
    dispatcher = numba.njit(nogil=True, pipeline_class=compiler, **OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    # Not a listener to Numba's events, which would run in everyone else's compilations too.
    dispatcher._compiler.compile = partial(_announced, function, dispatcher._compiler.compile)

    @wraps(function)
    def call(*arguments: object) -> Any:
        return bind(call, *arguments, example=())()

    vars(call)["dispatcher"] = dispatcher
    return cast(_Function, linkable(call))


def _announced(function: Callable[..., Any], compile_anew: Any, *signature: Any) -> Any:
    # Compiling makes millions of objects, and collecting them meanwhile slows it by a fifth.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with compile_notice(function.__qualname__):
            return compile_anew(*signature)
    finally:
        if was_collecting:
            gc.enable()
