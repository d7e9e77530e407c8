"""Ends a block when its runs have had their processor time, in place of a budget."""

import math
import time

import numpy as np

from metaport.core.kernels.stopwatch import Stopwatch
from metaport.core.loop.block import Block

_CHECKS = 200  # Reading processor time costs as much as a step, so it is read this many times.
_TELLING_SHARE = 0.1  # After this much of the time, the block's own pace foretells its budget.


class Deadline:
    """Keeps `block.budget` at what the time is expected to allow, since schedules rest on it."""

    def __init__(self, block: Block, seconds: float, stopwatch: Stopwatch) -> None:
        self._block, self._stopwatch = block, stopwatch
        self._allowed = seconds * len(block)
        self.interval, self._next_check = self._allowed / _CHECKS, 0.0

    def has_passed(self) -> bool:
        """It waits for a first portfolio from every run."""
        if (now := time.perf_counter()) < self._next_check:
            return False
        self._next_check = now + self.interval
        block, share = self._block, self._stopwatch.read().cpu_seconds / self._allowed
        used = int(block.evaluations.max())
        if share < _TELLING_SHARE:
            block.budget = max(block.budget, math.ceil(used / _TELLING_SHARE))
        else:
            block.budget = max(used + 1, math.ceil(used / share))
        return share >= 1 and bool(np.isfinite(block.best_objective).all())
