"""Running kernels as plain Python, so that a debugger can step through them.

With the environment variable `NUMBA_DISABLE_JIT=1` nothing is compiled. The results are the same,
and take some hundred times as long.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
import numpy as np

IS_COMPILING_OFF = bool(numba.config.DISABLE_JIT)


class _CallStack(threading.local):
    is_in_kernel = False


_stack = _CallStack()


def as_plain_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that runs in Python, but treats numbers as the compiled kernel would.

    Hashes overflow on purpose and a division by zero gives infinity, so NumPy must not warn. And
    a caller from outside gets Python's own numbers back, and not NumPy's.
    """

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if _stack.is_in_kernel:
            return function(*arguments)
        _stack.is_in_kernel = True
        try:
            with np.errstate(all="ignore"):
                return _in_python_numbers(function(*arguments))
        finally:
            _stack.is_in_kernel = False

    return call


def _in_python_numbers(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_in_python_numbers, value))
    return value.item() if isinstance(value, np.generic) else value
