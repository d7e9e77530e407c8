"""Steps that would only repeat the kernel calls of the last one are made without Python."""

import operator
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from metaport.core.defaults import MOST_EVALUATIONS
from metaport.core.errors import PluginError
from metaport.core.kernels.calling import Call, last_calls
from metaport.core.kernels.relay import Relay, can_relay
from metaport.core.loop.batch import Batch, InvalidCandidateError
from metaport.core.loop.ledger import Ledger, NotFiniteError

_FEWEST_STEPS = 4
_LONGEST_STRETCH = 0.01  # Seconds. Between stretches, Python hears Ctrl-C and reads the clock.
# Who answers for each part of a step: ask, repair, evaluate, record and tell.
_ANSWERABLE = ("optimizer", "repair", "evaluator", "evaluator", "optimizer")
_REPAIR, _LEDGER = 1, 3


class Routine(NamedTuple):
    """What `ask` and `tell` do in the coming steps, if it is no more than to call kernels.

    Attributes:
        ask: The `prepared` kernels that it calls, in order. It then returns its last batch again.
        tell: The same for `tell`. The last may return False, to end the routine after that step.
        steps: For how many steps that holds.
    """

    ask: Sequence[Callable[..., Any]]
    tell: Sequence[Callable[..., Any]]
    steps: int = MOST_EVALUATIONS


class Stretches:
    """Makes routine steps, many at a time. How they are divided changes no result."""

    def __init__(
        self, ledger: Ledger, take_turn: Callable[[str], object], seconds: float, has_routine: bool
    ) -> None:
        self._ledger, self._take_turn = ledger, take_turn
        self._seconds, self._steps = min(seconds, _LONGEST_STRETCH), _FEWEST_STEPS
        self._calls: list[Call] = []
        self._relay: Relay | None = None
        self.is_possible = has_routine

    def make(self, routine: Routine | None, batch: Batch, repair: object, evaluate: object) -> None:
        """One stretch, if every part is compiled. The last step was a whole one, on `batch`."""
        if routine is None or routine.steps < _FEWEST_STEPS:
            return
        ledger, rows = self._ledger, len(batch.runs)
        by_part = [
            last_calls(*part)
            for part in (routine.ask, [repair], [evaluate], [ledger], routine.tell)
        ]
        calls = [call for part in by_part for call in part or ()]
        if len(calls) != len(self._calls) or any(map(operator.is_not, calls, self._calls)):
            self.is_possible = None not in by_part and all(map(can_relay, calls))
            self._calls, self._relay = calls, Relay(calls) if self.is_possible else None
        if self._relay is None:
            return
        steps = min(self._steps, routine.steps, ledger.affordable_steps(batch.runs))
        if steps < 1:
            return
        started = time.perf_counter()
        done, kernel, has_raised = self._relay.run(steps)
        pace = (time.perf_counter() - started) / (done + 1)
        self._steps = max(_FEWEST_STEPS, min(8 * self._steps, int(self._seconds / (pace + 1e-9))))
        is_ended_by_tell = kernel == len(calls) - 1 and bool(routine.tell) and not has_raised
        if kernel is not None and not is_ended_by_tell:
            ends = np.cumsum([len(part or ()) for part in by_part])
            self._fail(int(np.searchsorted(ends, kernel, side="right")), has_raised)
        ledger.note_recorded(rows * (done + is_ended_by_tell))

    def _fail(self, part: int, has_raised: bool) -> None:
        self._take_turn(_ANSWERABLE[part])
        if has_raised:
            raise PluginError("raised an error in a kernel. NUMBA_DISABLE_JIT=1 shows which")
        raise {_REPAIR: InvalidCandidateError(), _LEDGER: NotFiniteError()}.get(
            part, PluginError("has a kernel that returned False in the middle of a step")
        )
