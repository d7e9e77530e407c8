"""The Euclidean projection: the feasible portfolio nearest to a candidate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metaport.core.constraints import KEPT_BY_THE_CORE, Constraints
from metaport.core.kernels.arrays import Floats, Indices, Streams
from metaport.core.kernels.compiling import inline, kernel
from metaport.core.loop.batch import Batch, copy_portfolio
from metaport.core.loop.block import Block
from metaport.repairs import selection as steps
from metaport.repairs.compiled import CompiledRepair
from metaport.repairs.nearest_set import SearchSpace, search_sets
from metaport.repairs.rules import Rules
from metaport.repairs.simplex import distance_gain, project_onto_set
from metaport.repairs.weights import is_feasible

# Ranks an asset that the candidate lists with a weight of 0 above those that it leaves out.
_LISTED_ZERO = 1e-300


@dataclass(frozen=True)
class ProjectionRepair(CompiledRepair):
    """Returns the nearest feasible portfolio, in Euclidean distance. Uses no random numbers.

    Under limits on groups or turnover, the weights are the nearest for the assets chosen.
    """

    honours = CompiledRepair.honours | KEPT_BY_THE_CORE

    search: bool = True  # Under those limits, exchange assets while that brings it nearer.

    def _kernel(
        self, constraints: Constraints, block: Block | None, candidates: Floats | None
    ) -> tuple[Callable[..., bool], tuple[Any, ...]]:
        if constraints.has_joint_limits:
            from metaport.repairs.joint.projection import Projecting, repair_jointly

            return repair_jointly, (Projecting.of(constraints, self.search),)
        values = np.zeros(constraints.n_assets)
        if "per_asset_bounds" in constraints.features:
            return _repair_with_own_bounds, (values, SearchSpace.empty(constraints.n_assets))
        return _repair, (values,)


@inline
def _read_candidate(listed: int, assets: Indices, weights: Floats, values: Floats) -> bool:
    """Spread a candidate over `values`, one an asset. Returns whether it was valid."""
    if listed > len(assets):
        return False
    for asset in range(len(values)):
        values[asset] = 0.0
    for place in range(listed):
        if assets[place] >= len(values) or not math.isfinite(weights[place]):
            return False
        values[assets[place]] = weights[place] if weights[place] != 0.0 else _LISTED_ZERO
    return True


@inline
def _rank_assets(selection: steps.Selection, held: Indices, values: Floats, most: int) -> None:
    """Line up the held assets, then the largest others in falling order, `most` in all."""
    members, amounts, places = selection
    count = 0
    for place in range(len(held)):
        count = steps.add(selection, count, held[place], values[held[place]])
    for asset in range(len(values)):
        if places[asset] == steps.OUTSIDE:
            members[count], amounts[count] = asset, values[asset]
            count += 1
    for place in range(len(held)):
        places[held[place]] = steps.OUTSIDE
    steps.move_largest_first(members, amounts, len(held), most, count)
    steps.sort_heap_descending(members, amounts, len(held), most)


@inline
def _forget_listed_zeros(count: int, assets: Indices, values: Floats) -> None:
    for place in range(count):
        if values[assets[place]] == _LISTED_ZERO:
            values[assets[place]] = 0.0


@inline
def _is_kept_as_it_is(given: Batch, row: int, rules: Rules, selection: steps.Selection) -> bool:
    """Whether the candidate is a portfolio already. That takes K steps to see, and not N."""
    count, assets, weights = given.counts[row], given.assets[row], given.weights[row]
    if not rules.fewest <= count <= min(rules.most, len(assets)):
        return False
    places, n_listed = selection.places, 0
    while n_listed < count and assets[n_listed] < len(places):
        if places[assets[n_listed]] != steps.OUTSIDE:
            break
        places[assets[n_listed]] = n_listed
        n_listed += 1
    is_kept = n_listed == count and is_feasible(rules.limits, count, assets, weights)
    for asset in rules.held:
        is_kept &= places[asset] != steps.OUTSIDE
    for place in range(n_listed):
        places[assets[place]] = steps.OUTSIDE
    return is_kept


@kernel
def _repair(
    given: Batch, portfolios: Batch, rules: Rules, selection: steps.Selection, streams: Streams,
    values: Floats,
) -> bool:  # fmt: skip
    """With common bounds, the nearest set of any size is the one with the largest values."""
    runs, listed, candidates, proposed = given
    _, counts, assets, weights = portfolios
    limits, held, fewest, most, _ = rules
    members, amounts, _ = selection
    for row in range(len(runs)):
        if _is_kept_as_it_is(given, row, rules, selection):
            copy_portfolio(given, row, portfolios, row)
            continue
        if not _read_candidate(listed[row], candidates[row], proposed[row], values):
            return False
        _rank_assets(selection, held, values, most)
        _forget_listed_zeros(most, members, values)
        nearest = -math.inf
        for size in range(fewest, most + 1):
            unchanged = project_onto_set(limits, values, size, members, amounts)
            gain = distance_gain(values, size, members, amounts)
            whole = unchanged and (size == most or values[members[size]] == 0.0)
            if gain > nearest or whole or size == fewest:
                nearest, counts[row] = gain, size
                for place in range(size):
                    assets[row, place], weights[row, place] = members[place], amounts[place]
            if whole:
                break
    return True


@kernel
def _repair_with_own_bounds(
    given: Batch, portfolios: Batch, rules: Rules, selection: steps.Selection, streams: Streams,
    values: Floats, space: SearchSpace,
) -> bool:  # fmt: skip
    """Start from the largest values, then search the sets that could be nearer."""
    runs, listed, candidates, proposed = given
    _, counts, assets, weights = portfolios
    limits, held, fewest, most, _ = rules
    places = selection.places
    for row in range(len(runs)):
        if _is_kept_as_it_is(given, row, rules, selection):
            copy_portfolio(given, row, portfolios, row)
            continue
        if not _read_candidate(listed[row], candidates[row], proposed[row], values):
            return False
        count = steps.load(selection, held, listed[row], candidates[row], proposed[row])
        complete = count <= most
        if not complete:
            count = steps.keep_largest(selection, len(held), count, most)
        count = steps.fill_without_change(selection, limits, count, fewest)
        for asset in range(len(values)):
            if values[asset] == _LISTED_ZERO:
                values[asset] = 0.0
            if count < fewest and places[asset] == steps.OUTSIDE:
                count = steps.add(selection, count, asset, 0.0)
        count = steps.make_bounds_fit(selection, limits, len(held), count, fewest, most)
        steps.unload(selection, count, assets[row], weights[row])
        if not (project_onto_set(limits, values, count, assets[row], weights[row]) and complete):
            count = search_sets(
                space, limits, values, held, fewest, most, count, assets[row], weights[row]
            )
        counts[row] = count
    return True
