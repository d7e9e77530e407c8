"""What the compiled repairs share: their buffers, and both forms of the Repair contract."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.contracts.repair import Repair
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats, Streams
from metaport.core.loop.batch import Batch, InvalidCandidateError
from metaport.core.loop.block import Block

# Rows of the `limits` table, which has one column an asset.
FLOOR, CAP, IN_FEASIBLE_SET = range(3)


class CompiledRepair(Repair):
    """A repair whose work is one kernel, called with the arguments that `_Repairing` lists."""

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


class _Repairing:
    def __init__(
        self,
        constraints: Constraints,
        streams: Streams,
        kernel: Callable[..., bool],
        own_arguments: tuple[Any, ...],
    ) -> None:
        n_assets = constraints.n_assets
        self._kernel = kernel
        self._portfolios = Batch.empty(0, 0, constraints.most)
        self._candidates: Batch | None = None
        self._all_arguments: tuple[Any, ...] = ()
        self._arguments = (
            np.array([constraints.floor, constraints.cap, constraints.feasible_set]),
            np.flatnonzero(constraints.held).astype(np.uint32),
            constraints.fewest,
            constraints.most,
            int(not constraints.features & {"held", "per_asset_bounds"}),
            streams,
            np.zeros(n_assets, dtype=np.uint32),
            np.zeros(n_assets),
            np.full(n_assets, -1, dtype=np.int64),
            *own_arguments,
        )

    def repair(self, candidates: Batch) -> Batch:
        if candidates is not self._candidates:  # Tuned optimizers pass the same batch each step.
            room = self._portfolios
            if len(room.runs) != len(candidates.runs):
                room = Batch.empty(1, len(candidates.runs), room.assets.shape[1])
            self._candidates, self._portfolios = candidates, Batch(candidates.runs, *room[1:])
            self._all_arguments = (*candidates, *room[1:], *self._arguments)
        if not self._kernel(*self._all_arguments):
            raise InvalidCandidateError
        return self._portfolios
