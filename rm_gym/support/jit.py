"""How the package's kernels are compiled.

Kernels take named tuples of arrays and never allocate. That lets Numba's reference counting be
switched off, which would otherwise cost two atomic operations per array per call. Without it a
function can return a view of an array only inside a tuple.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.extending import overload

from rm_gym.support.errors import InputError
from rm_gym.support.kernel_cache import KernelCache
from rm_gym.support.linking import linkable
from rm_gym.support.references import frame_of, is_by_reference, type_of
from rm_gym.support.terminal import compile_notice

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Return = TypeVar("_Return")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but rm-gym's kernels only run compiled. Unset it.")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Shows that work is going on while one of the package's kernels compiles."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, compilation: Any) -> None:
        self._open.append(notice := ExitStack())
        dispatcher = compilation.data["dispatcher"]
        if len(self._open) == 1 and isinstance(dispatcher._cache, KernelCache):
            notice.enter_context(compile_notice(dispatcher.py_func.__qualname__))

    def on_end(self, compilation: Any) -> None:
        self._open.pop().close()


event.register("numba:compile", _Announcer())


class _Helper(CPUDispatcher):  # type: ignore[misc]
    """A function that is compiled for kernels, and runs as plain Python for anyone else.

    Compiling no Python entry point, and no copies for literal arguments, halves the first run.
    """

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        options |= {"nopython": True, "no_cpython_wrapper": True, **_OPTIONS}
        super().__init__(function, locals={}, targetoptions=options)

    def __call__(self, *arguments: object) -> Any:
        return self.py_func(*arguments)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


def kernel(function: _Function) -> _Function:
    """Compile a function once, for Python and for other kernels.

    It is cached on disk and releases the GIL.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)

    @wraps(function)
    def call(*arguments: object) -> Any:
        return bind(call, *arguments, example=())()

    vars(call)["dispatcher"] = dispatcher
    return cast(_Function, linkable(call))


def inline(function: _Function) -> _Function:
    """Let kernels call a function, at no cost per call."""
    return cast(_Function, _Helper(function, forceinline=True))


def expand(function: _Function) -> _Function:
    """Like `inline`, for a short function that leads to long ones.

    Each compiled function optimises all that it calls again. This one is pasted into its callers
    before compilation, and so adds no such round.
    """
    return cast(_Function, _Helper(function, inline="always"))


def subroutine(function: _Function) -> _Function:
    """Let kernels call a long function that would bloat their loops if inlined."""
    return cast(_Function, _Helper(function))


def method(function: _Function) -> _Function:
    """Compile `function(state, ...)` to the method of that name on the named tuple `state`."""

    def pick(*types: Any) -> Any:
        return getattr(types[0].instance_class, function.__name__)

    overload(function, strict=False, jit_options={"forceinline": True, **_OPTIONS})(pick)
    return function


def bind(
    compiled: Callable[..., _Return], *fixed: object, example: tuple[object, ...]
) -> Callable[..., _Return]:
    """Fix a kernel's first arguments, and skip the type dispatch that dominates a short call.

    The remaining arguments must always have the types of `example`, and none is `by_reference`.
    """
    signature = tuple(map(_type_of, (*fixed, *example)))
    if (entry := _entries.get((compiled, signature))) is None:
        entry = _entries[compiled, signature] = cast(Any, compiled).dispatcher.compile(signature)
    bound = partial(
        entry, *(frame_of(cast(Any, one)) if is_by_reference(one) else one for one in fixed)
    )
    vars(bound)["arrays"] = fixed  # The frames point into them.
    return bound


_types: dict[object, Any] = {}
_entries: dict[object, Any] = {}


def _type_of(value: object) -> Any:
    """`type_of`, remembered: on a large named tuple it takes as long as many episodes."""
    if (key := _type_key(value)) not in _types:
        _types[key] = type_of(value)
    return _types[key]


def _type_key(value: object) -> object:
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.writeable, flags.c_contiguous, flags.aligned
    return (type(value), *map(_type_key, value)) if isinstance(value, tuple) else type(value)
