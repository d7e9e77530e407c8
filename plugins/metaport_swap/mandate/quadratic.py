"""The best weights of one set under a mandate, by a primal active-set method.

Cost and turnover are linear on either side of an asset's current weight, which is therefore a
corner like its floor and its cap. A free weight stays on one side: it is selling, or it is not.
"""

import math

from metaport.tuned import QuadraticModel, inline, kernel
from metaport_swap.holding import NOBODY, Holding
from metaport_swap.mandate.newton import (
    STATIONARY,
    find_step,
    list_movers,
    payer_of,
    pool_of,
    slope_of,
)
from metaport_swap.mandate.terms import CAP, FLOOR, KINK, OWNED, Terms

_TIGHT = 1e-13
_NOISE = 1e-13  # Relative to the longest move of a step.


@inline
def _take_totals(terms: Terms, holding: Holding) -> None:
    """Each group's weight, and last the amount kept."""
    rules, totals = terms.rules, terms.face.totals
    for group in range(len(totals)):
        totals[group] = 0.0
    for place in range(holding.size[0]):
        asset, weight = holding.assets[place], holding.weights[place]
        totals[rules.group_of[asset]] += weight
        totals[-1] += min(weight, rules.by_asset[asset, OWNED])


@inline
def _start_face(terms: Terms, holding: Holding) -> None:
    """Bind the limits that are tight, as far as each leaves a weight that can pay for it."""
    rules, face, n_pooled = terms.rules, terms.face, 0
    for group in range(len(face.binds)):
        face.binds[group] = face.payers[group] = 0
    for place in range(holding.size[0]):
        own, weight = rules.by_asset[holding.assets[place]], holding.weights[place]
        face.is_free[place] = own[FLOOR] < weight < own[CAP] and weight != own[KINK]
        face.is_selling[place] = weight <= own[KINK] and own[KINK] > own[FLOOR]
        face.payers[rules.group_of[holding.assets[place]]] += face.is_free[place]
        n_pooled += face.is_free[place]
    face.is_free[0] |= n_pooled == 0
    _take_totals(terms, holding)
    for group in range(len(rules.by_group)):
        total, limits = face.totals[group], rules.by_group[group]
        if 0 < face.payers[group] < n_pooled:
            face.binds[group] = (
                1 if total >= limits[1] - _TIGHT else -1 if total <= limits[0] + _TIGHT else 0
            )
            n_pooled -= face.payers[group] * abs(face.binds[group])
    if face.totals[-1] <= rules.must_keep + _TIGHT and rules.must_keep > 0.0:
        face.binds[-1] = 1
        face.binds[-1] = list_movers(terms, holding)[1] != NOBODY


@inline
def _shift_gradient(
    model: QuadraticModel, terms: Terms, holding: Holding, moved: int, by: float
) -> None:
    for place in range(holding.size[0]):
        terms.face.gradient[place] += by * model.covariance[moved, holding.assets[place]]


@inline
def _start_gradient(
    model: QuadraticModel, terms: Terms, holding: Holding, curvature: float, return_price: float
) -> float:
    """Of the smooth part. Returns the size of its terms."""
    gradient, scale = terms.face.gradient, max(2.0 * terms.rate * return_price, 1e-300)
    for place in range(holding.size[0]):
        asset = holding.assets[place]
        gradient[place] = -return_price * model.mean[asset]
        scale = max(scale, abs(gradient[place]), curvature * model.covariance[asset, asset])
    for place in range(holding.size[0]):
        by = curvature * holding.weights[place]
        _shift_gradient(model, terms, holding, holding.assets[place], by)
    return scale


@inline
def _take_prices(terms: Terms, holding: Holding, pivot: int, saving: float) -> None:
    """The price of keeping, and each group's price of capital, at which free weights balance."""
    face, price = terms.face, saving
    if pivot != NOBODY:
        gap = face.gradient[pivot] - face.gradient[payer_of(terms, holding, pivot)]
        price = gap * slope_of(terms, holding, pivot)
    terms.kept_price[0] = price
    for group in range(len(face.levels)):
        payer = face.payers[pool_of(terms, group)]
        face.levels[group] = face.gradient[payer] - price * face.is_selling[payer]


