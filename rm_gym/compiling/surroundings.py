"""What a user's function reads from outside itself: globals, enclosed variables and helpers.

Compiling freezes all of these values. So we must find them, to copy them and to notice a change.
"""

import hashlib
import random
import types
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

# Numba either has its own version of these packages' functions, or cannot compile them.
_LIBRARIES = ("numpy", "numba", "scipy", "math", "random", "heapq", "rm_gym")
_RANDOM_NAMES = frozenset({"random", "rvs"})  # as in `np.random.rand()` and `norm.rvs()`
_RANDOM_SOURCES = (random.Random, np.random.RandomState, np.random.Generator)
_BOUND_METHODS = (types.MethodType, types.BuiltinMethodType)


def users_function(value: object) -> types.FunctionType | None:
    """Return the Python function behind a user's function, jitted or not, and else None."""
    function = value.py_func if isinstance(value, Dispatcher) else value
    if isinstance(function, types.FunctionType) and not _is_in_library(function.__module__):
        return function
    return None


def is_users_module(value: object) -> bool:
    """Say whether the value is a module whose functions and arrays we must treat as the user's."""
    return isinstance(value, types.ModuleType) and not _is_in_library(value.__name__)


def _is_in_library(module_name: str | None) -> bool:
    return str(module_name).partition(".")[0] in _LIBRARIES


def names_in(code: types.CodeType) -> list[str]:
    """List the globals and attributes that the code names, its inner functions included."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names += names_in(constant)
    return names


def surroundings_of(function: types.FunctionType) -> dict[str, Any]:
    """Return the globals and enclosed variables that the function may read, by name."""
    code, known = function.__code__, function.__globals__
    found = {name: known[name] for name in names_in(code) if name in known}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            found[name] = cell.cell_contents
    return found


def reachable_from(function: object) -> list[Any]:
    """List the function and all that it may read, through helpers, modules and tuples.

    A helper's default arguments count. The function's own do not, since a rule's options are
    passed to it.
    """
    root = users_function(function)
    names = set(names_in(root.__code__)) if root else set()
    while True:
        found = list(_walk(function, root, sorted(names), set()))
        # A module can be handed to a helper, so every function's names count for every module.
        all_names = _names_in_functions(found)
        if all_names <= names:
            return found
        names |= all_names


def names_reachable_from(function: object) -> set[str]:
    """Return the globals and attributes that the function or any of its helpers names."""
    return _names_in_functions(reachable_from(function))


def _names_in_functions(values: list[Any]) -> set[str]:
    functions = filter(None, map(users_function, values))
    return {name for function in functions for name in names_in(function.__code__)}


def _walk(value: Any, root: object, names: list[str], visited: set[int]) -> Iterator[Any]:
    yield value
    parts: list[Any] = []
    if isinstance(value, tuple):
        parts = list(value)
    elif id(value) in visited:
        return
    elif function := users_function(value):
        visited.add(id(value))
        parts = list(surroundings_of(function).values())
        if function is not root:
            parts += [function.__defaults__, *(function.__kwdefaults__ or {}).values()]
    elif is_users_module(value):
        visited.add(id(value))
        parts = [vars(value).get(name) for name in names]
    for part in parts:
        yield from _walk(part, root, names, visited)


def fingerprint(value: object) -> tuple[object, ...]:
    """Return a key that changes whenever the value does, or anything that it may read."""
    return tuple(map(_identity_of, reachable_from(value)))


def _identity_of(value: Any) -> object:
    if function := users_function(value):
        jit_options = repr(value.targetoptions) if isinstance(value, Dispatcher) else None
        return function.__code__, function.__code__.co_filename, jit_options
    if is_users_module(value):
        return value.__name__
    if isinstance(value, np.ndarray):
        content = np.ascontiguousarray(value)
        digest = hashlib.sha256(content.tobytes() if value.dtype.kind in "OMmV" else content.data)
        return value.dtype, value.shape, digest.digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), len(value)
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        return type(value), repr(value)
    return type(value), id(value)


def draws_random_numbers(function: types.FunctionType) -> bool:
    """Say whether the function, or a helper of it, names a source of random numbers."""
    if _RANDOM_NAMES & names_reachable_from(function):
        return True
    for value in reachable_from(function):
        if value is random or value is np.random:
            return True
        owner = value.__self__ if isinstance(value, _BOUND_METHODS) else value
        if isinstance(owner, _RANDOM_SOURCES):
            return True
    return False
