"""Counts evaluations, and keeps each run's best portfolio and its trail of improvements."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaport.core.goals.goal import Goal
from metaport.core.goals.objective import goal_table, objective_of
from metaport.core.kernels.arrays import Counts, Floats, Indices, Records
from metaport.core.kernels.calling import Call, last_calls, prepared
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch, Scores
from metaport.core.loop.block import Block

IMPROVEMENT = np.dtype(
    [("evaluation", "i8"), ("objective", "f8"), ("risk", "f8"), ("expected_return", "f8")]
)
_TRAIL_ROWS = 1 << 15  # At first. Every row of a stretch of steps might be an improvement.


class RunRecord(NamedTuple):
    """The outcome of one run. The last of its `improvements` scores its `weights`."""

    weights: Floats
    evaluations: int
    improvements: Records
    bound: float | None


class _Books(NamedTuple):
    """A row of `trail` is an improvement's fields, then its run. `trail_length` has one entry."""

    goals: Floats
    used: Counts
    best_objective: Floats
    best: Batch
    trail: Floats
    trail_length: Counts
    shares_portfolios: bool


class NotFiniteError(Exception):
    """A score is NaN or infinite. The loop names the plugin behind it."""


class Ledger:
    """The books of one block. Plugins see them only through read-only views."""

    def __init__(self, block: Block, shares_portfolios: bool, goals: Sequence[Goal]) -> None:
        self._block = block
        self._budget = block._limit
        self._runs_offered = len(block) if shares_portfolios else 1
        self._books = books = _Books(
            goals=goal_table(block.problem, goals),
            used=block.evaluations.copy(),
            best_objective=block.best_objective.copy(),
            best=Batch.empty(len(block), 1, block.problem.constraints.most),
            trail=np.empty((_TRAIL_ROWS, 5)),
            trail_length=np.zeros(1, dtype=np.int64),
            shares_portfolios=self._runs_offered > 1,
        )
        self._record = prepared(_record, books)
        block.evaluations = books.used.view()
        block.best_objective = books.best_objective.view()
        block.evaluations.flags.writeable = block.best_objective.flags.writeable = False
        self._scores = Scores(*np.empty((3, 0)))
        self._safe_rows = self._room = 0
        self.unspent = len(block) * self._budget

    def affordable_rows(self, runs: Indices) -> Counts | None:
        """The rows that fit in their runs' budgets, or None when all do."""
        if len(runs) > self._safe_rows:
            self._safe_rows = self._budget - int(self._books.used.max())
        if len(runs) <= self._safe_rows:
            return None
        rows = np.empty(len(runs), dtype=np.int64)
        count = _list_affordable(runs, self._budget - self._books.used, rows)
        return None if count == len(runs) else rows[:count]

    def affordable_steps(self, runs: Indices) -> int:
        """How many more times these rows all fit in their runs' budgets, and in the trail."""
        in_budgets = (self._budget - self._books.used[runs]) // np.bincount(runs)[runs]
        return min(int(in_budgets.min()), self._free_rows() // len(runs))

    def record(self, portfolios: Batch, risk: Floats, expected_return: Floats) -> Scores:
        """Charge each row to its run, note the improvements, and return the scores."""
        rows, scores = len(risk), self._scores
        if scores.risk is not risk or scores.expected_return is not expected_return:
            scores = self._scores = Scores(np.empty(rows), risk, expected_return)
        if rows > self._room:
            self._make_room(rows)
        if not self._record(portfolios, scores):
            raise NotFiniteError
        self.note_recorded(rows)
        return scores

    def note_recorded(self, rows: int) -> None:
        self._safe_rows -= rows
        self._room -= rows
        self.unspent -= rows

    def _free_rows(self) -> int:
        """How many more the trail could take if every one were an improvement."""
        books = self._books
        return (len(books.trail) - int(books.trail_length[0])) // self._runs_offered

    def _make_room(self, rows: int) -> None:
        if self._free_rows() < max(rows, _TRAIL_ROWS // 2 // self._runs_offered):
            length = 2 * len(self._books.trail) + rows * self._runs_offered
            self._books = self._books._replace(trail=np.resize(self._books.trail, (length, 5)))
            self._record = prepared(_record, self._books)
        self._room = self._free_rows()

    def last_calls(self) -> list[Call] | None:
        return last_calls(self._record)

    def close(self) -> list[RunRecord]:
        """One record a run."""
        trail = self._books.trail[: self._books.trail_length[0]]
        weights = self._books.best.to_dense(self._block.problem.n_assets)
        records = []
        for run, bound in enumerate(self._block.bounds.tolist()):
            own = trail[trail[:, -1] == run]
            improvements = np.empty(len(own), IMPROVEMENT)
            for column, field in enumerate(IMPROVEMENT.names or ()):
                improvements[field] = own[:, column]
            proven = bound if math.isfinite(bound) else None
            records.append(
                RunRecord(weights[run], int(self._books.used[run]), improvements, proven)
            )
        return records


@kernel
def _list_affordable(runs: Indices, remaining: Counts, rows: Counts) -> int:
    count = 0
    for row in range(len(runs)):
        if remaining[runs[row]] > 0:
            remaining[runs[row]] -= 1
            rows[count] = row
            count += 1
    return count


@inline
def _note_improvement(
    entry: Floats, evaluation: int, objective: float, risk: float, gain: float, run: int
) -> None:
    entry[0], entry[1], entry[2], entry[3], entry[4] = evaluation, objective, risk, gain, run


@kernel
def _record(portfolios: Batch, scores: Scores, books: _Books) -> bool:
    """Returns whether every score was finite."""
    runs, counts, assets, weights = portfolios
    objective, risk, gain = scores
    _, best_counts, best_assets, best_weights = books.best
    goals, used, best_objective, trail = books.goals, books.used, books.best_objective, books.trail
    shared, trail_length, spent = books.shares_portfolios, books.trail_length[0], 0
    for run in range(len(used)):
        spent += used[run]
    for row in range(len(runs)):
        if not math.isfinite(risk[row] + gain[row]):
            return False
        payer = np.int64(runs[row])
        used[payer] += 1
        # Shared portfolios are dated by what the whole block has spent, divided among its runs.
        evaluation = (spent + row) // len(used) + 1 if shared else used[payer]
        for run in range(0 if shared else payer, len(used) if shared else payer + 1):
            score = objective_of(goals, run, risk[row], gain[row])
            if run == payer:
                objective[row] = score
            if score < best_objective[run]:
                best_objective[run] = score
                best_counts[run] = min(counts[row], best_assets.shape[1])
                for place in range(best_counts[run]):
                    best_assets[run, place] = assets[row, place]
                    best_weights[run, place] = weights[row, place]
                _note_improvement(trail[trail_length], evaluation, score, risk[row], gain[row], run)
                trail_length += 1
    books.trail_length[0] = trail_length
    return True
