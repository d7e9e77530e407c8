"""What the compiled repairs share: their buffers, and both forms of the Repair contract."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.contracts.repair import Repair
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats, Streams
from metaport.core.kernels.calling import prepared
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

    def __init__(self, repair: CompiledRepair, constraints: Constraints, vector: Floats) -> None:
        self._owner, self._constraints, self._vector = repair, constraints, np.array(vector)
        self._candidate, self._streams = Batch.empty(1, 1, len(vector)), np.zeros(1, np.uint64)
        self._own = repair._kernel(constraints, None, self._vector[None])
        self._repairing = _Repairing(constraints, self._streams, *self._own)
        self._rows = self._vector[None]

    def repair(self, vector: Floats, stream: np.uint64) -> Floats:
        self._vector[:], self._streams[0] = vector, stream
        if self._owner.reads_candidates:
            _, (ranking,) = self._owner._kernel(self._constraints, None, self._rows)
            self._own[1][0][:] = ranking
        _, counts, assets, weights = self._candidate
        gather(self._rows, counts, assets, weights)
        portfolio: Floats = self._repairing.repair(self._candidate).to_dense(len(vector))[0]
        return portfolio


class _Repairing:
    def __init__(
        self,
        constraints: Constraints,
        streams: Streams,
        kernel: Callable[..., bool],
        own_arguments: tuple[Any, ...],
    ) -> None:
        rules, selection = Rules.of(constraints), Selection.empty(constraints.n_assets)
        self._repair = prepared(kernel, rules, selection, streams, *own_arguments)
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
