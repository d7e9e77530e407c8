"""The two-step repair of the PBIL-CCPS paper, section III-B, which follows Cura's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.kernels.arrays import Floats, Indices, Streams
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.kernels.streams import random_below, random_bits
from metaport.core.loop.batch import Batch
from metaport.core.loop.block import Block
from metaport.repairs import selection as steps
from metaport.repairs.compiled import CompiledRepair
from metaport.repairs.rules import CAP, FLOOR, Rules
from metaport.repairs.weights import is_whole, is_within, total_of

_TINY = 1e-290  # The inverse of a smaller sum could overflow.
_PAPER_PASSES = 16


class TwoStepRepair(CompiledRepair):
    """Adds or drops assets, each at random or by priority, then rescales the weights.

    On bare weights there is no market to give priorities, so the weights serve as their own.
    """

    reads_candidates = True

    def priority(self, mean: Floats, mean_covariance: Floats, risk_weight: float) -> Floats:
        """Equations 16 to 18."""
        gain, risk = (1 - risk_weight) * mean, risk_weight * mean_covariance
        return (1 + gain - min(0.0, gain.min())) / (1 + risk - min(0.0, risk.min()))

    def _kernel(
        self, constraints: Constraints, block: Block | None, candidates: Floats | None
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        if block is None:
            priorities = np.asarray(candidates)
        else:
            market = block.problem.market
            mean_covariance = market.covariance.mean(axis=1)
            priorities = np.array(
                [self.priority(market.mean, mean_covariance, w) for w in block.risk_weights]
            )
        by_priority = np.argsort(-priorities, axis=1, kind="stable")
        return _repair, (np.ascontiguousarray(by_priority, dtype=np.uint32),)


class CuraRepair(TwoStepRepair):
    """The two-step repair with Cura's priority."""

    def priority(self, mean: Floats, mean_covariance: Floats, risk_weight: float) -> Floats:
        gain, risk = 1 + (1 - risk_weight) * mean, 1 + risk_weight * mean_covariance
        # Only returns in large units can bring the divisor to 0.
        return (gain - min(0.0, gain.min())) / np.maximum(risk - min(0.0, risk.min()), 1e-100)


@inline
def _heads(streams: Streams, run: int) -> bool:
    return bool(random_bits(streams, run) & np.uint64(1))


@inline
def _add_assets(
    selection: steps.Selection, count: int, wanted: int, by_priority: Indices,
    streams: Streams, run: int,
) -> int:  # fmt: skip
    rank = 0
    while count < wanted:
        if _heads(streams, run):
            joiner = steps.random_outsider(selection, streams, run)
        else:
            while selection.places[by_priority[rank]] != steps.OUTSIDE:
                rank += 1
            joiner = by_priority[rank]
        count = steps.add(selection, count, joiner, 0.0)
    return count


@inline
def _drop_assets(
    selection: steps.Selection, n_held: int, count: int, wanted: int, by_priority: Indices,
    streams: Streams, run: int,
) -> int:  # fmt: skip
    rank = len(by_priority) - 1
    while count > wanted:
        if _heads(streams, run):
            leaver = n_held + random_below(streams, run, count - n_held)
        else:
            while selection.places[by_priority[rank]] < n_held:
                rank -= 1
            leaver = selection.places[by_priority[rank]]
        count = steps.remove(selection, count, leaver)
    return count


@inline
def _normalise(count: int, weights: Floats, total: float) -> None:
    if total > _TINY:
        inverse = 1.0 / total
        for place in range(count):
            weights[place] *= inverse
    else:
        for place in range(count):
            weights[place] = weights[place] / total if total > 0.0 else 1.0 / count


