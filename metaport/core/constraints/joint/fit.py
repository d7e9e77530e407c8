"""How far a set of assets is from admitting a portfolio, and what one exchange would do to that.

Each group can take any weight between two ends. Start with every group at its lower end, and give
the rest of the capital first to assets below their current weight: that keeps the most of the
holdings. The set fits if the ends enclose the capital, and enough is kept.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from metaport.core.constraints.feasibility import SET_TOLERANCE
from metaport.core.kernels.arrays import Flags, Floats, Indices
from metaport.core.kernels.compiling import inline, kernel

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

NOBODY: Any = np.int64(-1)  # Typed, or Numba would compile a copy for the constant.


class JointRules(NamedTuple):
    """Constraints as kernels read them. The assets without a group make up the last one.

    Attributes:
        by_asset: Rows of floor, cap, current weight, and the allowed weight nearest to that.
        group_of: For each asset, its group.
        by_group: Rows of floor, cap, and the fewest and the most assets that can meet those.
        held: For each asset, whether it must be held.
        fewest: The least number of assets.
        most: The greatest.
        must_keep: The least Σ min(weight, current weight).
    """

    by_asset: Floats
    group_of: Indices
    by_group: Floats
    held: Flags
    fewest: int
    most: int
    must_keep: float

    @classmethod
    def of(cls, rules: "Constraints") -> "JointRules":
        groups, trading, n_assets = rules.groups, rules.trading, rules.n_assets
        owned = np.zeros(n_assets) if trading is None else trading.holdings
        by_group, group_of = np.array([[0.0, 1.0, 0.0, n_assets]]), np.zeros(n_assets, np.uint32)
        if groups is not None:
            limits = np.column_stack([groups.floor, groups.cap, groups.fewest, groups.most])
            by_group = np.vstack([limits, by_group])
            group_of[:] = groups.of_asset % len(by_group)
        for group, row in enumerate(by_group):
            floors, caps = rules.floor[group_of == group], rules.cap[group_of == group]
            reach = np.cumsum([0.0, *np.sort(caps)[::-1].tolist()])
            row[2] = max(row[2], (reach < row[0] - 2 * SET_TOLERANCE).sum())
            row[3] = min(row[3], (np.sort(floors).cumsum() <= row[1] + 2 * SET_TOLERANCE).sum())
        nearest = owned.clip(rules.floor, rules.cap)
        return cls(
            np.column_stack([rules.floor, rules.cap, owned, nearest]),
            group_of,
            by_group,
            np.array(rules.held),
            int(rules.fewest),
            int(rules.most),
            0.0 if trading is None else trading.must_keep,
        )


class _Sums(NamedTuple):
    """Over the chosen assets of one group."""

    size: float
    floors: float
    caps: float
    nearest: float
    kept_at_floors: float


class Span(NamedTuple):
    """What a group can take, or all of them. Above `low`, `room` more would all count as kept."""

    size: float
    faults: float
    low: float
    high: float
    kept: float
    room: float


class Tally(NamedTuple):
    """One set: the sums and the span of each group. The last row of `spans` is their total."""

    sums: Floats
    spans: Floats

    @classmethod
    def empty(cls, rules: JointRules) -> "Tally":
        n_groups = len(rules.by_group)
        return cls(np.zeros((n_groups, 5)), np.zeros((n_groups + 1, 6)))


@inline
def _sums_of(tally: Tally, group: int) -> _Sums:
    sums = tally.sums
    return _Sums(sums[group, 0], sums[group, 1], sums[group, 2], sums[group, 3], sums[group, 4])


@inline
def span_of(tally: Tally, group: int) -> Span:
    """Of one group, or of all for −1."""
    row = tally.spans[group]
    return Span(row[0], row[1], row[2], row[3], row[4], row[5])


@inline
def _with_asset(rules: JointRules, sums: _Sums, asset: int, times: float) -> _Sums:
    row = rules.by_asset[asset]
    return _Sums(
        sums.size + times,
        sums.floors + times * row[0],
        sums.caps + times * row[1],
        sums.nearest + times * row[3],
        sums.kept_at_floors + times * min(row[0], row[2]),
    )


@inline
def _span(rules: JointRules, group: int, sums: _Sums) -> Span:
    limits = rules.by_group[group]
    low, high = max(sums.floors, limits[0]), min(sums.caps, limits[1])
    faults = max(low - high, 0.0) + max(limits[2] - sums.size, sums.size - limits[3], 0.0)
    kept = sums.kept_at_floors + min(low, sums.nearest) - sums.floors
    return Span(sums.size, faults, low, high, kept, max(min(sums.nearest, high) - low, 0.0))


@inline
def _plus(total: Span, span: Span, times: float) -> Span:
    return Span(
        total.size + times * span.size,
        total.faults + times * span.faults,
        total.low + times * span.low,
        total.high + times * span.high,
        total.kept + times * span.kept,
        total.room + times * span.room,
    )


@inline
def _store(row: Floats, span: Span) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5] = span


@inline
def most_kept(total: Span) -> float:
    return total.kept + min(max(1.0 - total.low, 0.0), total.room)


@inline
def _misfit(rules: JointRules, total: Span) -> float:
    wrong_size = max(rules.fewest - total.size, total.size - rules.most, 0.0)
    wrong_capital = max(total.low - 1.0, 0.0) + max(1.0 - total.high, 0.0)
    misfit = (
        total.faults + wrong_size + wrong_capital + max(rules.must_keep - most_kept(total), 0.0)
    )
    return misfit if misfit > SET_TOLERANCE else 0.0


@kernel
def tally_set(rules: JointRules, tally: Tally, count: int, assets: Indices) -> float:
    """Take note of the first `count` of `assets`. Returns their misfit, which is 0 if they fit."""
    for group in range(len(tally.sums)):
        row = tally.sums[group]
        row[0] = row[1] = row[2] = row[3] = row[4] = 0.0
    for place in range(count):
        group = rules.group_of[assets[place]]
        row, sums = tally.sums[group], _sums_of(tally, group)
        row[0], row[1], row[2], row[3], row[4] = _with_asset(rules, sums, assets[place], 1.0)
    total = Span(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for each in range(len(tally.sums)):
        span = _span(rules, each, _sums_of(tally, each))
        _store(tally.spans[each], span)
        total = _plus(total, span, 1.0)
    _store(tally.spans[-1], total)
    return _misfit(rules, total)


@inline
def misfit_after(rules: JointRules, tally: Tally, leaver: int, joiner: int) -> float:
    """The misfit of the tallied set after one exchange. Either asset may be NOBODY."""
    total = span_of(tally, NOBODY)
    if leaver != NOBODY:
        group = rules.group_of[leaver]
        sums = _with_asset(rules, _sums_of(tally, group), leaver, -1.0)
        if joiner != NOBODY and rules.group_of[joiner] == group:
            sums, joiner = _with_asset(rules, sums, joiner, 1.0), NOBODY
        total = _plus(_plus(total, span_of(tally, group), -1.0), _span(rules, group, sums), 1.0)
    if joiner != NOBODY:
        group = rules.group_of[joiner]
        sums = _with_asset(rules, _sums_of(tally, group), joiner, 1.0)
        total = _plus(_plus(total, span_of(tally, group), -1.0), _span(rules, group, sums), 1.0)
    return _misfit(rules, total)
