"""Optimises a kernel once, together with all that it calls.

Numba optimises each function and makes machine code of it, then does both again in every caller.
For steps within steps, that was most of the time of a first run.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, config


def is_our_own(function: Any) -> bool:
    """Others' kernels go Numba's way, as a step without machine code cannot print or recurse."""
    from metaport.core.registry import registry

    return registry().owns_module(function.__module__ or "")


class _WholeKernel(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The passes left out prepare for pruning reference counts, and kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=int(config.OPT))
        tuning.loop_vectorization = bool(config.LOOP_VECTORIZE)
        # Loops here are short. Several vectors a pass would leave most of one to the scalar tail.
        # Without unrolling `x ** 2` stays a loop, so hot code says `np.square(x)`.
        tuning.loop_interleaving = tuning.loop_unrolling = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _LinkedOnly(_WholeKernel):
    """Holds code for callers to link. It stands in for the engine too, which never sees it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: object) -> None:
        pass


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    library_class: type = _WholeKernel

    def compile_extra(self, function: Any) -> Any:
        if is_our_own(function):
            library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
            library.enable_object_caching()
            self.state.library = library
        return super().compile_extra(function)


class StepCompiler(KernelCompiler):
    library_class = _LinkedOnly
