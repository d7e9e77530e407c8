"""Runs tasks on a Dask cluster."""

import logging
import uuid
from typing import Any

from metaport.core.errors import InputError, MetaportError
from metaport.core.registry import describe
from metaport.studies.errand import Answer, Errand
from metaport.studies.process import run_for_dask
from metaport.studies.workers import Begun, Part, Results, Tasks, death, result_of


def run_on_cluster(
    tasks: Tasks[Part, Answer], begun: Begun[Part], scheduler: str
) -> Results[Part, Answer]:
    with _connected(scheduler) as client:
        if not client.nthreads():
            logging.getLogger("metaport").warning("Waiting for `dask worker %s`.", scheduler)
        # The scheduler counts a worker's death against every task that it held. So a task is
        # blamed only if the deaths go on when it has the cluster to itself.
        suspects: list[tuple[Part, Errand[Answer]]] = []
        yield from _run(client, tasks, begun, suspects)
        for suspect in suspects:
            guilty: list[tuple[Part, Errand[Answer]]] = []
            yield from _run(client, iter([suspect]), begun, guilty)
            if guilty:
                yield suspect[0], death(suspect[0], "Dask's workers died each time they ran it.")


def _connected(scheduler: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In metaport's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        return distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({describe(error)}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None


def _run(
    client: Any,
    tasks: Tasks[Part, Answer],
    begun: Begun[Part],
    killed: list[tuple[Part, Errand[Answer]]],
) -> Results[Part, Answer]:
    """Only a few tasks wait at a time, so memory does not grow with the study."""
    import distributed

    busy: dict[Any, tuple[Part, Errand[Answer]]] = {}
    by_key: dict[str, Part] = {}
    topic = f"metaport-{uuid.uuid4().hex}"
    client.subscribe_topic(topic, lambda event: (piece := by_key.get(event[1])) and begun(piece))
    finished = distributed.as_completed(loop=client.loop)
    while True:
        room = 2 + 2 * sum(client.nthreads().values()) - len(busy)
        for _, (piece, task) in zip(range(room), tasks, strict=False):
            by_key[piece.key] = piece
            future = client.submit(run_for_dask, task.as_job(), topic, piece.key, pure=False)
            busy[future] = piece, task
            finished.add(future)
        if not busy:
            return
        future = next(finished)
        piece, task = busy.pop(future)
        del by_key[piece.key]
        try:
            answer = future.result()
        except distributed.KilledWorker:
            killed.append((piece, task))
        except Exception as error:
            raise MetaportError(
                f"The cluster could not run {piece} ({describe(error)}). Check that it is up "
                "and that its workers have this metaport, then run the same command again."
            ) from error
        else:
            yield piece, result_of(answer, piece, task)
