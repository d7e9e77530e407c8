"""How far a step can go before an asset changes segment, or a limit starts or ceases to bind."""

import math
from typing import Any, NamedTuple

import numpy as np

from metaport.tuned import inline
from metaport_builtin_branch.bound import COUNT, FREE, HIGH, LOW, RETURN, Model
from metaport_builtin_branch.nodes import ABSENT, AT_CAP, AT_FLOOR, INSIDE, PART, Node
from metaport_builtin_branch.relaxation.scratch import SLACK, Scratch, lot_slope
from metaport_builtin_branch.relaxation.sides import TURN, is_return_kinked, worth_of_staying

NO_CHANGE: Any = np.int64(-1)
_NOISE, _BLUR = 1e-12, 1e-14
_TRUST = 3.0  # The factor by which one step may change a lot.
_OVERSHOOT = 1.3  # A fee may pass a corner by this factor, so that close corners take one step.


class Change(NamedTuple):
    """After `length` of the step, `who` goes `to` another state. Limits follow the assets."""

    length: float
    who: int
    to: int
    blur: float  # The rounding in a move. Acting on it would undo the last change for ever.


@inline
def _between(around: tuple[float, float], fee: float, corner: float) -> tuple[float, float]:
    below, above = around
    below = max(below, corner) if corner <= fee else below
    above = min(above, corner) if corner >= fee else above
    return below, above


@inline
def trusted_length(
    model: Model, node: Node, scratch: Scratch, n_members: int
) -> tuple[float, bool]:
    """How much of the step its linear model holds for, and whether lots grow with the fee's root.

    A lot has two corners: the fees at which it leaves its floor and meets its cap. Those of the
    parts count one by one, and the members' mean stands for all other assets.
    """
    fee, move = -node.prices[COUNT], -scratch.price_moves[COUNT]
    around, by_root, low, high = (-math.inf, math.inf), False, 0.0, 0.0
    for place in range(n_members):
        asset = scratch.members[place]
        first = np.square(scratch.least_lots[asset] / scratch.inverse_roots[asset])
        last = np.square(model.cap[asset] / scratch.inverse_roots[asset])
        low, high = low + first / n_members, high + last / n_members
        if (node.segments[asset] == PART) & (first < last) & (node.point[asset] > 0.0):
            by_root |= first < fee < last
            around = _between(_between(around, fee, first), fee, last)
    if low < fee < high:
        by_root = True
    else:
        around = _between(_between(around, fee, low), fee, high)
    end = around[1] * _OVERSHOOT if move > 0.0 else around[0] / _OVERSHOOT
    if not by_root:
        return min(1.0, abs(end - fee) / abs(move)), False
    factor = min(max(math.sqrt(max(end / fee, 0.0)), 1.0 / _TRUST), _TRUST)
    return min(1.0, 2.0 * fee * abs(factor - 1.0) / abs(move)), True


@inline
def trusted_length_by_asset(model: Model, node: Node, scratch: Scratch, n_members: int) -> float:
    """The same, where each asset has a fee of its own."""
    length = 1.0
    for place in range(n_members):
        asset = scratch.members[place]
        fee, move = scratch.quotes.fees[asset], scratch.fee_moves[asset]
        first = np.square(scratch.least_lots[asset] / scratch.inverse_roots[asset])
        last = np.square(model.cap[asset] / scratch.inverse_roots[asset])
        if (node.segments[asset] == PART) & (first < last) & (node.point[asset] > 0.0):
            if move > 0.0 and fee < last:
                end = max(fee, first) * (_TRUST**2 if fee > first else _OVERSHOOT)
                length = min(length, (min(end, last * _OVERSHOOT) - fee) / move)
            elif move < 0.0 and fee > first:
                end = min(fee, last) / (_TRUST**2 if fee < last else _OVERSHOOT)
                length = min(length, (max(end, first / _OVERSHOOT) - fee) / move)
    return length


@inline
def _sooner(first: Change, room: float, move: float, who: int, to: int) -> Change:
    """The earlier of `first` and the change that is due when `room` runs out."""
    if room + first.length * (move + first.blur) < -_NOISE:
        if move < 0.0:
            return Change(max(room, 0.0) / -move, who, int(to), first.blur)
        if first.who == NO_CHANGE:  # It is overdue, and the step will not mend that.
            return Change(first.length, who, int(to), first.blur)
    return first


