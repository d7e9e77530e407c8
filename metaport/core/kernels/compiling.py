"""Numba decorators with this project's settings, and the notice of compiling."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from metaport.core.kernels.caching import SourceCache
from metaport.core.kernels.linking import KernelCompiler, StepCompiler, is_our_own

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, which would otherwise cost more than the
# arithmetic on ten assets. It also makes allocating inside a kernel a compile-time error.
_SETTINGS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache it on disk. It may not allocate arrays."""
    if numba.config.DISABLE_JIT:
        return function
    compiled = _Kernel(function, targetoptions=_SETTINGS, pipeline_class=KernelCompiler)
    # With no writable cache folder, or no source file, each process compiles for itself.
    with suppress(RuntimeError):
        compiled._cache = SourceCache(compiled.py_func)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile `function` as a step that is inlined into the kernels that call it."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, _step(function, forceinline=True))


def _step(function: Callable[..., Any], **options: bool) -> "_Step":
    settings = {**_SETTINGS, **options, "no_cpython_wrapper": True}
    return _Step(function, targetoptions=settings, pipeline_class=StepCompiler)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """To another kernel it is a step, so it gets machine code only if Python calls it."""

    @cached_property
    def _as_step(self) -> "_Step":
        return _step(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return self._as_step._type if is_our_own(self.py_func) else self._type

    def compile(self, signature: Any) -> Any:
        try:
            return super().compile(signature)
        finally:
            if is_cached_on_disk(self):
                self._cache.end_turn()


def is_cached_on_disk(compiled: Any) -> bool:
    return isinstance(getattr(compiled, "_cache", None), SourceCache)


class _Step(CPUDispatcher):  # type: ignore[misc]
    """Compiled without an entry from Python, which takes longer to build than most steps do."""

    @cached_property
    def _with_entry(self) -> Any:
        return numba.jit(**_SETTINGS)(self.py_func)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._with_entry(*arguments, **keywords)


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.shown = False

    def on_start(self, started: Any) -> None:
        if not self.shown and "metaport" in str(started.data["dispatcher"].py_func.__module__):
            self.shown = True
            logging.getLogger("metaport.compiling").warning(
                "Compiling for this machine. The result is cached, so this happens once."
            )

    def on_end(self, ended: Any) -> None:
        pass


NOTICE = _CompilingNotice()
event.register("numba:compile", NOTICE)
