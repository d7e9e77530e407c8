"""The repair of Chang, Meade, Beasley and Sharaiha (2000), whose input is shares."""

from collections.abc import Callable
from typing import Any

from metaport.core.constraints import Constraints
from metaport.core.kernels.arrays import Floats, Indices, Streams
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch
from metaport.core.loop.block import Block
from metaport.repairs import selection as steps
from metaport.repairs.compiled import CompiledRepair
from metaport.repairs.rules import CAP, FLOOR, Rules
from metaport.repairs.weights import is_within, total_of

_TINY = 1e-290  # Dividing by a smaller sum could overflow.


class ChangRepair(CompiledRepair):
    """Gives each asset its floor, and divides the rest in proportion to the shares.

    Above k assets the smallest shares leave; below k, random assets join with a share of 0.
    """

    takes_shares = True

    def _kernel(
        self, constraints: Constraints, block: Block | None, candidates: Floats | None
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        return _repair, ()


@inline
def _share_out_uniform(
    floor: float, cap: float, count: int, shares: Floats, weights: Floats
) -> bool:
    """The usual case: w = ε + s·(1 − Σε)/Σs with one ε for all. Says whether that was feasible."""
    total = total_of(count, shares)
    if total < _TINY:
        return False
    rate = max(1.0 - count * floor, 0.0) / total
    for place in range(count):
        weights[place] = floor + shares[place] * rate
    return is_within(floor, cap, count, weights)


@inline
def _share_out(
    limits: Floats, count: int, assets: Indices, shares: Floats, weights: Floats
) -> None:
    """Fix those above their caps there, marked by a negative share, and divide the rest again."""
    newly_capped = True
    while newly_capped:
        spare, total, uncapped = 1.0, 0.0, 0
        for place in range(count):
            spare -= limits[CAP if shares[place] < 0.0 else FLOOR, assets[place]]
            total += max(shares[place], 0.0)
            uncapped += shares[place] >= 0.0
        newly_capped = False
        for place in range(count):
            if shares[place] >= 0.0:
                # The source leaves Σs = 0 open. Equal shares are its natural limit.
                portion = shares[place] / total if total > 0.0 else 1.0 / uncapped
                weights[place] = limits[FLOOR, assets[place]] + portion * max(spare, 0.0)
                if weights[place] > limits[CAP, assets[place]]:
                    weights[place], shares[place] = limits[CAP, assets[place]], -1.0
                    newly_capped = True


@kernel
def _repair(
    given: Batch, portfolios: Batch, rules: Rules, selection: steps.Selection, streams: Streams,
) -> bool:  # fmt: skip
    runs, listed, candidates, shares = given
    _, counts, assets, weights = portfolios
    limits, held, fewest, most, is_uniform = rules
    _, amounts, places = selection
    for row in range(len(runs)):
        count = listed[row]
        ready = (
            is_uniform
            and fewest <= count <= most
            and steps.copy_if_ready(
                count, candidates[row], shares[row], len(places), assets[row], amounts
            )
        )
        if not ready and fewest == len(places):
            if not steps.select_all(count, candidates[row], shares[row], assets[row], amounts):
                return False
            count = most
        elif not ready:
            count = steps.load(selection, held, count, candidates[row], shares[row])
            if count == steps.INVALID:
                return False
            if count > most:
                count = steps.keep_largest(selection, len(held), count, most)
            while count < fewest:
                outsider = steps.random_outsider(selection, streams, runs[row])
                count = steps.add(selection, count, outsider, 0.0)
            count = steps.make_bounds_fit(selection, limits, len(held), count, fewest, most)
            steps.unload(selection, count, assets[row], weights[row])
        counts[row] = count
        floor, cap = limits[FLOOR, 0], limits[CAP, 0]
        if not (is_uniform and _share_out_uniform(floor, cap, count, amounts, weights[row])):
            _share_out(limits, count, assets[row], amounts, weights[row])
    return True
