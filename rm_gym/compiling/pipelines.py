"""Numba's compiler, without the work that the package's own code has no use for."""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.targetconfig import ConfigStack

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# They serve closures, array expressions, context managers and inlining in Numba's own form.
_UNUSED_PASSES = (
    "with_lifting", "inline_closure_likes", "inline_inlinables",
    "make_function_op_code_to_jit_function",
    "inline_overloads", "nopython_rewrites", "find_literally", "literal_unroll",
)  # fmt: skip


class _FixedFlags(Flags):  # type: ignore[misc]
    """Numba hashes the flags at every look-up of an overload, and these never change."""

    @cached_property
    def _kept(self) -> tuple[dict[str, Any], int]:
        values = super().values()
        return values, hash(tuple(sorted(values)))

    def values(self) -> dict[str, Any]:
        return self._kept[0]

    def __hash__(self) -> int:
        return self._kept[1]

    def __setattr__(self, name: str, value: Any) -> None:
        self.__dict__.pop("_kept", None)
        super().__setattr__(name, value)


def is_compiling_our_code() -> bool:
    """Say whether the function that Numba is compiling now is one of our kernels or helpers."""
    return isinstance(ConfigStack.top_or_none(), _FixedFlags)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """It is optimised once, since there is no reference counting to prune first."""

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
    vectorises = True

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:  # LLVM would leave half of the widest registers idle.
            set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(module)


class _HelperLibrary(_KernelLibrary):
    """It is only linked into its callers, so it is neither optimised nor assembled by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class KernelCompiler(Compiler):  # type: ignore[misc]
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
    library_class = _VectorisedLibrary


class HelperCompiler(KernelCompiler):
    library_class = _HelperLibrary
