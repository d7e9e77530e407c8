"""One portfolio as Python prints it. It is what `Portfolio.to_dict` returns."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from metaport.reports.by_asset import as_count
from metaport.reports.proofs import proof_in_words


def in_brief(portfolio: Mapping[str, Any]) -> str:
    gain = math.nan if portfolio["expected_return"] is None else portfolio["expected_return"]
    figures = f"return {gain:.4g}, volatility {portfolio['volatility']:.4g}"
    if "tracking_error" in portfolio:
        figures = f"excess {figures}, tracking error {portfolio['tracking_error']:.4g}"
    groups = ", ".join(f"{name} {weight:.2%}" for name, weight in portfolio["groups"].items())
    lines = [
        f"Portfolio of {len(portfolio['weights'])} assets. For each period: {figures}",
        *_weights(portfolio),
        f"Cash left: {portfolio['cash']:,.2f}." if "cash" in portfolio else "",
        groups and f"Groups: {groups}.",
        _trades(portfolio) if "weight_changes" in portfolio else "",
        proof_in_words([portfolio]),
    ]
    return "\n".join(filter(None, lines))


def _weights(portfolio: Mapping[str, Any]) -> Iterator[str]:
    weights, previous = portfolio["weights"], portfolio.get("previous_weights", {})
    width = max(map(len, names := weights | previous))
    counts = _counts(portfolio, list(names)) if "shares" in portfolio else {}
    for name in names:
        before = f"  from {previous.get(name, 0.0):7.2%}" * bool(previous)
        yield f"  {name:<{width}}  {weights.get(name, 0.0):7.2%}{before}{counts.get(name, '')}"


def _counts(portfolio: Mapping[str, Any], names: list[str]) -> dict[str, str]:
    held = {name: as_count(portfolio["shares"].get(name, 0)) for name in names}
    width = max(map(len, held.values()))
    return {
        name: f"  shares {held[name]:>{width}}"
        + f", {'buy' if trade > 0 else 'sell'} {as_count(abs(trade))}" * bool(trade)
        for name in names
        for trade in [portfolio["trades"].get(name, 0)]
    }


def _trades(portfolio: Mapping[str, Any]) -> str:
    if not portfolio["weight_changes"]:
        return "No trade."
    cost = f" The return is after a cost of {portfolio['cost']:.4%}, paid once."
    return f"Turnover {portfolio['turnover']:.2%}.{cost * bool(portfolio['cost'])}"