@inline
def _release(terms: Terms, holding: Holding, saving: float, tolerance: float, shuffle: int) -> bool:
    """Let go of the corner or the limit that costs most. Returns False at the optimum.

    A `shuffle` above 0 varies the choice, which ends any cycle of steps that go nowhere.
    """
    rules, face, price, size = terms.rules, terms.face, terms.kept_price[0], holding.size[0]
    chosen, most, is_selling = NOBODY, 0.0, False
    for entry in range(size + len(face.binds)):
        gain, sells = 0.0, False
        if entry >= size + len(rules.by_group):
            gain = saving - price
        elif entry >= size:
            gain = face.binds[entry - size] * (face.levels[entry - size] - face.levels[-1])
        elif not face.is_free[entry]:
            asset, weight = holding.assets[entry], holding.weights[entry]
            own, net = (
                rules.by_asset[asset],
                face.gradient[entry] - face.levels[rules.group_of[asset]],
            )
            rise = price * (weight < own[KINK]) - net if weight < own[CAP] else 0.0
            fall = net - price * (weight <= own[KINK]) if weight > own[FLOOR] else 0.0
            gain, sells = (
                max(rise, fall),
                weight < own[KINK] if rise > fall else weight <= own[KINK],
            )
        appeal = gain if not shuffle else 1.0 + (shuffle * (entry + 1) * 7919) % 101
        if gain > tolerance and appeal > most:
            chosen, most, is_selling = entry, appeal, sells
    if chosen >= size:
        face.binds[chosen - size] = 0
    elif chosen != NOBODY:
        face.is_free[chosen], face.is_selling[chosen] = True, is_selling
    return chosen != NOBODY


@inline
def _ends_of(terms: Terms, holding: Holding, place: int) -> tuple[float, float]:
    own = terms.rules.by_asset[holding.assets[place]]
    return (own[FLOOR], own[KINK]) if terms.face.is_selling[place] else (own[KINK], own[CAP])


@inline
def _first_obstacle(terms: Terms, holding: Holding) -> tuple[float, int]:
    """How much of the step can be taken, and what stops it: a place, then groups, then turnover."""
    rules, face, size, noise = terms.rules, terms.face, holding.size[0], 0.0
    _take_totals(terms, holding)
    for group in range(len(face.totals)):
        face.total_steps[group] = 0.0
    for place in range(size):
        face.total_steps[rules.group_of[holding.assets[place]]] += face.step[place]
        face.total_steps[-1] += face.step[place] * face.is_selling[place]
        noise = max(noise, _NOISE * abs(face.step[place]))
    length, obstacle = 1.0, NOBODY
    for entry in range(size + len(face.binds)):
        if entry < size:
            level, move = holding.weights[entry], face.step[entry]
            low, high = _ends_of(terms, holding, entry)
        elif face.binds[entry - size]:
            continue
        else:
            level, move = face.totals[entry - size], face.total_steps[entry - size]
            low, high = rules.must_keep if rules.must_keep > 0.0 else -math.inf, math.inf
            if entry - size < len(rules.by_group):
                low, high = rules.by_group[entry - size, 0], rules.by_group[entry - size, 1]
        room = max(high - level if move > 0.0 else level - low, 0.0)
        if abs(move) > noise and room < length * abs(move):
            length, obstacle = room / abs(move), entry
    return length, obstacle


@inline
def _advance(model: QuadraticModel, terms: Terms, holding: Holding, curvature: float) -> None:
    face, size = terms.face, holding.size[0]
    length, obstacle = _first_obstacle(terms, holding)
    for place in range(size):
        if face.step[place] != 0.0:
            (low, high), weight = _ends_of(terms, holding, place), holding.weights[place]
            moved = min(max(weight + length * face.step[place], low), high)
            if place == obstacle:
                moved, face.is_free[place] = high if face.step[place] > 0.0 else low, False
            _shift_gradient(
                model, terms, holding, holding.assets[place], curvature * (moved - weight)
            )
            holding.weights[place] = moved
    if obstacle >= size:
        face.binds[obstacle - size] = 1 if face.total_steps[obstacle - size] > 0.0 else -1


@kernel
def minimise_within(
    model: QuadraticModel, terms: Terms, holding: Holding, risk_price: float, return_price: float
) -> None:
    """Move feasible weights to the least risk_price·variance − return_price·(return − cost)."""
    curvature, saving = 2.0 * risk_price, 2.0 * terms.rate * return_price
    scale = _start_gradient(model, terms, holding, curvature, return_price)
    _start_face(terms, holding)
    usual = 40 + 10 * holding.size[0]
    for step in range(5 * usual):
        if find_step(model, terms, holding, curvature, saving, scale):
            _advance(model, terms, holding, curvature)
            continue
        _take_prices(terms, holding, list_movers(terms, holding)[1], saving)
        if not _release(terms, holding, saving, 8.0 * STATIONARY * scale, max(step - usual, 0)):
            return
