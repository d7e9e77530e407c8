"""Takes steps until a node's bound is high enough, or can rise no more."""

from metaport.tuned import inline
from metaport_builtin_branch.bound import COUNT, HIGH, LOW, RETURN, Model, lower_bound
from metaport_builtin_branch.nodes import ABSENT, PART, STEPS, Node
from metaport_builtin_branch.relaxation.changes import (
    NO_CHANGE,
    Change,
    first_change,
    trusted_length,
    trusted_length_by_asset,
)
from metaport_builtin_branch.relaxation.newton import find_moves
from metaport_builtin_branch.relaxation.scratch import (
    MOST_UNKNOWNS,
    SLACK,
    Scratch,
    lot_slope,
    survey,
)
from metaport_builtin_branch.relaxation.sides import TURN, as_seen, choose_sides, turn

_STEADY_LOTS = 0.02
_WILD = 1e4
_LONGER, _LONGEST = 30.0, 1e12


@inline
def _advance(node: Node, scratch: Scratch, n_members: int, change: Change) -> None:
    for limit in range(len(node.prices)):
        node.prices[limit] += change.length * scratch.price_moves[limit]
    if change.who >= len(node.point):
        limit = change.who - len(node.point)
        scratch.sides[limit], node.prices[limit] = change.to, 0.0
    elif change.to == TURN:
        turn(scratch.kink_sides, node, change.who)
    elif change.who != NO_CHANGE:
        node.segments[change.who] = change.to
    for place in range(n_members):
        asset = scratch.members[place]
        node.point[asset] += change.length * scratch.weight_moves[asset]
        if (node.segments[asset] == ABSENT) & (abs(node.point[asset]) < 1e-15):
            node.point[asset] = 0.0


@inline
def _certainty(model: Model, node: Node, scratch: Scratch, n_members: int) -> float:
    """How much a whole step shows that the optimum is reached. These must add up to 1.

    A node with several parts will be split anyway. One without needs the digits of a second step.
    """
    n_parts = 0
    for place in range(n_members):
        asset = scratch.members[place]
        if node.segments[asset] == PART:
            n_parts += 1
            lot_move = lot_slope(model, scratch, asset) * scratch.fee_moves[asset]
            if abs(lot_move) > _STEADY_LOTS * scratch.lots[asset]:
                return 0.2
    return 1.0 if n_parts > 1 else 0.5


@inline
def _is_return_out_of_reach(node: Node, scratch: Scratch, stride: float) -> bool:
    is_short = scratch.levels[RETURN] < node.limits[RETURN, LOW] - 1e-12
    return bool(is_short and scratch.price_moves[RETURN] > 0.0 and stride < _LONGEST)


@inline
def forget_wild_prices(node: Node, reward: float) -> None:
    """Prices that soared without discarding their node would only blur its children's bounds."""
    size = 0.0
    for limit in range(len(node.prices)):
        size += abs(node.prices[limit])
    if not size < _WILD * (1.0 + reward):
        for limit in range(len(node.prices)):
            node.prices[limit] = 0.0


@inline
def climb(
    model: Model, node: Node, scratch: Scratch, reward: float, enough: float, most_work: float,
    insists: bool,
) -> tuple[float, bool]:  # fmt: skip
    """Returns the bound, whose quotes are left in `scratch`, and False if the work ran out.

    If it `insists`, a return that is out of reach by a hair gets ever longer steps of its price.
    """
    for limit in range(len(node.prices)):
        price, is_fixed = node.prices[limit], node.limits[limit, LOW] == node.limits[limit, HIGH]
        scratch.sides[limit] = HIGH if price < 0.0 else LOW if price > 0.0 or is_fixed else SLACK
    certainty, stride, seen = 0.0, 1.0, as_seen(scratch.kink_sides, model)
    while True:
        bound = lower_bound(
            model, node.choices, node.limits, reward, node.point, node.prices, scratch.quotes
        )
        choose_sides(scratch.kink_sides, model, node, reward, scratch.quotes, scratch.least_lots)
        n_members, n_weights = survey(seen, node, scratch)
        scratch.work[0] += 800.0 + len(node.point) * (16.0 + 0.25 * n_members)
        # Ties can make the changes cycle. The bound is then weaker, and still valid.
        is_stuck = node.notes[STEPS] > 100 + 10 * n_members or n_weights > MOST_UNKNOWNS
        if not bound < enough or certainty >= 1.0 or is_stuck:
            return bound, True
        if scratch.work[0] >= most_work:
            return bound, False

        size = find_moves(seen, node, scratch, n_members, n_weights)
        if scratch.has_own_fees:
            length, by_root = trusted_length_by_asset(seen, node, scratch, n_members), False
        else:
            length, by_root = trusted_length(seen, node, scratch, n_members)
        change = first_change(
            seen, node, scratch, n_members, length * (stride if length == 1 else 1)
        )
        if change.who == NO_CHANGE and change.length >= 1.0:
            certainty += _certainty(seen, node, scratch, n_members)
        else:
            certainty, stride = 0.0, 1.0
        if insists and certainty >= 1.0 and _is_return_out_of_reach(node, scratch, stride):
            certainty, stride = 0.9, stride * _LONGER
        if by_root:  # Move the fee's root in a straight line, as the lots and their costs then do.
            relative_move = change.length * scratch.price_moves[COUNT] / node.prices[COUNT]
            scratch.price_moves[COUNT] *= 1.0 + 0.25 * relative_move
        _advance(node, scratch, n_members, change)
        scratch.work[0] += size * size * (6.0 + 0.05 * size)
        node.notes[STEPS] += 1
