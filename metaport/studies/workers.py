"""Where tasks run: in this process, in local worker processes, or on a Dask cluster."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, TypeAlias

import loky

from metaport.core.errors import InputError, MetaportError
from metaport.core.kernels.compiling import NOTICE
from metaport.core.registry import describe
from metaport.search.outcome import Outcome
from metaport.studies.plan import Piece
from metaport.studies.task import Failure, Task

Tasks: TypeAlias = Iterator[tuple[Piece, Task]]
Results: TypeAlias = Generator[tuple[Piece, Outcome | Failure], None, None]

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


def run_here(tasks: Tasks) -> Results:
    for piece, task in tasks:
        yield piece, task.run()


def run_locally(tasks: Tasks, jobs: int) -> Results:
    """Each worker is a pool of its own, so one that dies takes only its own task with it."""
    announce = logging.getLogger("metaport.compiling").isEnabledFor(logging.WARNING)
    announce = announce and not NOTICE.shown
    idle: list[Any] = []
    busy: dict[Future[Any], tuple[Piece, Any]] = {}
    try:
        while True:
            while len(busy) < jobs and (job := next(tasks, None)):
                if not idle:
                    idle.append(_start_worker(announce))
                    announce = False
                busy[idle[-1].submit(job[1].run)] = job[0], idle[-1]
                idle.pop()
            if not busy:
                return
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                piece, worker = busy.pop(future)
                if future.exception() is None:
                    idle.append(worker)
                    yield piece, future.result()
                else:
                    worker.shutdown(kill_workers=True)
                    yield piece, _death(piece, future.exception())
    finally:
        for worker in [*idle, *(worker for _, worker in busy.values())]:
            worker.shutdown(kill_workers=True)


def run_on_cluster(tasks: Tasks, scheduler: str) -> Results:
    """Only a few tasks wait at a time, so memory does not grow with the study."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In metaport's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({describe(error)}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("metaport").warning("Waiting for `dask worker %s`.", scheduler)
        busy: dict[Any, Piece] = {}
        finished = distributed.as_completed(loop=client.loop)
        while True:
            room = 2 + 2 * sum(client.nthreads().values()) - len(busy)
            for _, (piece, task) in zip(range(room), tasks, strict=False):
                future = client.submit(Task.run, task, pure=False)
                busy[future] = piece
                finished.add(future)
            if not busy:
                return
            future = next(finished)
            piece = busy.pop(future)
            try:
                result = future.result()
            except distributed.KilledWorker as error:
                result = _death(piece, error)
            except Exception as error:
                raise MetaportError(
                    f"The cluster could not run {piece} ({describe(error)}). Check that it is up "
                    "and that its workers have metaport, then run the same command again."
                ) from error
            yield piece, result


def _death(piece: Piece, error: BaseException | None) -> Failure:
    return Failure(
        f"The worker died while running {piece.optimizer.label!r}: it crashed, exited, or was "
        "killed, perhaps for lack of memory.",
        str(error),
    )


def _start_worker(announce_compiling: bool) -> Any:
    return loky.ProcessPoolExecutor(
        1, initializer=_prepare_worker, initargs=(os.getpid(), announce_compiling), env=_ONE_THREAD
    )


def _prepare_worker(parent: int, announce_compiling: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    os.dup2(2, 1)  # What a plugin prints must not mix with the JSON on stdout.
    sys.stdout = sys.stderr
    NOTICE.shown = not announce_compiling  # One worker speaks for all.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
