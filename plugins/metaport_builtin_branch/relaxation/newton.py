"""The step to the optimum, were every asset and every limit to stay as it is."""

from metaport.tuned import inline
from metaport_builtin_branch.bound import Model
from metaport_builtin_branch.nodes import PART, Node
from metaport_builtin_branch.relaxation.linear import solve_in_place
from metaport_builtin_branch.relaxation.scratch import SLACK, Scratch, lot_slope, share_held

# These keep the system regular. They damp a step, but do not shift the point that steps lead to.
_STIFFNESS, _GIVE = 1e-10, 1e-11


@inline
def _add_limits(node: Node, scratch: Scratch, n_weights: int) -> int:
    """An equation for each binding limit: its level reaches its end. Returns the system's size."""
    system, unknowns, size = scratch.system, scratch.unknowns, n_weights
    for limit in range(len(node.prices)):
        if scratch.sides[limit] != SLACK:
            unknowns[size] = limit
            size += 1
    for row in range(n_weights, size):
        limit = unknowns[row]
        for column in range(n_weights, size):
            system[row, column] = _GIVE * (row == column)
        system[row, size] = node.limits[limit, scratch.sides[limit]] - scratch.levels[limit]
    return size


@inline
def _add_weights(model: Model, node: Node, scratch: Scratch, n_weights: int, size: int) -> None:
    """An equation for each unknown weight: its gain equals its marginal cost."""
    system, unknowns = scratch.system, scratch.unknowns
    for row in range(n_weights):
        asset = unknowns[row]
        bend = model.risk_price * model.diagonal[asset]
        for column in range(n_weights):
            system[row, column] = 2.0 * model.risk_price * model.covariance[asset, unknowns[column]]
        marginal_cost = 2.0 * bend * node.point[asset]
        share_per_weight = share_lost_per_fee = 0.0
        if node.segments[asset] == PART:
            share_per_weight = 1.0 / scratch.lots[asset]
            share_lost_per_fee = (
                node.point[asset] * share_per_weight**2 * lot_slope(model, scratch, asset)
            )
            marginal_cost = (
                bend * scratch.lots[asset] + scratch.quotes.fees[asset] * share_per_weight
            )
            system[row, row] -= 2.0 * bend
        system[row, row] += _STIFFNESS
        system[row, size] = scratch.quotes.gains[asset] - marginal_cost
        for column in range(n_weights, size):
            on_holding = model.on_holding[unknowns[column], asset]
            effect = model.on_weight[unknowns[column], asset] + on_holding * share_per_weight
            system[row, column], system[column, row] = -effect, effect
            for other in range(n_weights, size):
                on_both = on_holding * model.on_holding[unknowns[other], asset]
                system[column, other] += share_lost_per_fee * on_both


@inline
def _add_known_moves(
    model: Model, scratch: Scratch, n_members: int, n_weights: int, size: int
) -> None:
    """The effect of the assets that a decision has sent to 0 or to a bound."""
    system, unknowns = scratch.system, scratch.unknowns
    for place in range(n_members):
        asset = scratch.members[place]
        move = scratch.weight_moves[asset]
        if move != 0.0:
            pull = 2.0 * model.risk_price * move
            for row in range(n_weights):
                system[row, size] -= pull * model.covariance[asset, unknowns[row]]
            for row in range(n_weights, size):
                system[row, size] -= move * model.on_weight[unknowns[row], asset]


@inline
def _follow_prices(model: Model, scratch: Scratch, n_weights: int, size: int) -> None:
    gain_moves, fee_moves = scratch.gain_moves, scratch.fee_moves
    for limit in range(len(scratch.levels)):
        scratch.price_moves[limit] = scratch.level_moves[limit] = 0.0
    for asset in range(len(gain_moves)):
        gain_moves[asset] = fee_moves[asset] = 0.0
    for row in range(n_weights, size):
        limit, move = scratch.unknowns[row], scratch.solution[row]
        scratch.price_moves[limit] = move
        for asset in range(len(gain_moves)):
            gain_moves[asset] += move * model.on_weight[limit, asset]
            fee_moves[asset] -= move * model.on_holding[limit, asset]


@inline
def _follow_weight(model: Model, node: Node, scratch: Scratch, member: int) -> None:
    move, gain_moves, share_move = scratch.weight_moves[member], scratch.gain_moves, 0.0
    if move != 0.0:
        pull, covariances = 2.0 * model.risk_price * move, model.covariance[member]
        for asset in range(len(gain_moves)):
            gain_moves[asset] -= pull * covariances[asset]
        gain_moves[member] += pull * model.diagonal[member]
    if node.segments[member] == PART:
        lot_move = lot_slope(model, scratch, member) * scratch.fee_moves[member]
        share_move = (move - share_held(node, scratch, member) * lot_move) / scratch.lots[member]
    for limit in range(len(node.prices)):
        scratch.level_moves[limit] += model.on_weight[limit, member] * move
        scratch.level_moves[limit] += model.on_holding[limit, member] * share_move


@inline
def find_moves(model: Model, node: Node, scratch: Scratch, n_members: int, n_weights: int) -> int:
    """Fill in every move of `scratch`. Returns the size of the system that this took."""
    size = _add_limits(node, scratch, n_weights)
    _add_weights(model, node, scratch, n_weights, size)
    _add_known_moves(model, scratch, n_members, n_weights, size)
    solve_in_place(scratch.system, size, scratch.solution)
    for row in range(n_weights):
        scratch.weight_moves[scratch.unknowns[row]] = scratch.solution[row]
    _follow_prices(model, scratch, n_weights, size)
    for place in range(n_members):
        _follow_weight(model, node, scratch, scratch.members[place])
    return size
