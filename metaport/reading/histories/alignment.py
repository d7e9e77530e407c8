"""Narrows a panel, and keeps the dates that all its assets share. It invents no value."""

import numpy as np

from metaport.core.errors import InputError
from metaport.core.names import asset_names, some_of
from metaport.reading.cells.dates import periods_per_year
from metaport.reading.histories.history import History, kept_assets
from metaport.reading.histories.panel import Panel
from metaport.reading.histories.plausibility import doubts_about
from metaport.reading.histories.prices_or_returns import settle
from metaport.reading.histories.unaligned import unaligned_history
from metaport.reading.options import Options


def history_of(panel: Panel, options: Options) -> History:
    asset_names(panel.assets, len(panel.assets))
    panel, kind = settle(_narrowed(panel, options), options)
    known = ~np.isnan(panel.values)
    shared = np.asarray(known.all(axis=1))
    is_ragged = bool((known.any(axis=1) & ~shared).any())
    if options.keeps_gaps and is_ragged and known.any(axis=1).sum() > 2:
        return _with_doubts(unaligned_history(panel, kind), options)
    if shared.sum() < (3 if kind == "prices" else 2):
        raise _too_few_dates(panel, known, kind)
    _note_dropped_dates(panel, known, kind, options)
    whole, panel = panel, panel.with_rows(shared)
    returns, dates = panel.values, panel.dates
    origin = dates[0] if kind == "prices" and dates is not None else None
    per_year = panel.periods_per_year if dates is None else periods_per_year(dates)
    if kind == "prices":
        with np.errstate(over="ignore"):
            returns, dates = returns[1:] / returns[:-1] - 1, None if dates is None else dates[1:]
    history = History(tuple(panel.assets), returns, kind, dates, per_year, origin)
    first_end = int(kind == "prices")
    options.notices.extend(doubts_about(history, lambda row: panel.when(max(row + first_end, 0))))
    if kind == "prices":
        lasts = len(known) - 1 - known[::-1].argmax(axis=0)
        history = history._replace(
            last_prices=whole.values[lasts, np.arange(len(lasts))],
            priced_on=None if whole.dates is None else whole.dates[lasts],
        )
    return history._replace(unaligned=unaligned_history(whole, kind)) if is_ragged else history


def _with_doubts(history: History, options: Options) -> History:
    """Of an unaligned history. Where it has no return, one too small to matter stands in."""
    filler = 1e-3 * (-1.0) ** np.arange(len(history.returns))[:, None]
    filled = np.where(np.isnan(history.returns), filler, history.returns)
    ends = Panel("", [], filled, history.dates, [])
    doubts = doubts_about(history._replace(returns=filled), lambda row: ends.when(max(row, 0)))
    options.notices.extend(doubts)
    return history


def _narrowed(panel: Panel, options: Options) -> Panel:
    if options.exclude:
        panel = panel.with_assets(kept_assets(panel.assets, options))
    if options.start is not None or options.end is not None:
        if panel.dates is None:
            raise InputError(f"{panel.source} has no dates, so --start and --end cannot apply.")
        start, after = options.period()
        wanted = (panel.dates >= start) & (panel.dates < after)
        if not wanted.any():
            raise InputError(
                f"No date lies between --start and --end. {panel.source} begins {panel.when(0)} "
                f"and ends {panel.when(-1)}."
            )
        panel = panel.with_rows(wanted)
    known = ~np.isnan(panel.values)
    coverage = known.sum(axis=0) / max(known.any(axis=1).sum(), 1)
    is_short = coverage < options.min_history
    for dropped, reason in (
        (coverage == 0, "no values"),
        (is_short & (coverage > 0), f"values on under {options.min_history:.0%} of the dates"),
    ):
        if dropped.any():
            names = [panel.assets[asset] for asset in np.flatnonzero(dropped)]
            options.notices.append(f"Left out for having {reason}: {some_of(names)}.")
    kept = np.flatnonzero((coverage > 0) & ~is_short).tolist()
    if not kept:
        advice = "Lower --min-history." if coverage.any() else "Check its columns."
        raise InputError(f"No asset of {panel.source} has enough values. {advice}")
    return panel if len(kept) == len(panel.assets) else panel.with_assets(kept)


def _too_few_dates(panel: Panel, known: np.ndarray, kind: str) -> InputError:
    sparsest = int(known.sum(axis=0).argmin())
    overlaps = known[known[:, sparsest]].sum(axis=0)
    other, needed = int(overlaps.argmin()), 3 if kind == "prices" else 2
    first, second = panel.assets[sparsest], panel.assets[other]
    if overlaps[other] == 0:
        cause = f"{first} and {second} have no date in common"
    elif known.all():
        return InputError(f"{panel.source} has too few rows: a covariance needs {needed} or more.")
    else:
        cause = f"its assets share only {known.all(axis=1).sum()} dates, and {first} has the fewest"
    return InputError(
        f"In {panel.source}, {cause}. A covariance needs {needed} or more. Leave an asset out with "
        "--exclude, or all short histories with --min-history 0.9."
    )


def _note_dropped_dates(panel: Panel, known: np.ndarray, kind: str, options: Options) -> None:
    shared = np.asarray(known.all(axis=1))
    first, last = np.flatnonzero(shared)[[0, -1]].tolist()
    starts, ends = known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)
    total = int(known.any(axis=1).sum())
    for asset, verb, row, cut in (
        (starts.argmax(), "starts", starts.max(), known[:first].any(axis=1).sum()),
        (ends.argmin(), "ends", ends.min(), known[last + 1 :].any(axis=1).sum()),
    ):
        if cut:
            name = panel.assets[asset]
            options.notices.append(
                f"{name} {verb} {panel.when(row)}, which cuts {cut / total:.0%} of the rows "
                f"({cut} of {total}). To keep them, pass --exclude {name}, or drop all short "
                "histories with --min-history 0.9."
            )
    if gaps := int((~shared[first:last]).sum()):
        worst = panel.assets[(~known[first:last]).sum(axis=0).argmax()]
        effect = " A return across such a gap covers more than one period." * (kind == "prices")
        options.notices.append(
            f"Dates left out because an asset has no value (most often {worst}): {gaps}.{effect}"
        )
