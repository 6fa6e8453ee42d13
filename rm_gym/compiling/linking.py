"""Calling a kernel from other kernels by its address, so that it is compiled only once.

Numba copies a callee's code into each caller, and optimises it again there. Every new rule would
then compile the whole simplex. Instead a caller here refers to the callee by a *symbol*, a name
made from the function and its argument types, and we tell LLVM's linker the address behind it.

Numba's first-class functions would do the same, but they are looked up again at every call from
Python, which takes longer than a step of the env.
"""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any

import llvmlite.binding
import numba
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

Link = tuple[Any, tuple[Any, ...]]  # a kernel, and the Numba types of its arguments

_links_by_symbol: dict[str, Link] = {}


def linkable(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Teach Numba to call this function, which has a `dispatcher`, through its symbol."""

    @wraps(kernel)
    def signature_for(*argument_types: Any) -> Any:
        return link(kernel, tuple(map(numba.types.unliteral, argument_types)))

    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        shape = convention.get_function_type(signature.return_type, signature.args)
        symbol = _symbol(kernel, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, shape, symbol)
        status, result = convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    type_callable(kernel)(lambda context: signature_for)
    lower_builtin(kernel, numba.types.VarArg(numba.types.Any))(emit_call)
    return kernel


def link(kernel: Any, argument_types: tuple[Any, ...]) -> Any:
    """Compile or load the kernel, tell the linker where it is, and return its signature."""
    kernel.dispatcher.compile(argument_types)
    compiled = kernel.dispatcher.overloads[argument_types]
    symbol = _symbol(kernel, argument_types)
    if symbol not in _links_by_symbol:
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        llvmlite.binding.add_symbol(symbol, address)
        _links_by_symbol[symbol] = kernel, argument_types
    return compiled.signature


def links_in(code: bytes) -> list[Link]:
    """Return the kernels that this machine code calls, which must be linked before it loads."""
    return [found for symbol, found in list(_links_by_symbol.items()) if symbol.encode() in code]


def _symbol(kernel: Any, argument_types: tuple[Any, ...]) -> str:
    name = f"{kernel.__module__}.{kernel.__name__}{argument_types}"
    return "rm_gym_" + hashlib.sha256(name.encode()).hexdigest()[:24]
