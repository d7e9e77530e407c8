"""Variance and return of portfolios that list much of the market, in vector registers.

BLAS is slow on a few rows, and may round a row differently in other company. Here each row has
its own sums, in one order.
"""

from typing import Any, NamedTuple

import numpy as np

from metaport.core.kernels.arrays import Counts, Floats, Indices
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.kernels.lanes import WIDTH, add_product, load, spread, sum_of
from metaport.core.loop.batch import Batch, is_in_order

_GROUP = 4  # Portfolios that share each read of the matrix.
_STRIP = 2 * WIDTH
_CACHE_LINE = 64
# Weights that come to less than this share of the whole are light. By themselves they add under
# 1e-16 of the largest variance, which rounding would lose. Their part with the others counts.
_LIGHT = 1e-8
_MOSTLY_HEAVY = 0.4  # Beyond this share of the assets, half of the matrix is less than their rows.


class Wide(NamedTuple):
    """The market, with zeros in front to make whole strips of columns, and scratch space.

    Attributes:
        folded: The covariance folded onto its upper triangle: each strip down to the diagonal.
        weights: By asset, for the group that waits. `rows` says which rows of a batch they are.
        heavy, counted: The assets of one portfolio that are not light, and its weights with the
            light ones doubled.
    """

    covariance: Floats
    folded: Floats
    mean: Floats
    n_assets: int
    weights: Floats
    rows: Counts
    heavy: Indices
    counted: Floats

    @classmethod
    def of(cls, covariance: Floats, mean: Floats) -> "Wide":
        n_assets, padding = len(mean), (-len(mean) % _STRIP, 0)
        square = _aligned(np.pad(covariance, padding))
        size = len(square)
        strips = [
            _folded(square[:end, end - _STRIP : end]) for end in range(_STRIP, size + 1, _STRIP)
        ]
        return cls(
            square, _aligned(np.concatenate(strips)), _aligned(np.pad(mean, padding)), n_assets,
            _aligned(np.zeros((_GROUP, size))), np.zeros(_GROUP, np.int64),
            np.zeros(size, np.uint32), _aligned(np.zeros(size)),
        )  # fmt: skip


def _folded(strip: Floats) -> Floats:
    """Its last rows cross the diagonal."""
    on_diagonal = _STRIP - len(strip)
    return (np.triu(strip, on_diagonal) + np.triu(strip, on_diagonal + 1)).ravel()


def _aligned(values: Floats) -> Floats:
    """A load that straddles two cache lines costs two."""
    room = np.empty(values.size + _CACHE_LINE // 8)
    first = -room.ctypes.data % _CACHE_LINE // 8
    room[first : first + values.size] = values.ravel()
    return room[first : first + values.size].reshape(values.shape)


@inline
def _spread_out(count: int, assets: Indices, weights: Floats, by_asset: Floats) -> None:
    if is_in_order(count, assets):
        for asset in range(count):
            by_asset[asset] = weights[asset]
        for asset in range(count, len(by_asset)):
            by_asset[np.uint64(asset)] = 0.0
    else:
        for asset in range(len(by_asset)):
            by_asset[asset] = 0.0
        for place in range(count):
            by_asset[assets[place]] = weights[place]


@inline
def _add_strip(totals: Any, left: Any, right: Any, weight: float) -> Any:
    factor = spread(weight)
    return add_product(totals[0], left, factor), add_product(totals[1], right, factor)


@inline
def _weigh_strip(total: Any, strip: Any, weights: Floats, start: int) -> Any:
    total = add_product(total, strip[0], load(weights, start))
    return add_product(total, strip[1], load(weights, start + WIDTH))


@inline
def _dot(first: Floats, second: Floats) -> float:
    left = right = spread(0.0)
    for start in range(0, len(first), _STRIP):
        left = add_product(left, load(first, start), load(second, start))
        right = add_product(right, load(first, start + WIDTH), load(second, start + WIDTH))
    return float(sum_of(add_product(left, right, spread(1.0))))


@inline
def _variance_by_rows(wide: Wide, weights: Floats, light: float) -> float:
    """hᵀC(h + 2l), for the heavy weights h and the light ones l."""
    n_heavy = np.uint32(0)
    for asset in range(len(weights)):
        wide.heavy[n_heavy] = asset
        n_heavy = np.uint32(n_heavy + (abs(weights[asset]) > light))
    for asset in range(len(weights)):
        wide.counted[asset] = weights[asset] * (1.0 if abs(weights[asset]) > light else 2.0)
    variance = 0.0
    for place in range(n_heavy):
        asset = wide.heavy[place]
        variance += weights[asset] * _dot(wide.covariance[asset], wide.counted)
    return variance


@inline
def _score_group(wide: Wide, risk: Floats) -> None:
    folded, weights, rows = wide.folded, wide.weights, wide.rows
    a, b, c, d = weights[0], weights[1], weights[2], weights[3]
    zero, offset = spread(0.0), 0
    of_a = of_b = of_c = of_d = zero
    for start in range(0, len(a), _STRIP):
        by_a = by_b = by_c = by_d = (zero, zero)
        for asset in range(np.uint64(len(a) - wide.n_assets), np.uint64(start + _STRIP)):
            at = offset + _STRIP * np.int64(asset)
            left, right = load(folded, at), load(folded, at + WIDTH)
            by_a = _add_strip(by_a, left, right, a[asset])
            by_b = _add_strip(by_b, left, right, b[asset])
            by_c = _add_strip(by_c, left, right, c[asset])
            by_d = _add_strip(by_d, left, right, d[asset])
        of_a, of_b = _weigh_strip(of_a, by_a, a, start), _weigh_strip(of_b, by_b, b, start)
        of_c, of_d = _weigh_strip(of_c, by_c, c, start), _weigh_strip(of_d, by_d, d, start)
        offset += _STRIP * (start + _STRIP)
    risk[rows[3]], risk[rows[2]] = sum_of(of_d), sum_of(of_c)  # An empty seat is overwritten.
    risk[rows[1]], risk[rows[0]] = sum_of(of_b), sum_of(of_a)


@kernel
def score_wide(portfolios: Batch, wide: Wide, scores: tuple[Floats, Floats]) -> None:
    """Near K = N most weights often shrink towards 0, so each row goes the way that suits it."""
    _, counts, assets, listed = portfolios
    (risk, gain), waiting = scores, 0
    for row in range(len(counts)):
        weights = wide.weights[waiting]
        _spread_out(counts[row], assets[row], listed[row], weights[len(weights) - wide.n_assets :])
        gain[row] = _dot(wide.mean, weights)
        light, n_heavy = _LIGHT * np.sqrt(_dot(weights, weights)) / wide.n_assets, 0
        for asset in range(len(weights)):
            n_heavy += abs(weights[asset]) > light
        if n_heavy < _MOSTLY_HEAVY * wide.n_assets:
            risk[row] = _variance_by_rows(wide, weights, light)
        else:
            wide.rows[waiting] = row
            waiting += 1
        if waiting == _GROUP or (waiting and row == len(counts) - 1):
            for seat in range(waiting, _GROUP):
                wide.rows[seat] = wide.rows[0]
            _score_group(wide, risk)
            waiting = 0
