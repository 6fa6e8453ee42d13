"""Numba's compiler, without the work that the package's own code has no use for.

A user waits for the compiler at the first use of each policy, so this file is there to shorten that
wait. Numba first runs a *pipeline* of passes over the Python code, and then hands the outcome to
LLVM in a *library*. We skip the passes for features that kernels do not use, let LLVM optimise each
kernel once and not three times, and make no machine code for helpers by themselves.
"""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.targetconfig import ConfigStack

# No reference counting; a division by zero gives infinity, as in NumPy; no entry point for C.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# These passes serve closures, array expressions, context managers and inlining in Numba's own form.
_UNUSED_PASSES = (
    "with_lifting", "inline_closure_likes", "inline_inlinables",
    "make_function_op_code_to_jit_function",
    "inline_overloads", "nopython_rewrites", "find_literally", "literal_unroll",
)  # fmt: skip


class _FixedFlags(Flags):  # type: ignore[misc]
    """Compiler flags that remember their hash, which Numba asks for at every call that it types."""

    @cached_property
    def _values_and_hash(self) -> tuple[dict[str, Any], int]:
        values = super().values()
        return values, hash(tuple(sorted(values)))

    def values(self) -> dict[str, Any]:
        return self._values_and_hash[0]

    def __hash__(self) -> int:
        return self._values_and_hash[1]

    def __setattr__(self, name: str, value: Any) -> None:
        self.__dict__.pop("_values_and_hash", None)
        super().__setattr__(name, value)


def is_compiling_our_code() -> bool:
    """Say whether the function that Numba is compiling now is one of our kernels or helpers."""
    return isinstance(ConfigStack.top_or_none(), _FixedFlags)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's code. One round of optimising is enough, with no reference counts to prune."""

    vectorises = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = tuning.loop_unrolling = self.vectorises
        tuning.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _VectorisedLibrary(_KernelLibrary):
    """The code of a kernel whose loops are unrolled and vectorised."""

    vectorises = True

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:  # LLVM would leave half of the widest registers idle.
            set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(module)


class _HelperLibrary(_KernelLibrary):
    """A helper's code, which is only copied into its callers, and is optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # Once finalised, Numba would write into machine code that a helper does not have.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class KernelCompiler(Compiler):  # type: ignore[misc]
    """The compiler behind `@kernel`."""

    library_class = _KernelLibrary

    def __init__(
        self, typing: Any, target: Any, _: Any, types: Any, returned: Any, flags: Any, *others: Any
    ) -> None:
        library = self.library_class(target.codegen(), "rm_gym")
        library.enable_object_caching()
        super().__init__(typing, target, library, types, returned, _FixedFlags(flags), *others)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [one for one in pipeline.passes if one[0].name() not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class VectorisingCompiler(KernelCompiler):
    """The compiler behind `@vectorised`."""

    library_class = _VectorisedLibrary


class HelperCompiler(KernelCompiler):
    """The compiler behind `@inline` and `@subroutine`."""

    library_class = _HelperLibrary
