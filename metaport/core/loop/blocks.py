"""Divides a search into blocks of runs. They follow from the plan alone, never from the cores."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from metaport.core.contracts.optimizer import LockstepOptimizer
from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.loop.block import Block
from metaport.core.loop.interrupts import first_finished
from metaport.core.loop.ledger import RunRecord
from metaport.core.loop.plain import PLAIN_BLOCK_SIZE
from metaport.core.loop.stepping import BlockSearch
from metaport.core.registry.method import Method

# With no Python in its loop a block has little to share. A small one stays in the processor's
# cache, and leaves others for other cores. But it should outlast the millisecond of setting it up.
_RELAYED_RUNS, _FEWEST_EVALUATIONS = 4, 50_000


def blocks_of(problem: Problem, method: Method, n_runs: int, budget: int) -> list[range]:
    """They are as even as the optimizer's limit allows."""
    optimizer, limit = method.optimizer, PLAIN_BLOCK_SIZE
    if isinstance(optimizer, LockstepOptimizer):
        limit = optimizer.block_size(problem) or n_runs
    if method.is_relayed:
        limit = min(limit, max(_RELAYED_RUNS, _FEWEST_EVALUATIONS // budget))
    size = math.ceil(n_runs / math.ceil(n_runs / limit))
    return [range(first, min(first + size, n_runs)) for first in range(0, n_runs, size)]


def search(
    problem: Problem, method: Method, goals: Sequence[Goal], budget: int, seed: int,
    seconds: float | None = None, on_start: Callable[[BlockSearch], object] | None = None,
    blocks: Sequence[range] = (), threads: int = 1,
) -> list[RunRecord]:  # fmt: skip
    """Make one run for each goal, or for those in `blocks`. Its place in `goals` seeds a run."""
    blocks = blocks or blocks_of(problem, method, len(goals), budget)
    found: dict[range, list[RunRecord]] = {}
    failures: list[BaseException] = []
    waiting = iter(blocks)

    def work_through() -> None:
        try:
            for runs in waiting:
                block = Block(
                    problem, goals[runs.start : runs.stop], budget, seed, runs[0], seconds
                )
                found[runs] = BlockSearch(block, method, on_start=on_start).run(failures)
                if failures:
                    return
        except BaseException as failure:
            failures.append(failure)

    _on_threads(work_through, min(threads, len(blocks)), failures)
    if failures:
        raise failures[0]
    return [record for runs in blocks for record in found[runs]]


def _on_threads(work: Callable[[], None], threads: int, failures: list[BaseException]) -> None:
    """This thread works too, so that it hears Ctrl-C and its stopwatch sees any compiling."""
    if threads == 1:
        return work()
    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            others = {pool.submit(work) for _ in range(threads - 1)}
            work()
            while others:
                others -= first_finished(others)
        except BaseException as interrupt:
            failures.append(interrupt)
    return None
