"""What the compiled repairs share: their buffers, and both forms of the Repair contract."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.contracts.repair import Repair
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Counts, Floats, Indices, Streams
from metaport.core.kernels.calling import Call, bound, last_calls, prepared
from metaport.core.kernels.compiling import kernel
from metaport.core.loop.batch import Batch, InvalidCandidateError, gather
from metaport.core.loop.block import Block
from metaport.repairs.rules import Rules
from metaport.repairs.selection import Selection


class CompiledRepair(Repair):
    """A repair that is one kernel, of candidates, portfolios, rules, selection and streams.

    Attributes:
        reads_candidates: Its one further argument is worked out from bare candidates.
    """

    reads_candidates = False

    @abstractmethod
    def _kernel(
        self, constraints: Constraints, block: Block | None, candidates: Floats | None
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        """The kernel and its own further arguments, for a block or for bare candidates."""

    def repair(
        self, candidates: Floats, constraints: Constraints, rng: np.random.Generator
    ) -> Floats:
        rows = np.arange(len(candidates), dtype=np.uint32)
        # Each row is a run on the same stream, so a row's result does not depend on the others.
        streams = np.full(len(candidates), rng.integers(2**64, dtype=np.uint64))
        repairing = _Repairing(constraints, streams, *self._kernel(constraints, None, candidates))
        try:
            portfolios = repairing.repair(Batch.from_dense(rows, candidates))
        except InvalidCandidateError:
            raise InputError("A weight is NaN or infinite. Replace it with a number.") from None
        return portfolios.to_dense(constraints.n_assets)

    def lockstep(self, block: Block) -> Callable[[Batch], Batch]:
        constraints = block.problem.constraints
        own = self._kernel(constraints, block, None)
        return _Repairing(constraints, block.repair_streams, *own).repair


class VectorRepairing:
    """Repairs one vector at a time, at the least cost for each call. Not for two threads."""

    def __init__(self, repair: CompiledRepair, constraints: Constraints) -> None:
        self._owner, self._constraints = repair, constraints
        self._rows = np.zeros((1, constraints.n_assets))
        self._vector, self._streams = self._rows[0], np.zeros(1, np.uint64)
        candidate = Batch.empty(1, 1, constraints.n_assets)
        portfolio = Batch.empty(1, 1, constraints.most)
        function, self._own = repair._kernel(constraints, None, self._rows)
        working = Rules.of(constraints), Selection.empty(constraints.n_assets), self._streams
        self._gather = bound(gather, self._rows, *candidate[1:])
        self._repair = bound(function, candidate, portfolio, *working, *self._own)
        self._spread = bound(_spread, *portfolio[1:], self._vector)

    def repair(self, vector: Floats, stream: np.uint64) -> Floats:
        self._vector[:], self._streams[0] = vector, stream
        if self._owner.reads_candidates:
            self._own[0][:] = self._owner._kernel(self._constraints, None, self._rows)[1][0]
        self._gather()
        if not self._repair():
            raise InvalidCandidateError
        self._spread()
        repaired: Floats = self._vector.copy()
        return repaired


@kernel
def _spread(counts: Counts, assets: Indices, weights: Floats, vector: Floats) -> None:
    for asset in range(len(vector)):
        vector[asset] = 0.0
    for place in range(counts[0]):
        vector[assets[0, place]] = weights[0, place]


class _Repairing:
    def __init__(
        self,
        constraints: Constraints,
        streams: Streams,
        function: Callable[..., bool],
        own_arguments: tuple[Any, ...],
    ) -> None:
        rules, selection = Rules.of(constraints), Selection.empty(constraints.n_assets)
        self._repair = prepared(function, rules, selection, streams, *own_arguments)
        self._portfolios = Batch.empty(0, 0, constraints.most)

    def repair(self, candidates: Batch) -> Batch:
        portfolios = self._portfolios
        if candidates.runs is not portfolios.runs:  # Tuned optimizers pass the same each step.
            if len(portfolios.runs) != len(candidates.runs):
                portfolios = Batch.empty(1, len(candidates.runs), portfolios.assets.shape[1])
            portfolios = self._portfolios = Batch(candidates.runs, *portfolios[1:])
        if not self._repair(candidates, portfolios):
            raise InvalidCandidateError
        return portfolios

    def last_calls(self) -> list[Call] | None:
        return last_calls(self._repair)
