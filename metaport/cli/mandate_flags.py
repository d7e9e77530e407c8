"""The flags of a mandate, and the files that they name."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from metaport.cli.flags import MarketFlags, flag, number
from metaport.cli.help import MANDATE
from metaport.core.errors import InputError, UnknownNameError, unknown_name

if TYPE_CHECKING:
    from metaport.markets.market import Market
    from metaport.reading.by_asset.holdings import Account


def _limit(text: str, value: str) -> Any:
    return flag(f"{text} Repeatable.", f"[NAME=]{value}", under=MANDATE)


@dataclass
class MandateFlags:
    """Named as the arguments of `Problem`, but for `group_by`."""

    groups: Annotated[
        Path | None,
        flag("A table of each asset's group, such as its sector.", "FILE", under=MANDATE),
    ] = None
    group_by: Annotated[
        str | None, flag("Its column of groups, or that of the holdings.", "COLUMN", under=MANDATE)
    ] = None
    group_cap: Annotated[
        list[str] | None, _limit("Greatest weight of one group, or of each.", "X")
    ] = None
    group_floor: Annotated[list[str] | None, _limit("Its least weight.", "X")] = None
    group_most: Annotated[list[str] | None, _limit("The most of its assets to hold.", "N")] = None
    group_fewest: Annotated[list[str] | None, _limit("The fewest.", "N")] = None
    holdings: Annotated[
        Path | None, flag("The current portfolio, as a broker exports it.", "FILE", under=MANDATE)
    ] = None
    max_turnover: Annotated[
        float | None, number("The greatest share to sell, as 0.2 or 20%.", "X", MANDATE)
    ] = None
    cost: Annotated[
        float | None, number("Of each amount bought or sold, such as 0.1%.", "X", MANDATE)
    ] = None
    horizon: Annotated[
        float | None,
        flag("Periods to spread the cost over.  [default: a year, or 1]", "N", under=MANDATE),
    ] = None

    def load(self, source: str | None, reading: MarketFlags) -> tuple["Market", dict[str, Any]]:
        """The market, and the arguments that the user gave for a problem on it."""
        return self.load_with_account(source, reading)[:2]

    def load_with_account(
        self, source: str | None, reading: MarketFlags
    ) -> tuple["Market", dict[str, Any], "Account | None"]:
        from metaport.markets.mandates import load_account, load_groups
        from metaport.reading.options import Options

        given = {name: value for name, value in vars(self).items() if value not in (None, [])}
        group_by, table = given.pop("group_by", None), self.groups
        if group_by is not None and not (table := table or self.holdings):
            raise InputError(
                "--group-by names a column, but there is no table. Give one with --groups FILE."
            )
        if self.horizon is not None and self.cost is None:
            logging.getLogger("metaport").warning("Without --cost, --horizon changes nothing.")
        if self.holdings is None:
            market, account = reading.load(source), None
        else:
            market, strangers = _market_beside_account(source, reading)
            excluded = tuple(map(str, reading.exclude or ()))
            options = Options(exclude=excluded, encoding=reading.encoding)
            account = load_account(self.holdings, market, options)
            given["holdings"] = account.weights
            _require_in_account(strangers, self.holdings, market, reading)
        if table:
            column = None if group_by is None else str(group_by)
            given["groups"] = load_groups(table, market, group_by=column, encoding=reading.encoding)
        return market, given, account


def _market_beside_account(source: str | None, reading: MarketFlags) -> tuple["Market", list[str]]:
    """With the excluded names that the market lacks, which the account may have instead.

    Only the market's refusal tells which those are: it may not load at all without the others.
    """
    strangers: list[str] = []
    while True:
        names = _without(strangers, reading)
        try:
            return replace(reading, exclude=names).load(source), strangers
        except UnknownNameError as error:
            kind, stranger = error.sought
            if kind != "asset" or not any(stranger in name.split(",") for name in names):
                raise
            strangers.append(stranger)


def _without(unwanted: list[str], reading: MarketFlags) -> list[str]:
    listed = (str(name).split(",") for name in reading.exclude or ())
    kept = (",".join(part for part in parts if part not in unwanted) for parts in listed)
    return list(filter(None, kept))


def _require_in_account(
    strangers: list[str], holdings: Path, market: "Market", reading: MarketFlags
) -> None:
    """A name without which the account reads the same is a typing mistake."""
    from metaport.reading.by_asset.holdings import read_holdings
    from metaport.reading.options import Options

    def account_without(*names: str) -> object:
        options = Options(exclude=tuple(_without(list(names), reading)), encoding=reading.encoding)
        with suppress(InputError):
            return read_holdings(holdings, market.assets, options)
        return None

    account = account_without() if strangers else None
    for name in strangers:
        if account_without(name) == account:
            raise unknown_name("asset or holding", name, market.assets)
