"""One portfolio as Python prints it. It is what `Portfolio.to_dict` returns."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from metaport.reports.proofs import proof_in_words


def in_brief(portfolio: Mapping[str, Any]) -> str:
    gain = math.nan if portfolio["expected_return"] is None else portfolio["expected_return"]
    figures = f"return {gain:.4g}, volatility {portfolio['volatility']:.4g}"
    if "tracking_error" in portfolio:
        figures = f"excess {figures}, tracking error {portfolio['tracking_error']:.4g}"
    groups = ", ".join(f"{name} {weight:.2%}" for name, weight in portfolio["groups"].items())
    lines = [
        f"Portfolio of {len(portfolio['weights'])} assets. For each period: {figures}",
        *_weights(portfolio["weights"], portfolio.get("previous_weights", {})),
        groups and f"Groups: {groups}.",
        _trades(portfolio) if "weight_changes" in portfolio else "",
        proof_in_words([portfolio]),
    ]
    return "\n".join(filter(None, lines))


def _weights(weights: dict[str, float], previous: dict[str, float]) -> Iterator[str]:
    width = max(map(len, names := weights | previous))
    for name in names:
        before = f"  from {previous.get(name, 0.0):7.2%}" * bool(previous)
        yield f"  {name:<{width}}  {weights.get(name, 0.0):7.2%}{before}"


def _trades(portfolio: Mapping[str, Any]) -> str:
    if not portfolio["weight_changes"]:
        return "No trade."
    cost = f" The return is after a cost of {portfolio['cost']:.4%}, paid once."
    return f"Turnover {portfolio['turnover']:.2%}.{cost * bool(portfolio['cost'])}"
