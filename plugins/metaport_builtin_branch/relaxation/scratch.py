"""The relaxation's working space, and what follows from a node's point and prices."""

import math
from typing import NamedTuple

import numpy as np

from metaport.tuned import Counts, Floats, inline
from metaport_builtin_branch.bound import COUNT, Model, Quotes
from metaport_builtin_branch.nodes import ABSENT, AT_FLOOR, INSIDE, PART, Node
from metaport_builtin_branch.relaxation.sides import Sides

SLACK = -1  # The side of a limit that does not bind.
NEGLIGIBLE_FLOOR = 1e-8
MOST_UNKNOWNS = 700  # A step with more would keep Ctrl-C waiting.
_LOT_WITHOUT_FLOOR = 3e-5  # Costs the bound about its square.
_LEAST_BEND = 1e-9  # Gives an asset with no share of D a lot all the same.


class Scratch(NamedTuple):
    """Working space. The moves are those of a whole step.

    `members` lists the assets that have a weight or are about to. `unknowns` lists those whose
    weight the system decides, and then the binding limits. `levels` says where each limit stands.
    """

    quotes: Quotes
    lots: Floats
    least_lots: Floats
    inverse_roots: Floats
    weight_moves: Floats
    gain_moves: Floats
    fee_moves: Floats
    levels: Floats
    level_moves: Floats
    price_moves: Floats
    sides: Counts
    members: Counts
    unknowns: Counts
    system: Floats
    solution: Floats
    work: Floats
    kink_sides: Sides | None
    has_own_fees: bool  # Whether more than the count puts a fee on holding an asset.

    @classmethod
    def of(cls, model: Model) -> "Scratch":
        n_limits, n_assets = model.on_weight.shape
        size = min(n_assets, MOST_UNKNOWNS) + n_limits
        stand_ins = model.cap.clip(NEGLIGIBLE_FLOOR, _LOT_WITHOUT_FLOOR)
        least_lots = np.where(model.floor > NEGLIGIBLE_FLOOR, model.floor, stand_ins)
        return cls(
            quotes=Quotes(*np.zeros((3, n_assets))),
            lots=np.zeros(n_assets),
            least_lots=least_lots,
            inverse_roots=np.maximum(model.risk_price * model.diagonal, _LEAST_BEND) ** -0.5,
            weight_moves=np.zeros(n_assets),
            gain_moves=np.zeros(n_assets),
            fee_moves=np.zeros(n_assets),
            levels=np.zeros(n_limits),
            level_moves=np.zeros(n_limits),
            price_moves=np.zeros(n_limits),
            sides=np.zeros(n_limits, np.int64),
            members=np.zeros(n_assets, np.int64),
            unknowns=np.zeros(n_assets + n_limits, np.int64),
            system=np.empty((size, size + 1)),
            solution=np.zeros(size),
            work=np.zeros(1),
            kink_sides=Sides.of(model, least_lots),
            has_own_fees=bool(model.kinks is not None or model.on_holding[COUNT + 1 :].any()),
        )


@inline
def share_held(node: Node, scratch: Scratch, asset: int) -> float:
    if node.segments[asset] == PART:
        return float(node.point[asset] / scratch.lots[asset])
    return 0.0 if node.segments[asset] == ABSENT else 1.0


@inline
def lot_slope(model: Model, scratch: Scratch, asset: int) -> float:
    """How fast the lot grows with the fee."""
    lot = scratch.lots[asset]
    is_inside = scratch.least_lots[asset] < lot < model.cap[asset]
    return float(0.5 * lot / scratch.quotes.fees[asset]) if is_inside else 0.0


@inline
def survey(model: Model, node: Node, scratch: Scratch) -> tuple[int, int]:
    """Fill in the lots, the levels and the known moves. Counts the members and unknown weights."""
    n_members = n_weights = 0
    for asset in range(len(node.point)):  # The holding with the least cost for each unit of weight.
        lot = math.sqrt(max(scratch.quotes.fees[asset], 0.0)) * scratch.inverse_roots[asset]
        scratch.lots[asset] = max(min(lot, model.cap[asset]), scratch.least_lots[asset])
    for asset in range(len(node.point)):
        scratch.members[n_members] = asset
        n_members += (node.segments[asset] != ABSENT) | (node.point[asset] != 0.0)
    for limit in range(len(node.prices)):
        scratch.levels[limit] = 0.0
    for place in range(n_members):
        asset = scratch.members[place]
        segment, share = node.segments[asset], share_held(node, scratch, asset)
        if (segment == PART) | (segment == INSIDE):
            scratch.unknowns[n_weights], scratch.weight_moves[asset] = asset, 0.0
            n_weights += 1
        else:
            end = model.floor[asset] if segment == AT_FLOOR else model.cap[asset]
            scratch.weight_moves[asset] = end * share - node.point[asset]
        for limit in range(len(node.prices)):
            scratch.levels[limit] += model.on_weight[limit, asset] * node.point[asset]
            scratch.levels[limit] += model.on_holding[limit, asset] * share
    return n_members, n_weights
