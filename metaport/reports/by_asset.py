"""One portfolio with a row for each asset. It is what `Portfolio.to_dict` returns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from metaport.reports.tables import csv_bytes

if TYPE_CHECKING:
    from metaport.search.shares.basket import Basket

_WEIGHTS = {"weight": "weights", "previous_weight": "previous_weights"}
_WEIGHTS |= {"weight_change": "weight_changes"}
_COUNTS = {"shares": "shares", "trade": "trades"}


def as_count(count: float) -> str:
    return f"{count:,.9f}".rstrip("0").rstrip(".")


def rows_by_asset(portfolio: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For the assets that are held, and those that are sold out."""
    return [
        {"asset": asset}
        | {
            column: portfolio[key].get(asset, 0 if column in _COUNTS else 0.0)
            for column, key in (_WEIGHTS | _COUNTS).items()
            if key in portfolio
        }
        for asset in portfolio["weights"] | portfolio.get("previous_weights", {})
    ]


def portfolio_csv(portfolio: Mapping[str, Any], basket: "Basket | None") -> bytes:
    rows = rows_by_asset(portfolio)
    lines = {line.asset: line for line in basket.lines} if basket else {}
    for row in rows:
        if line := lines.get(row["asset"]):
            row |= {"previous_shares": line.before, "price": line.price}
            row["trade_value"] = round(line.trade * line.price, 8)
    return csv_bytes([list(rows[0]), *(list(row.values()) for row in rows)])
