"""Says how a long proof is getting on."""

import logging
import time

from metaport_builtin_branch.proof import Proof

_SECONDS_BETWEEN = 5.0


class Progress:
    """Notices go to the `metaport` logger, at the level INFO. A short proof makes none."""

    def __init__(self, n_runs: int) -> None:
        self._n_runs = n_runs
        self._started = self._last_shown = time.monotonic()

    def show(self, run: int, proof: Proof) -> None:
        now = time.monotonic()
        if now - self._last_shown < _SECONDS_BETWEEN:
            return
        self._last_shown = now
        point = f" point {run + 1} of {self._n_runs}" if self._n_runs > 1 else ""
        gap = (proof.best.objective - proof.bound) / proof.best.size
        logging.getLogger("metaport").info(
            "Proving%s: %s nodes, gap %.3g%%, after %.0f s",
            point, f"{proof.nodes:,}", 100 * gap, now - self._started,
        )  # fmt: skip
