"""A frontier as a table to read, and as a CSV file. Rows are those of `Portfolio.to_dict`."""

from collections.abc import Mapping, Sequence
from typing import Any

from metaport.reports.mandates import COST, SHARE, costs_in_words, mandate_in_words
from metaport.reports.proofs import at_most, proof_in_words
from metaport.reports.risks import return_heading, risk_heading, shown_risk
from metaport.reports.tables import Column, Table, as_percent, csv_bytes, fixed

Rows = Sequence[Mapping[str, Any]]


def _largest(weights: Mapping[str, float]) -> str:
    return ", ".join(f"{asset} {weight:.0%}" for asset, weight in list(weights.items())[:3])


def frontier_table(
    title: str, rows: Rows, risk_name: str, optimizer: str | None, stored: Mapping[str, Any]
) -> Table:
    """`stored` has the constraints, as `Constraints.as_json` gives them."""
    by_return = rows[0]["target_return"] is not None
    columns = [
        Column("target_return", "Target", as_percent(4))
        if by_return
        else Column("risk_weight", "λ", fixed(3)),
        Column(
            "expected_return", return_heading(risk_name).replace("Expected r", "R"), as_percent(4)
        ),
        Column("volatility", "Volatility", as_percent(4)),
        *(
            [Column("risk", risk_heading(risk_name), as_percent(4))]
            if risk_name != "variance"
            else []
        ),
        Column("held", "Held", str),
        *[Column("turnover", "Turnover", SHARE)] * bool(stored.get("holdings")),
        *[Column("cost", "Cost", COST)] * bool(stored.get("cost")),
        *([Column("proof", "Proof")] if any(row["bound"] is not None for row in rows) else []),
        Column("largest", "Largest holdings"),
    ]
    shown = [
        {
            **row,
            "risk": float(shown_risk(row["risk"], risk_name)),
            "held": len(row["weights"]),
            "largest": _largest(row["weights"]),
            "proof": "optimal" if row["optimal"] else row["gap"] and f"gap {at_most(row['gap'])}",
        }
        for row in rows
    ]
    notes = [
        f"Mandate: {mandate}." if (mandate := mandate_in_words(stored)) else "",
        costs_in_words(stored, "Cost is paid once. Returns are"),
        proof_in_words(rows, optimizer),
    ]
    return Table("frontier", title, columns, shown, "\n".join(filter(None, notes)))


def flat_figures(row: Mapping[str, Any]) -> dict[str, Any]:
    """A portfolio's single numbers. Those of a mandate are there only if it has one."""
    unused = () if "previous_weights" in row else ("turnover", "cost")
    figures = {k: v for k, v in row.items() if k not in unused and not isinstance(v, dict)}
    return figures | {f"group:{name}": weight for name, weight in row["groups"].items()}


def frontier_csv(rows: Rows) -> bytes:
    """One line a portfolio: its figures, then one column for each asset held anywhere."""
    flat = list(map(flat_figures, rows))
    figures = [key for key in flat[0] if any(each[key] is not None for each in flat)]
    assets = list(dict.fromkeys(asset for row in rows for asset in row["weights"]))
    lines = [
        [*(each[key] for key in figures), *(row["weights"].get(asset, 0.0) for asset in assets)]
        for each, row in zip(flat, rows, strict=True)
    ]
    return csv_bytes([[*figures, *assets], *lines])