@inline
def _of_moving_asset(
    first: Change, model: Model, node: Node, scratch: Scratch, asset: int
) -> Change:
    weight, move, lot = node.point[asset], scratch.weight_moves[asset], scratch.lots[asset]
    floor, cap, fee_move = model.floor[asset], model.cap[asset], scratch.fee_moves[asset]
    lot_move = lot_slope(model, scratch, asset) * fee_move
    if node.segments[asset] == PART:
        whole = AT_CAP if lot >= cap else AT_FLOOR if lot <= floor else INSIDE
        first = _sooner(first, weight, move, asset, ABSENT)
        return _sooner(first, lot - weight, lot_move - move, asset, whole)
    first = _sooner(first, cap - weight, -move, asset, AT_CAP)
    first = _sooner(first, weight - floor, move, asset, AT_FLOOR)
    if node.choices[asset] != FREE:
        return first
    if lot > scratch.least_lots[asset]:
        return _sooner(first, weight - lot, move - lot_move, asset, PART)
    # The same test, squared, sees past the corner.
    per_fee = np.square(scratch.inverse_roots[asset])
    room = weight * weight - per_fee * scratch.quotes.fees[asset]
    return _sooner(first, room, 2.0 * weight * move - per_fee * fee_move, asset, PART)


@inline
def _of_asset_at_bound(
    first: Change, model: Model, node: Node, scratch: Scratch, asset: int
) -> Change:
    is_at_floor, bend = node.segments[asset] == AT_FLOOR, model.risk_price * model.diagonal[asset]
    end, sign = (model.floor[asset], 1.0) if is_at_floor else (model.cap[asset], -1.0)
    gain, gain_move = scratch.quotes.gains[asset], scratch.gain_moves[asset]
    pressure = sign * (2.0 * bend * end - gain)
    if model.floor[asset] < model.cap[asset]:
        first = _sooner(first, pressure, -sign * gain_move, asset, INSIDE)
    bearable, bearable_move = worth_of_staying(scratch.kink_sides, node, asset, scratch.price_moves)
    first = _sooner(first, bearable - pressure, bearable_move + sign * gain_move, asset, TURN)
    # A cap above the lot is left by way of the inside.
    if node.choices[asset] == FREE and (
        is_at_floor | (pressure >= 0.0) | (end <= scratch.lots[asset])
    ):
        profit = (gain - bend * end) * end - scratch.quotes.fees[asset]
        first = _sooner(first, profit, gain_move * end - scratch.fee_moves[asset], asset, PART)
    return first


@inline
def _of_outsiders(first: Change, model: Model, node: Node, scratch: Scratch) -> Change:
    gains, fees, _ = scratch.quotes
    for asset in range(len(node.point)):
        lot = scratch.lots[asset]
        cost = (model.risk_price * model.diagonal[asset] * lot - gains[asset]) * lot + fees[asset]
        move = scratch.fee_moves[asset] - scratch.gain_moves[asset] * lot
        may_enter = (node.segments[asset] == ABSENT) & (node.choices[asset] == FREE)
        if may_enter & (cost + first.length * move < 0.0):
            first = _sooner(first, cost / lot, move / lot, asset, PART)
    return first


@inline
def _of_limits(first: Change, node: Node, scratch: Scratch) -> Change:
    for limit in range(len(node.prices)):
        low, high, who = node.limits[limit, LOW], node.limits[limit, HIGH], len(node.point) + limit
        level, move = scratch.levels[limit], scratch.level_moves[limit]
        if scratch.sides[limit] == SLACK:
            first = _sooner(first, level - low, move, who, LOW)
            if limit != RETURN or not is_return_kinked(scratch.kink_sides):
                first = _sooner(first, high - level, -move, who, HIGH)
        elif low < high:  # Magnified, since even the least fee shapes the lots.
            sign = (1.0 if scratch.sides[limit] == LOW else -1.0) / _NOISE
            price, price_move = node.prices[limit], scratch.price_moves[limit]
            first = _sooner(first, sign * price, sign * price_move, who, SLACK)
    return first


@inline
def first_change(
    model: Model, node: Node, scratch: Scratch, n_members: int, length: float
) -> Change:
    """The first change within `length` of the step, or NO_CHANGE at its end."""
    blur = 0.0
    for limit in range(len(node.prices)):
        blur += _BLUR * abs(scratch.price_moves[limit])
    first = Change(length, NO_CHANGE, NO_CHANGE, blur)
    for place in range(n_members):
        asset = scratch.members[place]
        segment = node.segments[asset]
        if (segment == PART) | (segment == INSIDE):
            first = _of_moving_asset(first, model, node, scratch, asset)
        elif segment != ABSENT:
            first = _of_asset_at_bound(first, model, node, scratch, asset)
    return _of_limits(_of_outsiders(first, model, node, scratch), node, scratch)
