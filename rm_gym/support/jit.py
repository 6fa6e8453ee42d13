"""How the package's kernels are compiled.

Kernels take named tuples of arrays and never allocate. That lets Numba's reference counting be
switched off, which would otherwise cost two atomic operations per array per call. Without it a
function can return a view of an array only inside a tuple.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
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
    # Not a listener to Numba's events, which would run in everyone else's compilations too.
    dispatcher._compiler.compile = partial(_announced, function, dispatcher._compiler.compile)

    @wraps(function)
    def call(*arguments: object) -> Any:
        return bind(call, *arguments, example=())()

    vars(call)["dispatcher"] = dispatcher
    return cast(_Function, linkable(call))


def _announced(function: Callable[..., Any], compile_anew: Any, *signature: Any) -> Any:
    with compile_notice(function.__qualname__):
        return compile_anew(*signature)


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


_TYPED_FLAGS = 0x0001 | 0x0100 | 0x0400  # NumPy's C_CONTIGUOUS, ALIGNED and WRITEABLE


class Framed:
    """A `by_reference` argument, laid out once for many calls."""

    def __init__(self, value: tuple[Any, ...]) -> None:
        self.value, self.frame, self.key = value, frame_of(value), _type_key(value)


def bind(
    compiled: Callable[..., _Return], *fixed: object, example: tuple[object, ...]
) -> Callable[..., _Return]:
    """Fix a kernel's first arguments, and skip the type dispatch that dominates a short call.

    The remaining arguments must always have the types of `example`, and none is `by_reference`.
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
