"""The Repair contract."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.contracts.component import Component
from metaport.core.errors import PluginError
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.batch import Batch, InvalidCandidateError
from metaport.core.loop.block import Block


class Repair(Component, ABC):
    """Turns any batch of candidates into feasible portfolios.

    Attributes:
        takes_shares: Its input is each weight less its floor. Where that differs from what an
            optimizer's own repair takes, the loop converts the candidates.
    """

    takes_shares: ClassVar[bool] = False

    @abstractmethod
    def repair(
        self, candidates: Floats, constraints: Constraints, rng: np.random.Generator
    ) -> Floats:
        """Return a feasible portfolio for each row of `candidates`, leaving those unchanged.

        Both have one column an asset. `constraints` always admits a portfolio.
        """

    def lockstep(self, block: Block) -> Callable[[Batch], Batch]:
        """A function that repairs the batches of `block`. Override it only for speed."""
        constraints = block.problem.constraints
        rngs = [np.random.default_rng(stream) for stream in block.repair_streams]

        def repair_batch(candidates: Batch) -> Batch:
            if not _is_well_formed(candidates, constraints.n_assets):
                raise InvalidCandidateError
            weights = candidates.to_dense(constraints.n_assets)
            for run in np.unique(candidates.runs):
                rows = candidates.runs == run
                weights[rows] = checked_repair(self, weights[rows], constraints, rngs[run])
            return _list_selected(candidates, weights, constraints)

        return repair_batch


def checked_repair(
    repair: Repair, candidates: Floats, constraints: Constraints, rng: np.random.Generator
) -> Floats:
    """Call `repair`, and raise unless it keeps its contract."""
    repaired = np.asarray(repair.repair(candidates, constraints, rng), dtype=float)
    if repaired.shape != candidates.shape:
        raise PluginError(f"returned shape {repaired.shape} for candidates of {candidates.shape}")
    if fault := constraints.violation(repaired):
        raise PluginError(f"returned an infeasible portfolio: {fault}")
    return repaired


def _is_well_formed(candidates: Batch, n_assets: int) -> bool:
    width = candidates.assets.shape[1]
    in_use = np.arange(width) < candidates.counts[:, None]
    return bool(
        (candidates.counts <= width).all()
        and (candidates.assets[in_use] < n_assets).all()
        and np.isfinite(candidates.weights[in_use]).all()
    )


def _list_selected(candidates: Batch, weights: Floats, constraints: Constraints) -> Batch:
    """List the selected assets, with those that fill a place at a weight of 0."""
    selected = (weights != 0) | constraints.held
    order = np.argsort(np.where(selected, -1.0, constraints.floor), axis=1, kind="stable")
    assets = order[:, : constraints.most]
    return Batch(
        candidates.runs,
        np.maximum(selected.sum(axis=1, dtype=np.int64), constraints.fewest),
        assets.astype(np.uint32),
        np.take_along_axis(weights, assets, axis=1),
    )
