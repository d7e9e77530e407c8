"""Decides whether a panel holds prices or returns, and in which unit. Never guesses silently."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Flags, Floats
from metaport.reading.cells.dates import periods_per_year
from metaport.reading.histories.history import Kind
from metaport.reading.histories.panel import Panel
from metaport.reading.options import Options

_SAMPLE_ROWS = 400
_BEYOND_RETURNS = 500
# Yearly volatility of the typical asset, reading the returns as fractions. Up to the first they
# are fractions; beyond the second they can only be percentages.
_CALM, _WILD = 1.2, 4.0
_TO_FRACTIONS: dict[str, Callable[[Floats], Floats]] = {
    "fraction": lambda returns: returns,
    "percent": lambda returns: returns / 100,
    "gross": lambda returns: returns - 1,
    "log": np.expm1,
}


def settle(panel: Panel, options: Options) -> tuple[Panel, Kind]:
    """The panel as positive prices, or as simple returns in fractions."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # Statistics of columns with one value.
        kind = options.kind or ("returns" if options.unit else _detect_kind(panel))
        if kind == "returns":
            panel = replace(panel, values=_as_fractions(panel, options))
    wrong = panel.values <= 0
    if kind == "prices" and options.keeps_gaps and wrong.any():
        panel, wrong = _with_bankruptcies(panel)
    if kind == "prices" and wrong.any():
        raise InputError(
            f"{panel.first_where(wrong)}, and a price must be above 0. Correct it, empty it if it "
            "is missing, or pass --kind returns if these are returns."
        )
    if kind == "returns" and (wrong := panel.values < -1).any():
        raise InputError(
            f"{panel.first_where(wrong)}, a loss of more than everything. Correct it, or say what "
            "the numbers are with --unit percent or --unit log."
        )
    return panel, "prices" if kind == "prices" else "returns"


def _with_bankruptcies(panel: Panel) -> tuple[Panel, Flags]:
    """Prices that end in 0 are a total loss. Also marks any other that is not above 0."""
    has_value = panel.values > 0
    is_over = (has_value[::-1].cumsum(axis=0)[::-1] == 0) & has_value.any(axis=0)
    is_final = is_over & (panel.values == 0)
    values = np.where(is_final & (is_final.cumsum(axis=0) > 1), np.nan, panel.values)
    return replace(panel, values=values), (panel.values <= 0) & ~is_final


def _sample(panel: Panel) -> Floats:
    """Each asset's last values, without its gaps."""
    sample = panel.values[-_SAMPLE_ROWS:].copy()
    for asset in np.flatnonzero(np.isnan(sample).any(axis=0)):
        values = panel.values[:, asset]
        known = values[~np.isnan(values)][-_SAMPLE_ROWS:]
        sample[:, asset] = np.nan
        sample[: len(known), asset] = known
    return sample


def _typical_size(values: Floats) -> Floats:
    """Each column's median size. NumPy's nanmedian takes ten times as long."""
    ordered = np.sort(np.vstack([np.abs(values), np.full(values.shape[1], np.nan)]), axis=0)
    known, columns = (~np.isnan(ordered)).sum(axis=0), np.arange(values.shape[1])
    median: Floats = (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2
    return median


def _detect_kind(panel: Panel) -> str:
    shown = {"returns" if kind == "percent" else kind for kind in panel.kinds}
    if shown in ({"prices"}, {"returns"}):
        return str(shown.pop())
    sample = _sample(panel)
    counts, level = (~np.isnan(sample)).sum(axis=0), _typical_size(sample)
    falling = (sample < 0).sum(axis=0) / counts
    # A price changes by a small part of itself; a return, by about its whole size.
    is_smooth = (_typical_size(np.diff(sample, axis=0)) < 0.35 * level) & (falling < 0.1)
    is_smooth |= (level > _BEYOND_RETURNS) & (falling == 0)  # However it leaps, as a volume does.
    is_signed = falling >= 0.1
    if (
        is_signed.any()
        and (odd := is_smooth & (level > 5 * max(1, np.median(level[is_signed])))).any()
    ):
        raise InputError(
            f"In {panel.source}, {panel.assets[odd.argmax()]} looks like prices and "
            f"{panel.assets[is_signed.argmax()]} like returns. Leave one kind out with --exclude, "
            "as for a column of volumes, or say what all are with --kind."
        )
    is_small = np.nanmax(np.abs(sample)) < 1
    if "prices" not in shown and is_signed.mean() >= 0.3 and (is_small or counts.max() >= 5):
        return "returns"
    if "prices" not in shown and is_small and (sample < 0).any() and not is_smooth.all():
        return "returns"
    is_few_and_small = is_small and counts.max() < 10
    if (
        is_smooth.mean() > 0.7
        and "returns" not in shown
        and not is_few_and_small
        and not _may_be_gross(sample)
    ):
        return "prices"
    raise InputError(
        f"The numbers in {panel.source} could be prices or returns. Say which with --kind prices "
        "or --kind returns."
    )


def _may_be_gross(sample: Floats) -> bool:
    """Returns written as 1.02 hover around 1, where prices near 1 wander."""
    if (sample[0] == 1).all() or (np.abs(np.nanmean(sample, axis=0) - 1) > 0.1).any():
        return False
    return bool(
        np.nanmedian(np.nanstd(np.diff(sample, axis=0), axis=0) / np.nanstd(sample, axis=0)) > 0.9
    )


def _as_fractions(panel: Panel, options: Options) -> Floats:
    bare = [asset for asset, kind in enumerate(panel.kinds) if kind != "percent"]
    values = panel.values.copy()
    if bare:
        unit = options.unit or _detect_unit(panel.with_assets(bare), options)
        values[:, bare] = _TO_FRACTIONS[unit](values[:, bare])
    return values


def _detect_unit(panel: Panel, options: Options) -> str:
    sample = _sample(panel)
    per_year = options.periods_per_year or (
        36.0 if panel.dates is None or len(panel.dates) < 2 else periods_per_year(panel.dates)
    )
    sizes = np.sqrt(np.nanmean(sample**2, axis=0))
    volatility = np.median(sizes[sizes > 0]) * np.sqrt(per_year) if (sizes > 0).any() else 0.0
    may_be_fractions = volatility <= _CALM and np.median(sizes) < 0.7
    # A heading alone does not settle it: a spreadsheet shows 0.02 as 2% under the same one.
    if panel.unit == "percent" and not may_be_fractions:
        options.notices.append("The returns were read as percent, as their headings say.")
        return "percent"
    if may_be_fractions and panel.unit is None:
        if volatility > _CALM / 2:
            options.notices.append(
                f"The returns were read as fractions, so the typical asset moves {volatility:.0%} "
                "a year. If they are percent, pass --unit percent."
            )
        return "fraction"
    if (sample < -1).any() or (
        volatility > _WILD and (sample < 0).any() and panel.dates is not None
    ):
        options.notices.append("The returns are too large for fractions, and were read as percent.")
        return "percent"
    raise InputError(
        f"The returns in {panel.source} could be fractions (0.5 is 50%) or percent (0.5 is 0.5%). "
        "Say which with --unit fraction or --unit percent; or --unit gross if 1.02 is 2%."
    )
