"""The budget that a time allows. Many optimizers plan their run from it before they start."""

import math
from collections.abc import Sequence

from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.kernels.stopwatch import Stopwatch
from metaport.core.loop.blocks import blocks_of, search
from metaport.core.registry.method import Method

# The first takes the cost of imports and cold caches, and the second is the measure.
_SHARES = (0.01, 0.1)


def forecast_budget(
    problem: Problem, method: Method, goals: Sequence[Goal], usual: int, seed: int, seconds: float
) -> int:
    """From two short runs of one block, whose results are thrown away."""
    first_block = goals[: len(blocks_of(problem, method, len(goals), usual)[0])]
    for share in _SHARES:
        with Stopwatch() as stopwatch:
            records = search(problem, method, first_block, usual, seed + 1, share * seconds)
    spent = max(stopwatch.read().cpu_seconds, 1e-6)
    return math.ceil(sum(record.evaluations for record in records) * seconds / spent)
