"""The files of a mandate: the current holdings, and each asset's group."""

import logging
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from metaport.core.errors import InputError
from metaport.markets.market import Market
from metaport.reading.options import Options

if TYPE_CHECKING:
    from metaport.reading.by_asset.holdings import Account


def load_holdings(
    source: Any,
    market: Market | Sequence[str],
    *,
    exclude: Iterable[object] = (),
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, float]:
    """Each asset's share of an account. What they lack of 1 is cash. Logs what was read.

    `decimal`, `encoding` and `sheet` are detected, as in `load_market`.

    Args:
        source: A broker's or a fund's export, a table of weights, or the output of
            `solve --json`, as a path or a DataFrame.
        market: A market, or its assets' names. A holding that it lacks is refused.
        exclude: Names of holdings to leave out of the account.
    """
    excluded = tuple(map(str, [exclude] if isinstance(exclude, str | int) else exclude))
    options = Options(exclude=excluded, decimal=decimal, encoding=encoding, sheet=sheet)
    return load_account(source, market, options).weights


def load_account(source: Any, market: Market | Sequence[str], options: Options) -> "Account":
    """The holdings together with what they are worth."""
    from metaport.reading.by_asset.holdings import read_holdings  # Late: pandas is slow to import.

    account = read_holdings(source, _assets_of(market), options)
    _announce(options)
    return account


def load_groups(
    source: Any,
    market: Market | Sequence[str],
    *,
    group_by: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, str]:
    """The group of each of the market's assets that a table lists. Logs what was read.

    `encoding` and `sheet` are detected, as in `load_market`.

    Args:
        source: A table of sectors or a fund's holdings, as a path or a DataFrame.
        market: A market, or its assets' names. Rows of other assets are passed over.
        group_by: The heading of the groups. By default the sector, else the industry, else the
            only other column of text.
    """
    from metaport.reading.by_asset.groups import read_groups  # Late: pandas is slow to import.

    options = Options(encoding=encoding, sheet=sheet)
    groups = read_groups(source, _assets_of(market), group_by, options)
    _announce(options)
    return groups


def _assets_of(market: Market | Sequence[str]) -> tuple[str, ...]:
    if isinstance(market, Market):
        return market.assets
    if isinstance(market, str) or not isinstance(market, Iterable):
        raise InputError("Give the market as a Market, from load_market, or as a list of names.")
    return tuple(map(str, market))


def _announce(options: Options) -> None:
    logging.getLogger("metaport").info(" ".join(options.notices))
