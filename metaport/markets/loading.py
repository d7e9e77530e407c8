"""From whatever names a market to a Market."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np

from metaport.core.contracts.problem_faults import lacks_history
from metaport.core.errors import InputError, unknown_name
from metaport.core.names import loosely, positions_of
from metaport.markets import named, orlib
from metaport.markets.demo import demo_market
from metaport.markets.estimation import estimated
from metaport.markets.market import Market
from metaport.markets.own_means import doubt_about_units, has_own_means, with_means
from metaport.reading.histories.history import History, kept_assets
from metaport.reading.options import Options


def load_market(
    source: Any = None,
    *,
    cov: Any = None,
    mean: Any = None,
    benchmark: Any = None,
    name: str | None = None,
    kind: Literal["prices", "returns"] | None = None,
    unit: Literal["fraction", "percent", "gross", "log"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: str | int | None = None,
    wide: bool = False,
    start: Any = None,
    end: Any = None,
    exclude: Iterable[object] = (),
    min_history: float | str = 0.0,
    shrink: bool = False,
    mend_covariance: bool = False,
    periods_per_year: float | None = None,
) -> Market:
    """Load a market. What was assumed or dropped is in its `notices`.

    `kind` to `wide` are detected. Where two readings are plausible, the error names the one to
    set, spelt as its flag: `--date-order` is `date_order`.

    Args:
        source: `"demo"` (the default), one of `hangseng dax ftse sp100 nikkei`, a file, a folder
            with one file an asset, a DataFrame, or an array with one column an asset.
        cov: A covariance matrix, as a file or a table, instead of `source`.
        mean: Your own expected returns for one period, as a file or a mapping by name.
        benchmark: An index to track: the name of one of the assets, which is then no longer one,
            or a file or a Series of its prices or returns, which is aligned by date.
        name: What tables and charts call the market.
        kind: Whether the numbers are prices or returns.
        unit: How returns are written: 0.02, 2, 1.02 or log(1.02).
        date_order: The order of day, month and year.
        decimal: The decimal mark.
        encoding: The text encoding.
        sheet: The sheet of a workbook.
        column: The field to use where an asset has several, such as `"Close"`, or its number.
        wide: Take every column as an asset, whatever its heading.
        start: The first date to use, such as `"2020-06-30"` or `"2020"`.
        end: The last date to use.
        exclude: Names of assets to leave out.
        min_history: Leave out assets with values on less than this share of the dates.
        shrink: Estimate the covariance with Ledoit-Wolf shrinkage.
        mend_covariance: Mend a given covariance that is not positive semidefinite.
        periods_per_year: How long a period is, for data without dates.
    """
    excluded = _excluded(exclude, benchmark)
    options = Options(
        kind=kind, unit=unit, date_order=date_order, decimal=decimal, encoding=encoding,
        sheet=sheet, column=None if column is None else str(column), wide=wide, start=start,
        end=end, exclude=excluded, min_history=cast(float, min_history), shrink=shrink,
        mend_covariance=mend_covariance, periods_per_year=periods_per_year,
    )  # fmt: skip
    if cov is not None and source is not None:
        raise InputError("Give a market or a covariance (--cov), not both.")
    given = cov if cov is not None else "demo" if source is None else source
    found, own_name = _read(given, options, is_covariance=cov is not None)
    if isinstance(found, History):
        market = estimated(_tracking(found, benchmark, options), name or own_name, options)
    else:
        market = _narrowed(found, name or own_name, benchmark, options)
    if periods_per_year is not None:
        if not 0.75 < periods_per_year / (market.periods_per_year or periods_per_year) < 1.5:
            options.notices.append(
                f"--periods-per-year {periods_per_year:g} is used, though the data shows "
                f"{market.periods_per_year:g}."
            )
        per_year, whole = float(periods_per_year), market.unaligned
        whole = whole and whole._replace(periods_per_year=per_year)
        market = market._with(periods_per_year=per_year, unaligned=whole)
    if mean is not None:
        market = with_means(market, mean, found.assets, options)
    are_given = mean is not None or (market.returns is None and not _is_named(given))
    notices = [*market.notices, *options.notices, *(doubt_about_units(market) if are_given else ())]
    return market._with(notices=tuple(dict.fromkeys(notices)))


def load_history(
    source: Any, *, benchmark: Any = None, name: str | None = None, exclude: Any = (),
    **settings: Any,
) -> tuple[History, str, list[str]]:  # fmt: skip
    """As `load_market` reads it, but on every date that it has. Also its name, and the notices."""
    options = Options(exclude=_excluded(exclude, benchmark), keeps_gaps=True, **settings)
    found, own_name = _read("demo" if source is None else source, options)
    if isinstance(found, History):
        history = _tracking(found, benchmark, options)
    elif found.returns is None:
        raise InputError(lacks_history("a backtest", found))
    else:
        history = history_in(_narrowed(found, own_name, benchmark, replace(options, notices=[])))
    history = history.unaligned or history
    if options.periods_per_year:
        history = history._replace(periods_per_year=float(options.periods_per_year))
    return history, name or own_name, options.notices


def history_in(market: Market) -> History:
    return History(*(getattr(market, field) for field in History._fields))


def _excluded(exclude: Any, benchmark: Any) -> tuple[str, ...]:
    """The benchmark must be read, and is taken out of the assets afterwards."""
    excluded = tuple(map(str, [exclude] if isinstance(exclude, str | int) else exclude))
    if not isinstance(benchmark, str | int):
        return excluded
    benchmark = str(benchmark)
    listed = excluded if benchmark in excluded else ",".join(excluded).split(",")
    others = tuple(name for name in listed if loosely(name) != loosely(benchmark))
    return others if len(others) < len(listed) else excluded


def _is_named(source: Any) -> bool:
    return isinstance(source, Market) or (
        isinstance(source, str) and source in ("demo", *named.FILES)
    )


def _tracking(history: History, benchmark: Any, options: Options) -> History:
    if benchmark is None:
        return history
    from metaport.markets.benchmark import with_benchmark  # Late: dates are slow to import.

    return with_benchmark(history, benchmark, _read, options)


def _read(
    source: Any, options: Options, *, is_covariance: bool = False
) -> tuple[Market | History, str]:
    if _is_named(source):
        market = source if isinstance(source, Market) else _named_market(source, options)
        return market, market.name
    if isinstance(source, str | os.PathLike):
        source = Path(os.path.expanduser(source))  # noqa: PTH111 - Path's own raises on a bad ~user.
        if not os.path.exists(source):  # noqa: PTH110 - Path's own raises on an impossible name.
            raise unknown_name(
                "market or file", str(source), ["demo", *named.FILES, *_neighbours(source)]
            )

    from metaport.markets import sources  # Late: pandas is slow to import.
    from metaport.reading.tables.files import name_of

    name = name_of(source) if isinstance(source, Path) else "table"
    return sources.read_source(source, options, is_covariance=is_covariance), name


def _neighbours(path: Path) -> list[str]:
    """Files of the same type beside a missing one, as suggestions."""
    try:
        return [
            str(each)
            for each in path.parent.iterdir()
            if path.suffix and each.suffix == path.suffix
        ]
    except (OSError, ValueError):
        return []


def _named_market(name: str, options: Options) -> Market:
    if name == "demo":
        return demo_market()
    path = named.locate(name)
    text = path.read_text("utf-8-sig", errors="replace")
    market = orlib.read_port(text, str(path), name, options.mend_covariance)
    return market._with(periods_per_year=52.0)


def _with_own_means_of(market: Market, kept: list[int], aligned: Market) -> Market:
    """Where they are the user's and not the history's."""
    if not has_own_means(market):
        return aligned
    means = market.mean[kept] + (market.mean_is_over or 0.0)
    longer = (market.periods_per_year or 1.0) / (aligned.periods_per_year or 1.0)
    return aligned._with(mean=longer * means)


def _narrowed(market: Market, name: str, benchmark: Any, options: Options) -> Market:
    """Apply the options to a market that has its moments already. They stay if the periods do."""
    kept, parts = kept_assets(market.assets, options), {}
    is_cut = options.start is not None or options.end is not None
    if is_cut and market.dates is None:
        raise InputError(f"{name} has no dates, so --start and --end cannot apply.")
    if market.returns is not None:
        history = history_in(market).with_assets(kept)
        history = history.between(options.period()) if is_cut else history
        if len(history.returns) < 2:
            raise InputError("Fewer than two returns lie between --start and --end. Widen them.")
        history = _tracking(history, benchmark, options)
        if is_cut or options.shrink:
            return estimated(history, name, options)
        kept, parts = positions_of(history.assets, market.assets), history._asdict()
        if len(history.returns) != market.periods:
            options.notices.append("The covariance was estimated again from those periods.")
            return _with_own_means_of(market, kept, estimated(history, name, options))
    elif options.shrink or benchmark is not None:
        flag = "--shrink" if options.shrink else "--benchmark"
        raise InputError(
            f"{name} has no history of returns, so {flag} cannot apply. Use a file of prices or "
            "returns."
        )
    narrowed = {
        "name": name,
        "assets": tuple(market.assets[place] for place in kept),
        "mean": market.mean[kept],
        "covariance": market.covariance[np.ix_(kept, kept)],
        "notices": tuple(dict.fromkeys([*options.notices, *market.notices])),
    }
    return market._with(**parts | narrowed)
