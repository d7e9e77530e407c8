"""The search loop: ask, repair, evaluate, record, tell."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any, cast

import numpy as np

from metaport.core.contracts.following import InTurn
from metaport.core.contracts.optimizer import Lockstep, LockstepOptimizer, has_routine
from metaport.core.errors import PluginError
from metaport.core.goals.goal import Goal
from metaport.core.kernels.arrays import Counts
from metaport.core.kernels.stopwatch import Stopwatch
from metaport.core.loop.batch import Batch, InvalidCandidateError, Scores
from metaport.core.loop.block import BLOCK_GLOBALS, RUN_GLOBALS, Block
from metaport.core.loop.costs import net_return, scoring
from metaport.core.loop.deadline import Deadline
from metaport.core.loop.generators import GlobalGenerators
from metaport.core.loop.interrupts import hearing_interrupts
from metaport.core.loop.ledger import Ledger, NotFiniteError, RunRecord
from metaport.core.loop.minimizer import SuspendedLoop
from metaport.core.loop.plain import MOST_EMPTY_BATCHES, PlainRuns, endless_empty_batches
from metaport.core.loop.routine import Stretches
from metaport.core.loop.shifting import Shifting
from metaport.core.registry.method import Method

# Wide enough for an evaluator in single precision, relative to the largest asset's figure.
_SCORE_TOLERANCE = 1e-5
_BATCH_TYPES = tuple(array.dtype for array in Batch.empty(0, 0, 0))


class BlockSearch:
    """The loop over one block. It knows whose `turn` it is, so that an error names the plugin."""

    def __init__(
        self, block: Block, method: Method, scored_by: Sequence[Goal] = (),
        on_start: Callable[["BlockSearch"], object] | None = None,
    ) -> None:  # fmt: skip
        self._block = block
        self._method = method
        self.turn = "optimizer"
        self._checked: Batch | None = None
        self._is_repeated = False
        self._asked: tuple[Batch, Counts | None]
        self._globals: AbstractContextManager[None] = nullcontext()
        if method.seeds_globals:
            purpose = RUN_GLOBALS if len(block) == 1 else BLOCK_GLOBALS
            self._globals = GlobalGenerators(block._seeds(purpose)[0])
        shares_portfolios = getattr(method.optimizer, "shares_portfolios", False)
        self.ledger = Ledger(block, shares_portfolios, scored_by or block.goals)
        if on_start:
            on_start(self)

    def start(self) -> None:
        block, method = self._block, self._method
        self._runs: Lockstep = (
            method.optimizer.lockstep(block)
            if isinstance(method.optimizer, LockstepOptimizer)
            else PlainRuns(method.optimizer, block, seeds_globals=method.seeds_globals)
        )
        self.turn = "repair"
        self._repair = method.repair.lockstep(block)
        if direction := method.proposes_shares - method.repair.takes_shares:
            shifting = Shifting(direction * block.problem.constraints.floor)
            self._repair = InTurn(shifting, self._repair).repair

    def run(self, others_failed: Sequence[BaseException] = ()) -> list[RunRecord]:
        """Step until every run has spent its budget or its time, or another thread has failed."""
        block = self._block
        with hearing_interrupts() as interrupts, self.running_plugins(), ExitStack() as stack:
            deadline = None
            if block.seconds is not None:
                deadline = Deadline(block, block.seconds, stack.enter_context(Stopwatch()))
            self.start()
            stack.push(lambda failure, *_: self._close(not (failure or interrupts)))
            self.turn = "evaluator"
            evaluate = scoring(self._method.evaluator, block.problem)
            stretches = self._stretches(deadline)
            while not (interrupts or others_failed) and (portfolios := self.ask()) is not None:
                self.turn = "evaluator"
                self.tell(self.ledger.record(portfolios, *evaluate(portfolios)))
                if stretches.is_possible and self._is_repeated and self._asked[1] is None:
                    routine = cast(Any, self._runs).routine()
                    stretches.make(routine, portfolios, self._repair, evaluate)
                if deadline and deadline.has_passed():
                    break
            records = self.ledger.close()
            self._audit(records)
        self.turn = "nobody"
        return records

    def _stretches(self, deadline: Deadline | None) -> Stretches:
        take_turn = partial(setattr, self, "turn")
        seconds = deadline.interval if deadline else math.inf
        return Stretches(self.ledger, take_turn, seconds, has_routine(self._method.optimizer))

    def _close(self, in_good_order: bool) -> None:
        if isinstance(self._runs, SuspendedLoop):
            self._runs.close(in_good_order=in_good_order)

    def ask(self) -> Batch | None:
        """The next portfolios to score, trimmed to the budget, or None when all runs have ended."""
        for _ in range(MOST_EMPTY_BATCHES):
            if not self.ledger.unspent or (portfolios := self._propose()) is None:
                return None
            rows = self.ledger.affordable_rows(portfolios.runs)
            self._asked = portfolios, rows
            affordable = portfolios if rows is None else portfolios.take(rows)
            if len(affordable.runs):
                return affordable
        self.turn = "optimizer"
        raise endless_empty_batches()

    def tell(self, scores: Scores) -> None:
        """Pass on the scores of the last `ask`. Rows that were trimmed get infinite ones."""
        portfolios, rows = self._asked
        if rows is not None:
            padded = np.full((3, len(portfolios.runs)), np.inf)
            padded[:, rows] = scores
            scores = Scores(*padded)
        self.turn = "optimizer"
        self._runs.tell(portfolios, scores)

    def _propose(self) -> Batch | None:
        self.turn = "optimizer"
        candidates = self._runs.ask()
        if candidates is None:
            return None
        self._is_repeated = candidates is self._checked
        if not self._is_repeated:  # Tuned optimizers reuse a batch: check it once.
            _check_layout(candidates, len(self._block))
            self._checked = candidates
        self.turn = "repair"
        return self._repair(candidates)

    def _audit(self, records: list[RunRecord]) -> None:
        """Check each best portfolio against the problem itself, so no plugin's word is taken."""
        problem = self._block.problem
        self.turn = "optimizer"
        if not all(len(record.improvements) for record in records):
            raise PluginError("ended a run before proposing a candidate")
        weights = np.array([record.weights for record in records])
        self.turn = "repair"
        if fault := problem.constraints.violation(weights):
            raise PluginError(f"returned an infeasible portfolio: {fault}")
        self.turn = "evaluator"
        for field, true, scale in (
            ("risk", problem.risk(weights), problem.risk_scale),
            ("expected_return", net_return(problem, weights), problem._return_scale),
        ):
            claimed = np.array([record.improvements[field][-1] for record in records])
            if (wrong := ~(abs(claimed - true) <= _SCORE_TOLERANCE * scale)).any():
                raise PluginError(
                    f"gave a {field} of {claimed[wrong][0]:.9g} where the problem gives "
                    f"{true[wrong][0]:.9g}"
                )

    @contextmanager
    def running_plugins(self) -> Iterator[None]:
        """Inside, the global generators are the block's, and a failure names its plugin."""
        try:
            with self._globals:
                yield
        except InvalidCandidateError:
            fault = "proposed a candidate with a NaN, an infinity or an asset that does not exist"
            raise self._blame("optimizer", fault) from None
        except NotFiniteError:
            problem = type(self._block.problem).__name__
            fault = f"gave a NaN or infinite score on {problem}. Scores must be finite"
            raise self._blame("evaluator", fault) from None
        except PluginError as error:
            raise self._blame(self.turn, str(error).rstrip(".")) from None
        except (Exception, SystemExit) as error:
            fault = f"raised {type(error).__name__}: {str(error).rstrip('.')}"
            raise self._blame(self.turn, fault) from error

    def _blame(self, role: str, fault: str) -> PluginError:
        return PluginError(f"The {role} {self._method.names[role]!r} {fault}.")


def _check_layout(candidates: Batch, n_runs: int) -> None:
    """Kernels do not check bounds, so a malformed batch must not reach them."""
    if not isinstance(candidates, Batch):
        raise PluginError(f"returned a {type(candidates).__name__} from ask(), not a Batch")
    runs, counts, assets, weights = candidates
    if (
        (runs.dtype, counts.dtype, assets.dtype, weights.dtype) != _BATCH_TYPES
        or not runs.shape == counts.shape == assets.shape[:1]
        or not (assets.ndim == 2 and assets.shape == weights.shape)
        or (len(runs) and runs.max() >= n_runs)
    ):
        raise PluginError("returned a malformed Batch from ask(). Make it with Batch.empty")
