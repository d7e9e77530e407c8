"""One frontier on several cores. Its blocks stay the same, so its results do."""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, PluginError
from metaport.core.goals.goal import Goal
from metaport.core.kernels.stopwatch import Stopwatch
from metaport.core.loop.blocks import blocks_of, search
from metaport.core.loop.ledger import RunRecord
from metaport.core.registry.method import Method
from metaport.search.outcome import Outcome, find_outcome, one_blas_thread, outcome_of
from metaport.studies.errand import Errand, Failure, code_behind
from metaport.studies.packing import packed, unpacked
from metaport.studies.workers import run_locally

_log = logging.getLogger("metaport")


class _Part(NamedTuple):
    optimizer_label: str
    runs: range

    @property
    def key(self) -> str:
        return str(self.runs)


@dataclass(frozen=True)
class _Search(Errand[list[RunRecord]]):
    plugins: bytes
    goals: Sequence[Goal]
    budget: int
    runs: range

    def carry_out(self, on_clock: Callable[[bool], object]) -> list[RunRecord]:
        problem, method = unpacked(self.plugins, self.seed)
        return search(problem, method, self.goals, self.budget, self.seed, blocks=[self.runs])


def spread_outcome(
    problem: Problem, method: Method, goals: Sequence[Goal], budget: int, seed: int, jobs: int
) -> Outcome:
    """Threads serve a loop that has no Python in it. Any other needs worker processes."""
    here = partial(find_outcome, problem, method, goals, budget, seed)
    if jobs == 1 or (method.is_relayed and method.is_built_in):
        return here(threads=jobs)
    blocks, name = blocks_of(problem, method, len(goals), budget), method.names["optimizer"]
    if len(blocks) == 1:
        _log.info("%s works on these points together, on one core.", name)
        return here()
    try:
        code, plugins = code_behind(problem, method), packed((problem, method), repr(name))
    except InputError as error:
        _log.warning("Using one core. %s", error)
        return here()
    tasks = (
        (_Part(name, runs), _Search(seed, None, *code, plugins, goals, budget, runs))
        for runs in blocks
    )
    results, found = run_locally(tasks, lambda part: None, min(jobs, len(blocks))), {}
    with Stopwatch() as stopwatch, closing(results):
        for part, records in results:
            if isinstance(records, Failure):
                raise PluginError(records.error)
            found[part.runs] = records
    with one_blas_thread():
        return outcome_of(problem, [each for runs in blocks for each in found[runs]], stopwatch)
