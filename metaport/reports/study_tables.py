"""The tables of a study."""

from dataclasses import replace

from metaport.reports.tables import Column, Table, as_percent, fixed, number
from metaport.studies.analysis import Analysis, Row
from metaport.studies.measuring import MarketMeasures
from metaport.studies.verdict import verdict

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
        return f"Gaps are to the optimum, which is proved at all {points} points."
    extent = f"proved optimal at {proved} of" if proved else "not proved optimal at any of the"
    return f"Gaps are to the best known objective, which is {extent} {points} points."


def _within(analysis: Analysis, market: MarketMeasures | None) -> list[MarketMeasures]:
    return analysis.markets if market is None else [market]


def _summary_rows(analysis: Analysis, market: MarketMeasures | None) -> list[Row]:
    labels = [measures.market.label for measures in _within(analysis, market)]
    return _with_marks(analysis, [row for row in analysis.summary if row["market"] in labels])


def _leading(market: MarketMeasures | None) -> list[Column]:
    """A table for all markets names the market in each row."""
    return [Column("market", "Market")] if market is None else []


def setting_of(analysis: Analysis, measures: MarketMeasures) -> str:
    market, rules = measures.market, measures.market.constraints
    return (
        f"{'at most ' * rules['at_most']}{rules['k']} of {len(market.assets)} assets, "
        f"{analysis.plan.points} points, a budget of {market.budget:,} evaluations a point"
    )


def ranking_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    rows = _summary_rows(analysis, market)
    for row in rows:
        row["used"] = row["evaluations"] / analysis.plan.points if row["trials"] else None
    notes = [*dict.fromkeys(map(reference_note, _within(analysis, market))), inside_note(analysis)]
    if any(row["rank"] is None for row in rows):
        notes.append("An optimizer with failed or unfinished trials has no rank.")
    columns = [
        Column("rank", "#", str),
        Column("optimizer", "Optimizer"),
        Column("mean_gap", "Gap", as_percent()),
        Column("mean_gap_low", "95% from", as_percent(2)),
        Column("mean_gap_high", "95% to", as_percent(2)),
        Column("hit_rate", "Hits", "{:.0%}".format),
        Column("mean_pe", "MeanPE", fixed(4)),
        Column("median_pe", "MedianPE", fixed(4)),
        Column("used", "Used", fixed(0)),
        Column("seconds", "Seconds", number(3)),
        Column("trials", "Trials", str),
    ]
    return Table(
        "ranking", "Ranking", _leading(market) + columns, rows, "\n".join(filter(None, notes))
    )


def measures_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    columns = [
        Column("optimizer", "Optimizer"),
        Column("mean_pe_h", "MeanPE of H", fixed(4)),
        Column("median_pe_h", "MedianPE of H", fixed(4)),
        Column("h_size", "Size of H", fixed(0)),
        Column("cura_distance", "Distance", number(3)),
        Column("cura_variance_error", "Variance error", fixed(4)),
        Column("cura_return_error", "Return error", fixed(4)),
        Column("hypervolume", "Hypervolume", fixed(4)),
        Column("igd_plus", "IGD+", number(3)),
    ]
    note = (
        "Means over the trials. H is the nondominated set of all improvements. Distance and the "
        "two errors (%) are Cura's. Hypervolume is a share of the best known frontier's."
    )
    rows = _summary_rows(analysis, market)
    return Table(
        "measures", "Other measures", _leading(market) + columns, rows, _noted(analysis, note)
    )


def _noted(analysis: Analysis, note: str) -> str:
    return f"{note} {inside_note(analysis)}".strip()


def pairwise_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    rows = [
        {
            **pair,
            "first": marked(analysis, pair["first"]),
            "second": marked(analysis, pair["second"]),
            "better": pair["better"] or ("tie" if pair["identical"] else "undecided"),
        }
        for pair in analysis.pairs
        if market is None or pair["market"] == market.market.label
    ]
    columns = [
        Column("first", "First"),
        Column("second", "Second"),
        Column("effect_size", "A", fixed(2)),
        Column("p_value", "p", number(2)),
        Column("p_holm", "Holm's p", number(2)),
        Column("better", "Better"),
    ]
    note = (
        "Mann-Whitney tests on each trial's mean gap, with Holm's correction over the study's "
        f"{len(analysis.pairs)} tests, at the 5% level. A is the chance that a trial of the first "
        "beats one of the second."
    )
    return Table(
        "pairwise", "Pairwise tests", _leading(market) + columns, rows, _noted(analysis, note)
    )


def contribution_rows(analysis: Analysis, market: MarketMeasures | None = None) -> list[Row]:
    rows = []
    for label in (measures.market.label for measures in _within(analysis, market)):
        pool = analysis.pools[label]
        for optimizer, counts in pool.counts.items():
            by_interval = {f"interval_{n}": int(count) for n, count in enumerate(counts, 1)}
            sizes = {"h_size": pool.archive_sizes[optimizer], "in_pool": int(counts.sum())}
            rows.append({"market": label, "optimizer": optimizer, **sizes, **by_interval})
    return rows


def contribution_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    rows = contribution_rows(analysis, market)
    columns = [
        Column("optimizer", "Optimizer"),
        Column("h_size", "Median H", fixed(0)),
        Column("in_pool", "In P", fixed(0)),
        *(Column(f"interval_{n}", f"Fifth {n}", fixed(0)) for n in range(1, 6)),
    ]
    note = (
        "P pools each optimizer's median H and drops the dominated. The fifths split P's range of "
        "returns, lowest first. A portfolio found by several counts for each."
    )
    columns, rows = _leading(market) + columns, _with_marks(analysis, rows)
    return Table("contributions", "Contributions to P", columns, rows, _noted(analysis, note))


def friedman_rows(analysis: Analysis) -> list[Row]:
    if not analysis.across_markets:
        return []
    labels, test = analysis.across_markets
    shared = {"p_value": test.p_value, "critical_difference": test.critical_difference}
    ranked = sorted(zip(test.mean_ranks.tolist(), labels, strict=True))
    return [{"optimizer": label, "mean_rank": rank, **shared} for rank, label in ranked]


def friedman_table(analysis: Analysis) -> Table:
    rows, note = _with_marks(analysis, friedman_rows(analysis)), ""
    if rows:
        note = (
            f"Friedman's test on the mean gaps, one a market: p = {rows[0]['p_value']:.2g}. "
            f"Nemenyi's critical difference is {rows[0]['critical_difference']:.2f}."
        )
        note += " With fewer than five markets this p is only rough." * (len(analysis.markets) < 5)
    columns = [Column("optimizer", "Optimizer"), Column("mean_rank", "Mean rank", fixed(2))]
    return Table("friedman", "Ranks across markets", columns, rows, _noted(analysis, note))


def runs_table(analysis: Analysis) -> Table:
    columns = [Column(key, key) for key in analysis.runs[0]]
    return Table("runs", "Every trial", columns, analysis.runs)


def text_summary(analysis: Analysis) -> str:
    tables = [
        replace(
            ranking_table(analysis, measures),
            title=f"{measures.market.label}: {setting_of(analysis, measures)}",
        )
        for measures in analysis.markets
    ]
    return "\n\n".join([*(table.to_text() for table in tables), verdict(analysis)])
