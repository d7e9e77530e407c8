"""Asks whether a history looks like one of assets. Real crashes exist, so it only gives notices."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from metaport.core.kernels.arrays import Flags, Floats
from metaport.reading.histories.history import History

# Sizes of a log return. Each is a jump once it is also this many times the asset's usual move.
_JUMPS = ((0.36, 12.0), (0.6, 5.0), (1.38, 0.0))  # As in splits of 3 for 2, 2 for 1 and 4 for 1.
_MOST_DETAILS = 20
_SHORTEST_FREEZE = 4
_MOST_FIELDS = 6
_VOLUME = re.compile(r"volum|turnover|umsatz|成交量|出来高|거래량", re.IGNORECASE)
_RATE = re.compile(
    r"^\W*(r_?f|rfr|irx|tnx|dgs\d\w*|dtb\d\w*|tb3ms)$|risk.?(free|less)|t.?bill"
    r"|\b\d+.?[my]\b.*(yield|rate)",
    re.I,
)


def doubts_about(history: History, when: Callable[[int], str]) -> list[str]:
    """At most one notice of each kind. `when` names the end of a period."""
    with np.errstate(all="ignore"):
        moves = np.log1p(np.maximum(history.returns, -1 + 1e-9))
    # The median size of a move, as a standard deviation. A thousand periods show it well enough.
    usual = 1.48 * np.median(np.abs(moves[:: 1 + len(moves) // 1000]), axis=0)
    is_volume, is_rate = _volumes(history, moves, usual), _rates(history, moves)
    moves[:, is_volume] = 0.0
    notices = [
        _about_columns(
            history, is_volume, "a volume, not a price", "If so, leave it out with {exclude}."
        ),
        _about_columns(
            history,
            is_rate & ~is_volume,
            "a risk-free rate, and would be held as an asset",
            "Unless you mean to hold it, pass {exclude}, and give the rate with --risk-free.",
        ),
        _about_jumps(history, moves, usual, when),
        _about_freezes(history, ~is_rate, when),
        _about_twins(history, moves, ~is_volume),
    ]
    return [notice for notice in notices if notice]


def _named_like(history: History, pattern: re.Pattern[str]) -> Flags:
    return np.array([bool(pattern.search(asset)) for asset in history.assets])


def _volumes(history: History, moves: Floats, usual: Floats) -> Flags:
    """A volume leaps about its level, where a price keeps what it gains."""
    is_wild = usual > max(0.12, 5 * np.quantile(usual, 0.5, method="lower"))
    wild = moves[:, is_wild]
    is_wild[is_wild] = (wild[1:] * wild[:-1]).sum(axis=0) < -0.2 * (wild**2).sum(axis=0)
    return is_wild | (_named_like(history, _VOLUME) & (usual > 0.05))


def _rates(history: History, moves: Floats) -> Flags:
    """A rate hardly moves and hardly ever falls. Among prices, only its name may show it."""
    spread = moves.std(axis=0)
    typical = np.quantile(spread, 0.5, method="higher")
    is_calm = spread < 0.25 * typical
    only_rises = is_calm.copy()
    calm = moves[:, is_calm]
    only_rises[is_calm] = ((calm < 0).mean(axis=0) < 0.03) & ((calm > 0).mean(axis=0) > 0.5)
    could_be_ticker = np.array([len(asset) < 4 for asset in history.assets])  # RF is also a bank.
    is_rate: Flags = only_rises | (_named_like(history, _RATE) & (is_calm | ~could_be_ticker))
    return is_rate


def _about_columns(history: History, is_meant: Flags, what: str, remedy: str) -> str:
    names = [asset for asset, meant in zip(history.assets, is_meant, strict=True) if meant]
    if not names:
        return ""
    listed = ",".join(names)
    exclude = f"--exclude {listed if re.fullmatch(r'[A-Za-z0-9_.,-]+', listed) else repr(listed)}"
    subject = names[0] if len(names) == 1 else f"Each of {', '.join(names)}"
    return f"{subject} looks like {what}. {remedy.format(exclude=exclude)}"


def _about_jumps(history: History, moves: Floats, usual: Floats, when: Callable[[int], str]) -> str:
    least = np.min([np.maximum(size, times * usual) for size, times in _JUMPS], axis=0)
    rows, assets = np.nonzero(np.abs(moves) > least)
    events = [
        (int(asset), f"moves by {history.returns[row, asset]:+.0%} {when(int(row))}")
        for _, row, asset in sorted(zip(-np.abs(moves[rows, assets]), rows, assets, strict=True))
    ]
    return _summary(history, events, "Check for a split or a typing mistake.")


def _about_freezes(history: History, is_asset: Flags, when: Callable[[int], str]) -> str:
    """Each asset's longest run without a move. A day on which nothing moves is a holiday."""
    is_still = history.returns == 0
    rows = np.flatnonzero(~is_still.all(axis=1) | (len(history.assets) == 1))
    events: list[tuple[Any, str]] = []
    for asset in np.flatnonzero(
        is_asset & (is_still.sum(axis=0) >= min(_SHORTEST_FREEZE, len(rows)))
    ):
        edges = np.flatnonzero(np.diff(is_still[rows, asset], prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        # A price that has stopped for good matters sooner than a pause does.
        needed = np.minimum(np.where(ends == len(rows), 10, 20), 0.1 * len(rows))
        is_long = (ends - starts >= np.maximum(needed, _SHORTEST_FREEZE)) | (
            ends - starts == len(rows)
        )
        for start, end in zip(starts[is_long][-1:], ends[is_long][-1:], strict=True):
            since = when(rows[start] - 1).partition(" ")[2]
            if end - start == len(rows):
                events.append((asset, "never moves"))
            elif end == len(rows):
                events.append((asset, f"has not moved since {since}"))
            else:
                events.append((asset, f"does not move for {end - start} periods from {since}"))
    remedy = "That looks safe to an optimizer. Unless it is cash, leave it out with --exclude."
    return _summary(history, events, remedy)


def _about_twins(history: History, moves: Floats, is_asset: Flags) -> str:
    """A few columns that all move as one are likely to be one asset's bid, ask and last price."""
    if not 2 <= is_asset.sum() <= _MOST_FIELDS or len(moves) < 5:
        return ""
    with np.errstate(all="ignore"):
        if not (np.corrcoef(moves[:, is_asset], rowvar=False) > 0.99).all():
            return ""
    names = ", ".join(np.array(history.assets)[is_asset])
    return f"{names} move as one. If they are fields of one asset, choose one with --column."


def _summary(history: History, events: Sequence[tuple[int, str]], remedy: str) -> str:
    """The first events in full, and then every other asset by name."""
    if not events:
        return ""
    shown = events if len(events) <= _MOST_DETAILS else events[: _MOST_DETAILS // 2]
    details = "; ".join(f"{history.assets[asset]} {what}" for asset, what in shown)
    if rest := sorted({asset for asset, _ in events[len(shown) :]}):
        names = ", ".join(history.assets[asset] for asset in rest)
        details += f"; and there are {len(events) - len(shown)} more such cases, in {names}"
    return f"{details}. {remedy}"
