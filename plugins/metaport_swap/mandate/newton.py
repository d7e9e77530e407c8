"""The step to the minimum on a face.

A binding group keeps its weight, and so do all the others together. In each such pool one free
asset, the payer, makes up for the moves of the rest. Where turnover binds, one further trade
between a seller and a buyer, the pivot's, makes up for what the others keep.
"""

import math

from metaport.tuned import QuadraticModel, inline
from metaport_swap.holding import NOBODY, Holding
from metaport_swap.mandate.terms import Terms

STATIONARY = _FLAT = 1e-13  # Relative to the size of the gradient's terms.


@inline
def pool_of(terms: Terms, group: int) -> int:
    last = len(terms.face.binds) - 1
    return int(group) if group < last and terms.face.binds[group] else last


@inline
def payer_of(terms: Terms, holding: Holding, place: int) -> int:
    return int(terms.face.payers[pool_of(terms, int(terms.rules.group_of[holding.assets[place]]))])


@inline
def slope_of(terms: Terms, holding: Holding, place: int) -> float:
    """How much more is kept for each unit that this place takes from its payer."""
    is_selling = terms.face.is_selling
    return float(1.0 * is_selling[place] - 1.0 * is_selling[payer_of(terms, holding, place)])


@inline
def list_movers(terms: Terms, holding: Holding) -> tuple[int, int]:
    """Choose the payers and any pivot. Returns the number of other free places, and the pivot."""
    face, n_movers, pivot = terms.face, 0, NOBODY
    for pool in range(len(face.payers)):
        face.payers[pool] = NOBODY
    for place in range(holding.size[0]):
        pool = pool_of(terms, int(terms.rules.group_of[holding.assets[place]]))
        if not face.is_free[place]:
            continue
        if face.payers[pool] == NOBODY:
            face.payers[pool] = place
        elif face.binds[-1] and pivot == NOBODY and slope_of(terms, holding, place):
            pivot = place
        else:
            face.movers[n_movers] = place
            n_movers += 1
    return n_movers, pivot


@inline
def _trade_of(
    terms: Terms, holding: Holding, place: int, pivot: int
) -> tuple[int, int, int, int, float]:
    """A unit move of `place`: it, its payer, the pivot, that one's payer, and the pivot's move."""
    payer = payer_of(terms, holding, place)
    if pivot == NOBODY:
        return place, payer, place, payer, 0.0
    offset = -slope_of(terms, holding, place) * slope_of(terms, holding, pivot)
    return place, payer, pivot, payer_of(terms, holding, pivot), offset


@inline
def find_step(
    model: QuadraticModel, terms: Terms, holding: Holding, curvature: float, saving: float,
    scale: float,
) -> bool:  # fmt: skip
    """Fill in `face.step`, unless the weights are at the face's minimum. Says whether it did."""
    face, assets, size = terms.face, holding.assets, holding.size[0]
    factor, reduced, along = face.factor, face.reduced, face.step
    n_movers, pivot = list_movers(terms, holding)
    steepest = 0.0
    for place in range(size):
        along[place] = face.gradient[place] - saving * face.is_selling[place]
    for row in range(n_movers):
        mover, payer, other, its_payer, offset = _trade_of(terms, holding, face.movers[row], pivot)
        reduced[row] = along[payer] - along[mover] + offset * (along[its_payer] - along[other])
        steepest = max(steepest, abs(reduced[row]))
    if steepest <= STATIONARY * scale:
        return False

    for row in range(n_movers):  # Cholesky factor and forward substitution, a row at a time.
        mover, payer, other, its_payer, offset = _trade_of(terms, holding, face.movers[row], pivot)
        rows = model.covariance
        for place in range(size):  # The gradient's change along this trade.
            asset = assets[place]
            along[place] = rows[assets[mover], asset] - rows[assets[payer], asset]
            along[place] += offset * (rows[assets[other], asset] - rows[assets[its_payer], asset])
        for column in range(row + 1):
            one, two, three, four, share = _trade_of(terms, holding, face.movers[column], pivot)
            entry = curvature * (along[one] - along[two] + share * (along[three] - along[four]))
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[column, earlier]
            if column < row:
                factor[row, column] = entry * factor[column, column]
                reduced[row] -= factor[row, column] * reduced[column]
            else:  # Kept inverted. A step along a flat direction is so long that a corner ends it.
                factor[row, row] = 1.0 / math.sqrt(max(entry, _FLAT * scale))
        reduced[row] *= factor[row, row]

    for place in range(size):
        face.step[place] = 0.0
    for row in range(n_movers - 1, -1, -1):
        move = reduced[row] * factor[row, row]
        for earlier in range(row):
            reduced[earlier] -= factor[row, earlier] * move
        mover, payer, other, its_payer, offset = _trade_of(terms, holding, face.movers[row], pivot)
        face.step[mover] += move
        face.step[payer] -= move
        face.step[other] += offset * move
        face.step[its_payer] -= offset * move
    return True