@inline
def _enforce(bounds: Floats, side: float, count: int, assets: Indices, weights: Floats) -> None:
    """Bring weights beyond `bounds` back, and charge the rest in proportion to their room.

    `side` is 1 for caps (the paper's Δ and H) and −1 for floors (Ψ and L).
    """
    beyond = room = 0.0
    for place in range(count):
        distance = side * (bounds[assets[place]] - weights[place])
        beyond += max(-distance, 0.0)
        room += max(distance, 0.0)
    if beyond > 0.0:
        kept = 1.0 - beyond / room if beyond < room else 0.0
        for place in range(count):
            bound = bounds[assets[place]]
            weights[place] = bound - side * kept * max(side * (bound - weights[place]), 0.0)


@inline
def _amend_once(limits: Floats, count: int, assets: Indices, weights: Floats) -> bool:
    """One pass of the paper's loop. Returns whether any weight was outside its bounds."""
    excess = shortfall = headroom = footroom = 0.0  # Δ, Ψ, H and L
    for place in range(count):
        below_cap = limits[CAP, assets[place]] - weights[place]
        above_floor = weights[place] - limits[FLOOR, assets[place]]
        excess, headroom = excess + max(-below_cap, 0.0), headroom + max(below_cap, 0.0)
        shortfall, footroom = shortfall + max(-above_floor, 0.0), footroom + max(above_floor, 0.0)
    if excess == 0.0 and shortfall == 0.0:
        return False
    rise, fall = excess / max(headroom, _TINY), shortfall / max(footroom, _TINY)
    for place in range(count):
        floor, cap, weight = (
            limits[FLOOR, assets[place]],
            limits[CAP, assets[place]],
            weights[place],
        )
        raised = weight + (cap - weight) * rise if weight < cap else cap
        weights[place] = max(raised - (weight - floor) * fall, 0.0) if weight > floor else floor
    return True


@inline
def _adjust_proportions(
    limits: Floats, is_uniform: int, count: int, assets: Indices, weights: Floats
) -> None:
    """Step 2. In the paper's loop the two rules can undo each other for ever.

    So after a few passes they are applied in turn, which always ends: the floor rule only lowers
    weights that have room to fall, and so breaks no cap.
    """
    for passes in range(_PAPER_PASSES + 1):
        total = total_of(count, weights)
        if not is_whole(total):
            _normalise(count, weights, total)
        if is_uniform and is_within(limits[FLOOR, 0], limits[CAP, 0], count, weights):
            return
        if passes < _PAPER_PASSES and not _amend_once(limits, count, assets, weights):
            return
    _enforce(limits[CAP], 1.0, count, assets, weights)
    _enforce(limits[FLOOR], -1.0, count, assets, weights)


@kernel
def _repair(
    given: Batch, portfolios: Batch, rules: Rules, selection: steps.Selection, streams: Streams,
    by_priority: Indices,
) -> bool:  # fmt: skip
    runs, listed, candidates, proposed = given
    _, counts, assets, weights = portfolios
    limits, held, fewest, most, is_uniform = rules
    places = selection.places
    for row in range(len(runs)):
        run, count = runs[row], listed[row]
        ready = (
            is_uniform
            and fewest <= count <= most
            and steps.copy_if_ready(
                count, candidates[row], proposed[row], len(places), assets[row], weights[row]
            )
        )
        if not ready and fewest == len(places):
            if not steps.select_all(
                count, candidates[row], proposed[row], assets[row], weights[row]
            ):
                return False
            count = most
        elif not ready:
            count = steps.load(selection, held, count, candidates[row], proposed[row])
            if count == steps.INVALID:
                return False
            if not is_uniform:
                count = steps.fill_without_change(selection, limits, count, fewest)
            count = _add_assets(selection, count, fewest, by_priority[run], streams, run)
            count = _drop_assets(selection, len(held), count, most, by_priority[run], streams, run)
            if not is_uniform:
                count = steps.make_bounds_fit(selection, limits, len(held), count, fewest, most)
            steps.unload(selection, count, assets[row], weights[row])
        counts[row] = count
        _adjust_proportions(limits, is_uniform, count, assets[row], weights[row])
    return True
