"""Where tasks run: in this process, or in local worker processes."""

import pickle
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeAlias, TypeVar

from metaport.core.loop.interrupts import first_finished
from metaport.studies.errand import Answer, Errand, Failure
from metaport.studies.process import Ended, Worker


class Named(Protocol):
    """What a task is known by."""

    @property
    def key(self) -> str: ...
    @property
    def optimizer_label(self) -> str: ...


Part = TypeVar("Part", bound=Named)
# It is asked again after each result, so a task may wait for another's.
Tasks: TypeAlias = Iterator[tuple[Part, Errand[Answer]]]
Results: TypeAlias = Generator[tuple[Part, Answer | Failure], None, None]
Begun: TypeAlias = Callable[[Part], object]


def run_here(tasks: Tasks[Part, Answer], begun: Begun[Part]) -> Results[Part, Answer]:
    for piece, task in tasks:
        begun(piece)
        yield piece, task.run()


def run_locally(tasks: Tasks[Part, Answer], begun: Begun[Part], jobs: int) -> Results[Part, Answer]:
    """A worker that dies takes only its own task with it."""
    workers = [Worker() for _ in range(jobs)]
    idle = workers[::-1]
    busy: dict[Future[bytes | Ended], tuple[Part, Errand[Answer], Worker]] = {}
    threads = ThreadPoolExecutor(max(jobs, 1))
    try:
        while True:
            while idle and (following := next(tasks, None)):
                (piece, task), worker = following, idle.pop()
                begun(piece)
                job = task.as_job(speaks_for_all=worker is workers[0])
                busy[threads.submit(worker.run, job)] = piece, task, worker
            if not busy:
                return
            for future in first_finished(busy):
                piece, task, worker = busy.pop(future)
                idle.append(worker)
                yield piece, result_of(future.result(), piece, task)
    finally:
        for worker in workers:
            worker.stop()
        threads.shutdown()
        for worker in workers:
            worker.close()


def result_of(answer: bytes | Ended, piece: Named, task: Errand[Answer]) -> Answer | Failure:
    if not isinstance(answer, Ended):
        result: Answer | Failure = pickle.loads(answer)
        return result
    if answer.timed_out:
        return Failure(
            f"A trial of {piece.optimizer_label!r} timed out: it was stopped after "
            f"{task.timeout:g} s. Raise --timeout, or look for a loop that never ends."
        )
    return death(piece, f"The exit status was {answer.status}.")


def death(piece: Named, details: str) -> Failure:
    return Failure(
        f"The worker died while running {piece.optimizer_label!r}: it crashed, exited, or was "
        "killed, perhaps for lack of memory.",
        details,
    )
