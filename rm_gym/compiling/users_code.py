"""Compiling a user's function so that it does what it does in Python, or else stops.

We never compile the function itself, but a copy. The copy reads private copies of the user's
arrays, so no later edit or reload can leave it with a wrong address. It calls copies of the user's
helpers, in which every index is checked and the arithmetic has guards.
"""

import dis
import re
import types
import warnings
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from rm_gym.compiling.guarded_compiler import GuardedCompiler
from rm_gym.compiling.plain_python import IS_COMPILING_OFF
from rm_gym.compiling.references import type_of
from rm_gym.compiling.surroundings import (
    fingerprint,
    is_users_module,
    names_in,
    names_reachable_from,
    reachable_from,
    surroundings_of,
    users_function,
)
from rm_gym.support.arrays import frozen

# These reach into an array's memory without any check of the index.
_UNCHECKED_ACCESS = ("flat", "nditer", "ctypes", "as_strided", "carray", "farray")
_KEPT_JIT_OPTIONS = ("fastmath", "error_model")
_CHECKED = {"boundscheck": True, "_nrt": True, "nogil": True, "no_cfunc_wrapper": True}
_python_copies: dict[object, Any] = {}  # by fingerprint, so that their helpers compile once


class NotCompilableError(Exception):
    """A user's function cannot be compiled faithfully. The message gives the line and the cause."""


class _Copier:
    """Copies a function together with the helpers, modules and arrays that it reads."""

    def __init__(self, function: types.FunctionType) -> None:
        self._names = names_reachable_from(function)
        self._copies: dict[tuple[int, bool], Any] = {}
        self.dispatchers: list[Any] = []

    def copy_of(self, value: Any, is_jitted: bool) -> Any:
        """Return what the copies read in place of a value.

        `is_jitted` says that the reader is a helper which the user compiled with Numba. Python
        runs such a helper with Numba's arithmetic too, so it gets no guards.
        """
        key = id(value), is_jitted
        if key in self._copies:
            return self._copies[key]
        if function := users_function(value):
            return self._copy_of_helper(value, function, key)
        if is_users_module(value):
            module = self._copies[key] = types.ModuleType(value.__name__)
            for name in self._names.intersection(vars(value)):
                setattr(module, name, self.copy_of(vars(value)[name], is_jitted))
            return module
        if isinstance(value, np.ndarray):
            return self._copies.setdefault(key, frozen(value.copy()))
        if isinstance(value, tuple):
            parts = (self.copy_of(part, is_jitted) for part in value)
            return getattr(value, "_make", tuple)(parts)
        return value

    def _copy_of_helper(self, value: Any, function: Any, key: tuple[int, bool]) -> Any:
        is_jitted = key[1] or isinstance(value, Dispatcher)
        copy = _blank_copy(function, function.__code__)
        users_options = getattr(value, "targetoptions", {})
        options = {name: users_options[name] for name in _KEPT_JIT_OPTIONS if name in users_options}
        dispatcher = self._copies[key] = self.jit(copy, is_jitted, **options)
        copy.__defaults__ = self.copy_of(function.__defaults__, is_jitted)
        copy.__kwdefaults__ = function.__kwdefaults__
        self.fill_surroundings(copy, function, is_jitted)
        if not getattr(value, "_can_compile", True):
            # The user declared its types, and Numba converts the arguments to those.
            for signature in value.nopython_signatures:
                dispatcher.compile(signature)
            dispatcher.disable_compile()
        return dispatcher

    def jit(self, copy: types.FunctionType, is_jitted: bool, **options: Any) -> Any:
        """Make the dispatcher that will compile a copy."""
        if not is_jitted:
            # No operation raises an error by itself. Its guard does, and knows the line.
            options = {
                "pipeline_class": GuardedCompiler,
                "error_model": "numpy",
                "no_cpython_wrapper": True,
            }
        self.dispatchers.append(numba.njit(**_CHECKED, **options)(copy))
        return self.dispatchers[-1]

    def fill_surroundings(self, copy: Any, function: types.FunctionType, is_jitted: bool) -> None:
        """Let the copy read copies of all that the function reads."""
        for name, value in surroundings_of(function).items():
            _set_surrounding(copy, name, self.copy_of(value, is_jitted))


def _blank_copy(function: types.FunctionType, code: types.CodeType) -> types.FunctionType:
    """Make a function of the code that has globals and enclosed variables of its own."""
    own_globals = {key: value for key, value in function.__globals__.items() if key[:2] == "__"}
    cells = tuple(types.CellType() for _ in code.co_freevars)
    return types.FunctionType(code, own_globals, None, None, cells)


def _set_surrounding(function: Any, name: str, value: object) -> None:
    enclosed = function.__code__.co_freevars
    if name in enclosed:
        function.__closure__[enclosed.index(name)].cell_contents = value
    else:
        function.__globals__[name] = value


