"""The tables of a study."""

from metaport.reports.tables import Column, Table, as_percent, fixed, number
from metaport.studies.analysis import Analysis, Row
from metaport.studies.measuring import MarketMeasures

INSIDE_NOTE = "† Looks inside the problem, so its evaluation counts are not comparable."


def marked(analysis: Analysis, label: str) -> str:
    """An optimizer's label, with a dagger if it looks inside the problem."""
    inside = any(each.label == label and each.looks_inside for each in analysis.plan.optimizers)
    return label + " †" * inside


def inside_note(analysis: Analysis) -> str:
    return INSIDE_NOTE if any(each.looks_inside for each in analysis.plan.optimizers) else ""


def _with_marks(analysis: Analysis, rows: list[Row]) -> list[Row]:
    return [{**row, "optimizer": marked(analysis, row["optimizer"])} for row in rows]


def reference_note(measures: MarketMeasures) -> str:
    proved, points = int(measures.proved.sum()), len(measures.proved)
    if proved == points:
        return "Gaps are to the optimum, which is proved at every point."
    extent = f"proved optimal at {proved} of {points} points" if proved else "not proved optimal"
    return f"Gaps are to the best known objective, which is {extent}."


def ranking_table(analysis: Analysis, measures: MarketMeasures) -> Table:
    market, plan = measures.market, analysis.plan
    rows = _with_marks(analysis, analysis.ranking(measures))
    for row in rows:
        row["used"] = row.get("evaluations", 0) / plan.points if row["trials"] else None
    notes = [reference_note(measures), inside_note(analysis)]
    if any(row["rank"] is None for row in rows):
        notes.append("An optimizer with failed or unfinished trials has no rank.")
    return Table(
        "ranking",
        f"{market.label}: {'at most ' * market.at_most}{market.k} of {len(market.assets)} assets, "
        f"{plan.points} points, a budget of {market.budget:,} evaluations a point",
        [
            Column("rank", "#", str),
            Column("optimizer", "Optimizer"),
            Column("mean_gap", "Gap", as_percent()),
            Column("hit_rate", "Hits", "{:.0%}".format),
            Column("mean_pe", "MeanPE", fixed(4)),
            Column("median_pe", "MedianPE", fixed(4)),
            Column("used", "Used", fixed(0)),
            Column("seconds", "Seconds", number(3)),
            Column("trials", "Trials", str),
        ],
        rows,
        "\n".join(filter(None, notes)),
    )


def text_summary(analysis: Analysis) -> str:
    return "\n\n".join(ranking_table(analysis, measures).to_text() for measures in analysis.markets)
