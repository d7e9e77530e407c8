"""On a first run, a second core compiles what the optimizer will need last."""

import os
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numba
from numba.core import event

from metaport.core.contracts.optimizer import LockstepOptimizer
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError
from metaport.core.goals.goal import Goal
from metaport.core.kernels.compiling import NOTICE, is_cached_on_disk
from metaport.core.registry.method import Method
from metaport.studies.packing import packed, unpacked
from metaport.studies.process import Job, Worker


@contextmanager
def compiling_ahead(problem: Problem, method: Method, goal: Goal) -> Iterator[None]:
    """The worker starts only if something has to be compiled here. It shares the disk cache."""
    optimizer = method.optimizer
    if not isinstance(optimizer, LockstepOptimizer) or not _has_work_for_a_core(optimizer):
        yield
        return
    starter = _Starter(partial(optimizer.compile_ahead, problem, goal))
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        starter.close()


def _has_work_for_a_core(optimizer: LockstepOptimizer) -> bool:
    """Workers, and users who share a machine, ask for one thread."""
    is_allowed = numba.config.NUMBA_NUM_THREADS > 1 and os.environ.get("OMP_NUM_THREADS") != "1"
    return is_allowed and type(optimizer).compile_ahead is not LockstepOptimizer.compile_ahead


class _Starter(event.Listener):  # type: ignore[misc]
    def __init__(self, work: Callable[[], None]) -> None:
        self._work, self._worker = work, Worker()
        self._thread: threading.Thread | None = None

    def on_start(self, compiling: Any) -> None:
        if self._thread is None and is_cached_on_disk(compiling.data["dispatcher"]):
            with suppress(InputError):
                call = pickle.dumps(partial(_quietly, packed(self._work, "")))
                self._thread = threading.Thread(target=self._worker.run, args=[Job(call, "", None)])
                self._thread.start()

    def on_end(self, compiling: Any) -> None:
        pass

    def close(self) -> None:
        if self._thread:
            self._worker.stop()
            self._thread.join()
            self._worker.close()


def _quietly(work: bytes, on_clock: object) -> None:
    """If it fails, the caller compiles for itself, and reports any fault."""
    NOTICE.shown = True
    with suppress(Exception):
        unpacked(work, 0)()
