"""Calling a long kernel from others by its address, so that it is compiled only once.

Numba's first-class functions would do, but they are looked up again at every call from Python,
which takes longer than a step of the env.
"""

import hashlib
from functools import wraps
from typing import Any

import llvmlite.binding
import numba
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

Link = tuple[Any, tuple[Any, ...]]  # a linkable function, and the types of its arguments

_linked: dict[str, Link] = {}


def linkable(call: Any) -> Any:
    """Let kernels call a function that has a `dispatcher`."""

    @wraps(call)
    def result_type(*types: Any) -> Any:
        return link(call, tuple(map(numba.types.unliteral, types)))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, returned, types = context.call_conv, signature.return_type, signature.args
        shape = convention.get_function_type(returned, types)
        callee = cgutils.get_or_insert_function(builder.module, shape, _symbol(call, types))
        status, result = convention.call_function(builder, callee, returned, types, arguments)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    type_callable(call)(lambda context: result_type)
    lower_builtin(call, numba.types.VarArg(numba.types.Any))(lower)
    return call


def link(function: Any, types: tuple[Any, ...]) -> Any:
    """Compile or load the function, tell the linker where it is, and return its signature."""
    function.dispatcher.compile(types)
    compiled, symbol = function.dispatcher.overloads[types], _symbol(function, types)
    if symbol not in _linked:
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        llvmlite.binding.add_symbol(symbol, address)
        _linked[symbol] = function, types
    return compiled.signature


def links_in(code: bytes) -> list[Link]:
    """What must be linked before this machine code is loaded."""
    return [one for symbol, one in list(_linked.items()) if symbol.encode() in code]


def _symbol(function: Any, types: tuple[Any, ...]) -> str:
    name = f"{function.__module__}.{function.__name__}{types}"
    return "rm_gym_" + hashlib.sha256(name.encode()).hexdigest()[:24]
