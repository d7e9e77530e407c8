"""Sets an index beside a history: one of its own columns, or another history, aligned by date."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metaport.core.errors import InputError, unknown_name
from metaport.core.names import name_finder
from metaport.markets.common_dates import correlation_with_assets, index_and_stocks, on_common_dates
from metaport.markets.market import Market
from metaport.reading.histories.history import History
from metaport.reading.options import Options

Reader = Callable[[Any, Options], tuple[Market | History, str]]
_LARGEST_MEAN_MOVE = 0.3
_FEWEST_TO_JUDGE, _LOWEST_CORRELATION = 20, 0.3


def with_benchmark(history: History, benchmark: Any, read: Reader, options: Options) -> History:
    found = _set_beside(history._replace(unaligned=None), benchmark, read, options)
    options.notices.extend(_doubts_about(found))
    if history.unaligned:
        with suppress(InputError):
            whole = _set_beside(history.unaligned, benchmark, read, replace(options, notices=[]))
            return found._replace(unaligned=whole)
    return found


def _doubts_about(history: History) -> Iterator[str]:
    """Stocks move with their index, and by about as much. Dates or units that differ break that."""
    index, stocks = index_and_stocks(history)
    name, correlation = history.benchmark_name, correlation_with_assets(history)
    if len(index) < _FEWEST_TO_JUDGE or np.isnan(correlation):
        return
    if correlation < _LOWEST_CORRELATION:
        yield (
            f"{name} hardly moves with the assets (a correlation of {correlation:.2f}). Check that "
            "both date their periods alike, in one time zone, and run in the same order."
        )
    elif abs(np.log10(ratio := index.std() / stocks.std())) > 1:
        yield f"{name} moves {ratio:.2g} times as much as the assets. Check its unit."


def _set_beside(history: History, benchmark: Any, read: Reader, options: Options) -> History:
    if isinstance(benchmark, str | int):
        if benchmark == history.benchmark_name and benchmark not in history.assets:
            return history
        if (place := name_finder(history.assets)(benchmark)) is not None:
            return _from_column(history, place)
        benchmark = str(benchmark)
        if not os.path.exists(os.path.expanduser(benchmark)):  # noqa: PTH110, PTH111 - Any name.
            unknown = unknown_name("asset or file for the benchmark", benchmark, history.assets)
            cause = " If --min-history left it out, lower that." * bool(options.min_history)
            raise InputError(f"{unknown}{cause}")
        benchmark = Path(benchmark)
    index = _read_index(benchmark, read, history, options)
    (name,) = index.assets
    if (twin := _column_of_the_index(history, name)) is not None:
        options.notices.append(f"{history.assets[twin]} is the benchmark, so it is not an asset.")
        history = _from_column(history, twin)
    if history.dates is not None and index.dates is not None:
        return on_common_dates(history, index, options.notices)._replace(benchmark_name=name)
    if len(index.returns) != len(history.returns):
        raise InputError(
            f"The benchmark {name} has {len(index.returns):,} returns and the market "
            f"{len(history.returns):,}, and without dates on both they cannot be aligned. Give "
            "both dates, or the same periods."
        )
    options.notices.append(f"Without dates on both, {name} is matched to the market row by row.")
    return history._replace(benchmark=index.returns[:, 0], benchmark_name=name)


def _from_column(history: History, place: int) -> History:
    name = history.assets[place]
    if len(history.assets) == 1:
        raise InputError(f"The benchmark {name} is the only asset. Give the stocks to hold too.")
    others = history.with_assets([each for each in range(len(history.assets)) if each != place])
    return others._replace(benchmark=history.returns[:, place], benchmark_name=name)


def _column_of_the_index(history: History, name: str) -> int | None:
    """As when the index's file lies in the market's folder."""
    return None if name.isdecimal() else name_finder(history.assets)(name)


def _read_index(source: Any, read: Reader, market: History, options: Options) -> History:
    found, name, notices = _first_reading(source, read, options)
    if not isinstance(found, History) or len(found.assets) != 1:
        raise InputError(
            f"The benchmark must be one series of prices or returns, and {name} has "
            f"{len(found.assets)} assets. Keep the dates and the index's own column."
        )
    # Advice to exclude it is meant for an asset.
    options.notices.extend(f"Of the benchmark: {n}" for n in notices if "--exclude" not in n)
    if found.kind != market.kind:
        remedy = " If it has returns, pass --kind returns." * (found.kind == "prices")
        options.notices.append(f"The benchmark was read as {found.kind}.{remedy}")
    if found.assets[0] in ("1", "table"):  # It has no name of its own.
        return found._replace(assets=("the index" if name == "table" else name,))
    return found


def _first_reading(
    source: Any, read: Reader, options: Options
) -> tuple[Market | History, str, list[str]]:
    """Its file may be written in another way than the market's. Flags count where they fit it."""
    flagged = replace(options, start=None, end=None, exclude=(), min_history=0.0)
    # Log returns cannot be told from others, nor a rate that never falls from a price.
    says_returns = options.kind == "returns" or options.unit is not None
    attempts = [Options(kind="returns", unit=options.unit)] if says_returns else []
    attempts += [Options(column=options.column), Options(), flagged]
    for attempt in (replace(each, notices=[]) for each in attempts):
        try:
            with np.errstate(over="ignore"):
                found, name = read(source, attempt)
        except InputError as error:
            fault = error
            continue
        if attempt.kind != "returns" or _may_be_returns(found):
            return found, name, attempt.notices
        fault = InputError("Its numbers are too large for returns.")
    raise InputError(f"The benchmark cannot be read. {fault}")


def _may_be_returns(found: Market | History) -> bool:
    return found.returns is not None and bool(np.abs(found.returns).mean() < _LARGEST_MEAN_MOVE)