class CheckedFunction:
    """The copy of a user's function that kernels call, with all its arguments by position."""

    def __init__(self, function: types.FunctionType) -> None:
        """Copy the function, or raise `NotCompilableError` if it could escape the checks."""
        for helper in filter(None, map(users_function, reachable_from(function))):
            _refuse_escapes(helper.__code__)
        code = function.__code__
        arguments = code.co_argcount + code.co_kwonlyargcount
        copy = _blank_copy(function, code.replace(co_argcount=arguments, co_kwonlyargcount=0))
        copier = _Copier(function)
        self.dispatcher = copier.jit(copy, is_jitted=False)
        copier.fill_surroundings(copy, function, is_jitted=False)
        self._dispatchers = copier.dispatchers

    def compile_caller(self, caller: Any, example: tuple[Any, ...]) -> None:
        """Compile a kernel that calls this function, for arguments like those of `example`.

        Raises:
            NotCompilableError: If Numba cannot compile the function, or not faithfully.
        """
        if IS_COMPILING_OFF:
            return
        try:
            with warnings.catch_warnings(action="ignore"):
                caller.dispatcher.compile(tuple(map(type_of, example)))
        except Exception as error:  # Numba raises many kinds.
            raise NotCompilableError(self._explained(str(error))) from None
        for dispatcher in self._dispatchers:
            for compiled in dispatcher.overloads.values():
                self._refuse_unfaithful(dispatcher.py_func.__code__, compiled.type_annotation)

    def _refuse_unfaithful(self, code: types.CodeType, typed_code: Any) -> None:
        for block in typed_code.blocks.values():
            for step in block.body:
                expression = getattr(step, "value", None)
                operation = getattr(expression, "op", "")
                if operation == "null":  # Numba would take it for 0, where Python raises an error.
                    raise NotCompilableError(
                        f"{_place_of(code)}: a variable of {code.co_name} may be read before it "
                        "is set"
                    )
        for variable_type in typed_code.typemap.values():
            callee: Any = getattr(variable_type, "dispatcher", None)
            if users_function(callee) and callee not in self._dispatchers:
                raise NotCompilableError(
                    f"{_place_of(code)}: it would not check {callee.__name__}; define that with "
                    "def, outside other functions"
                )

    def _explained(self, message: str) -> str:
        """Cut Numba's message down to the user's line and the cause."""
        codes = [dispatcher.py_func.__code__ for dispatcher in self._dispatchers]
        message = re.sub(r"\x1b\[[\d;]*m", "", message)
        place = _place_of(codes[0])
        for file, line in re.findall(r'File "(.*?)", line (\d+)', message):
            own = [one.co_filename for one in codes if one.co_filename.endswith(file.lstrip("./"))]
            if own:
                place = f"{own[0]}, line {line}"
                break
        lines = [one.strip() for one in message.splitlines() if "Failed in" not in one]
        lines = [one for one in lines if one]
        cause = " ".join(lines[: 2 if lines and lines[0].endswith(":") else 1])
        return f"{place}: {cause[:200].rstrip('.')}"


def _refuse_escapes(code: types.CodeType) -> None:
    if unchecked := set(names_in(code)).intersection(_UNCHECKED_ACCESS):
        name = min(unchecked)
        raise NotCompilableError(f"{_place_of(code)}: it would not check the indices of {name}")
    if any(step.opname == "PUSH_EXC_INFO" for step in _instructions_in(code)):
        raise NotCompilableError(f"{_place_of(code)}: try would catch other errors than in Python")


def _instructions_in(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions_in(constant)


def _place_of(code: types.CodeType) -> str:
    return f"{code.co_filename}, line {code.co_firstlineno}"


class _PythonCopier(_Copier):
    """Copies only what leads to a jitted helper, and leaves the plain functions in Python."""

    def copy_of(self, value: Any, is_jitted: bool) -> Any:
        if is_jitted or isinstance(value, Dispatcher):
            return super().copy_of(value, is_jitted=True)
        key = id(value), is_jitted
        if key in self._copies:
            return self._copies[key]
        if is_users_module(value) and self._has_jitted_member(value):
            module = super().copy_of(value, is_jitted)
            vars(module).update(vars(value) | vars(module))
            return module
        if isinstance(value, tuple) and _reaches_jitted_helper(value):
            return super().copy_of(value, is_jitted)
        if users_function(value) and _reaches_jitted_helper(value):
            copy = self._copies[key] = _blank_copy(value, value.__code__)
            copy.__defaults__, copy.__kwdefaults__ = value.__defaults__, value.__kwdefaults__
            self.fill_surroundings(copy, value, is_jitted)
            return copy
        return value

    def _has_jitted_member(self, module: types.ModuleType) -> bool:
        members = [vars(module)[name] for name in self._names.intersection(vars(module))]
        return any(is_users_module(one) or _reaches_jitted_helper(one) for one in members)


def _reaches_jitted_helper(value: object) -> bool:
    return any(isinstance(one, Dispatcher) and users_function(one) for one in reachable_from(value))


def with_checked_helpers(function: types.FunctionType) -> Any:
    """Return the function to run in Python, changed so that its jitted helpers check indices.

    A function without such helpers is returned as it is.
    """
    if not _reaches_jitted_helper(function):
        return function
    key = fingerprint(function)
    if key not in _python_copies:
        _python_copies[key] = _PythonCopier(function).copy_of(function, is_jitted=False)
    return _python_copies[key]
