"""Compiling a user's function: with every index checked, and never from stale values."""

import hashlib
import re
import types
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from rm_gym.compiling.references import type_of
from rm_gym.support.terminal import compile_notice

_LIBRARIES = ("numpy", "numba", "scipy", "random", "heapq", "rm_gym")  # Numba knows them, or not.
_UNCHECKED = ("flat", "nditer", "ctypes", "as_strided", "carray", "farray")


class NotCompilableError(Exception):
    """It says where and why."""


def _plain_function(value: object) -> types.FunctionType | None:
    function = value.py_func if isinstance(value, Dispatcher) else value
    if not isinstance(function, types.FunctionType):
        return None
    return None if str(function.__module__).partition(".")[0] in _LIBRARIES else function


def names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def _surroundings(function: types.FunctionType) -> dict[str, Any]:
    """The globals and enclosed variables that it may read."""
    code, known = function.__code__, function.__globals__
    found = {name: known[name] for name in names_in(code) if name in known}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            found[name] = cell.cell_contents
    return found


def fingerprint(value: Any, names: tuple[str, ...] = (), seen: tuple[object, ...] = ()) -> object:
    """All that compiling would freeze: the code, and the values that it reads from outside."""
    if any(value is one for one in seen):
        return None
    if function := _plain_function(value):
        names, seen = tuple(names_in(code := function.__code__)), (*seen, value)
        read = (function.__defaults__ if len(seen) > 1 else None, *_surroundings(function).values())
        return code, code.co_filename, *(fingerprint(one, names, seen) for one in read)
    if isinstance(value, types.ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES:
        read = tuple(vars(value).get(name) for name in names)
        return value.__name__, fingerprint(read, names, (*seen, value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return type(value), *(fingerprint(one, names, seen) for one in value)
    is_constant = isinstance(value, int | float | complex | str | np.generic | None)
    return type(value), repr(value) if is_constant else id(value)


def checked(function: types.FunctionType, made: dict[object, Any]) -> Any:
    """A dispatcher for a copy of it, which calls such copies of the user's other functions."""
    if function not in made:
        code, names = function.__code__, dict(function.__globals__)
        cells = {name: types.CellType() for name in code.co_freevars}
        defaults = function.__defaults__
        if not made:  # The first one gets all its arguments by position.
            code, defaults = (
                code.replace(
                    co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
                ),
                None,
            )
        copy = types.FunctionType(code, names, None, defaults, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__ if made else None
        made[function] = numba.njit(
            boundscheck=True,
            _nrt=True,
            error_model="python",
            nogil=True,
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
        )(copy)
        for name, value in _surroundings(function).items():
            inner = _plain_function(value)
            value = checked(inner, made) if inner else value
            if name in cells:
                cells[name].cell_contents = value
            else:
                names[name] = value
    return made[function]


def compile_checked(
    ask: Callable[..., Any], example: tuple[Any, ...], made: dict[Any, Any]
) -> None:
    """Compile the `inline` function `ask`, which calls the dispatchers that were `made`."""
    first: Any = next(iter(made))
    for function in made:
        for name in set(names_in(code := function.__code__)).intersection(_UNCHECKED):
            place = f"{code.co_filename}, line {code.co_firstlineno}"
            raise NotCompilableError(f"{place}: it would not check the indices of {name}")
    try:
        with warnings.catch_warnings(action="ignore"), compile_notice(first.__name__):
            ask.compile(tuple(map(type_of, example)))  # type: ignore[attr-defined]
    except Exception as error:  # Numba raises many kinds.
        raise NotCompilableError(_explained(str(error), made)) from None
    for dispatcher in made.values():
        for compiled in dispatcher.overloads.values():
            for block in compiled.type_annotation.blocks.values():
                for step in block.body:
                    # Numba would take it for 0, where Python raises an error.
                    if getattr(getattr(step, "value", None), "op", "") == "null":
                        code = dispatcher.py_func.__code__
                        raise NotCompilableError(
                            f"{code.co_filename}, line {code.co_firstlineno}: a variable of "
                            f"{code.co_name} may be read before it is set"
                        )


def _explained(message: str, made: dict[Any, Any]) -> str:
    codes = [function.__code__ for function in made]
    message = re.sub(r"\x1b\[[\d;]*m", "", message)
    place = f"{codes[0].co_filename}, line {codes[0].co_firstlineno}"
    for file, line in re.findall(r'File "(.*?)", line (\d+)', message):
        own = [one.co_filename for one in codes if one.co_filename.endswith(file.lstrip("./"))]
        if own:
            place = f"{own[0]}, line {line}"
            break
    lines = [one.strip() for one in message.splitlines() if one.strip() and "Failed in" not in one]
    cause = " ".join(lines[: 2 if lines and lines[0].endswith(":") else 1])
    return f"{place}: {cause[:200].rstrip('.')}"
