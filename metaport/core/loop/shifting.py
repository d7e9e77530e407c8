"""Turns shares into weights or back, for a repair that takes the other."""

from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.calling import Call, last_calls, prepared
from metaport.core.kernels.compiling import kernel
from metaport.core.loop.batch import Batch


class Shifting:
    def __init__(self, shift: Floats) -> None:
        self._shift = prepared(_shift, shift)
        self._given: Batch | None = None

    def __call__(self, candidates: Batch) -> Batch:
        if candidates is not self._given:
            self._given = candidates
            self._shifted = candidates._replace(weights=candidates.weights.copy())
        self._shift(candidates, self._shifted.weights)
        return self._shifted

    def last_calls(self) -> list[Call] | None:
        return last_calls(self._shift)


@kernel
def _shift(candidates: Batch, shifted: Floats, shift: Floats) -> None:
    """Negative entries stay unselected. A malformed row is left for the repair to refuse."""
    _, counts, assets, weights = candidates
    for row in range(len(counts)):
        for place in range(min(counts[row], assets.shape[1])):
            weight, asset = weights[row, place], assets[row, place]
            is_moved = weight >= 0.0 and asset < len(shift)
            shifted[row, place] = max(weight + shift[asset], 0.0) if is_moved else weight
