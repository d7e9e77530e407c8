"""The tables of a study. Each is for one market, or for all."""

from dataclasses import replace
from typing import Any

from metaport.reports.marks import flag_names, flag_notes, marked, with_marks
from metaport.reports.study_mandates import errors_note, mandate_notes, trading_columns
from metaport.reports.tables import Column, Table, fixed, least_or, scientific
from metaport.studies.analysis import Analysis, Row
from metaport.studies.measuring import MarketMeasures
from metaport.studies.verdict import verdict

# Every gap has the same decimals, down to the tolerance of a hit.
_GAP = least_or(1e-6, "{:,.4%}".format)
_P_VALUE = least_or(1e-4, "{:.4f}".format)
_MISSES = (
    "A missed return target is a gap of 100%, which is the most. At the highest target, which only "
    "the portfolio of most return meets, a miss counts by its shortfall."
)
_OPTIMIZER = Column("optimizer", "Optimizer")


def _within(analysis: Analysis, market: MarketMeasures | None) -> list[MarketMeasures]:
    return analysis.markets if market is None else [market]


def _table(
    analysis: Analysis, market: MarketMeasures | None, name: str, title: str,
    columns: list[Column], rows: list[Row], *notes: str,
) -> Table:  # fmt: skip
    """A table for all markets names the market in each row."""
    leading = [Column("market", "Market")] if market is None else []
    rows = [row for row in rows if market is None or row["market"] == market.market.label]
    note = "\n".join(filter(None, [*notes, *flag_notes(analysis, market)]))
    return Table(name, title, leading + columns, rows, note)


def _summary_rows(analysis: Analysis) -> list[Row]:
    rows = [
        row | {"flags": flag_names(analysis, row["market"], row["optimizer"])}
        for row in analysis.summary
    ]
    return with_marks(analysis, rows)


def reference_note(markets: list[MarketMeasures]) -> str:
    proved = sum(int(measures.proved.sum()) for measures in markets)
    points = sum(len(measures.proved) for measures in markets)
    if proved == points:
        return f"Gaps are to the optimum, which is proved at all {points} points."
    extent = f"proved optimal at {proved} of" if proved else "not proved optimal at any of the"
    return f"Gaps are to the best known objective, which is {extent} {points} points."


def machine_note(markets: list[MarketMeasures]) -> str:
    machines = sorted({machine for measures in markets for machine in measures.machines})
    where = f"on {' and '.join(machines)}" if machines else "on a machine that was not recorded"
    return f"Seconds are for one frontier, {where}."


def setting_of(analysis: Analysis, measures: MarketMeasures) -> str:
    plan, market, rules = analysis.plan, measures.market, measures.market.constraints
    points = f"{plan.points} {'return targets' if market.targets else 'points'}"
    allowance = (
        f"{plan.seconds:g} s of processor time"
        if market.budget is None
        else f"a budget of {market.budget:,} evaluations"
    )
    size = f"{'at most ' * rules['at_most']}{rules['k']} of {len(market.assets)} assets"
    return f"{size}, {points}, {allowance} a point"


def ranking_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    rows, markets = _summary_rows(analysis), _within(analysis, market)
    for row in rows:
        row["used"] = row["evaluations"] / analysis.plan.points if row["trials"] else None
    by_return, planned = bool(markets[0].market.targets), [each.market for each in markets]
    columns = [
        Column("rank", "#", str),
        _OPTIMIZER,
        Column("mean_gap", "Mean gap", _GAP),
        Column("mean_gap_low", "95% low", _GAP),
        Column("mean_gap_high", "95% high", _GAP),
        Column("hit_rate", "Hits", "{:.0%}".format),
        *([Column("miss_rate", "Missed", "{:.0%}".format)] if by_return else []),
        Column("mean_pe", "MeanPE", fixed(4)),
        Column("median_pe", "MedianPE", fixed(4)),
        *trading_columns(planned),
        Column("used", "Evaluations", fixed(0)),
        Column("seconds", "Seconds", fixed(3)),
        Column("trials", "Trials", str),
    ]
    is_unranked = any(row["rank"] is None for each in markets for row in analysis.ranking(each))
    table = _table(
        analysis, market, "ranking", "Ranking", columns, rows,
        *mandate_notes(analysis.plan, planned),
        reference_note(markets),
        _MISSES * by_return,
        f"Evaluations are for one point. {machine_note(markets)}",
        "An optimizer with failed or unfinished trials has no rank." * is_unranked,
    )  # fmt: skip
    return replace(table, more_keys=("flags",))


def spread_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    columns = [
        _OPTIMIZER,
        Column("best_trial_gap", "Best", _GAP),
        Column("median_trial_gap", "Median", _GAP),
        Column("worst_trial_gap", "Worst", _GAP),
        Column("mean_gap", "Mean", _GAP),
        Column("trial_gap_deviation", "Standard deviation", _GAP),
        *(Column(key, key.title(), str) for key in ("wins", "ties", "losses")),
    ]
    note = (
        "Of each trial's mean gap. Wins and losses are significant pairwise tests, and a tie is a "
        "test that does not separate the two."
    )
    rows = _summary_rows(analysis)
    return _table(analysis, market, "spread", "Gaps over the trials", columns, rows, note)


def measures_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    columns = [
        _OPTIMIZER,
        Column("mean_pe_h", "MeanPE of H", fixed(4)),
        Column("median_pe_h", "MedianPE of H", fixed(4)),
        Column("h_size", "Size of H", fixed(0)),
        Column("cura_distance", "Distance", scientific(2)),
        Column("cura_variance_error", "Variance error", fixed(4)),
        Column("cura_return_error", "Return error", fixed(4)),
        Column("hypervolume", "Hypervolume", fixed(4)),
        Column("igd_plus", "IGD+", scientific(2)),
    ]
    note = (
        "Means over the trials. H is the nondominated set of all improvements. Distance and the "
        "two errors (%) are Cura's. Hypervolume is a share of that of the best known points, so "
        "portfolios that lie between those can take it above 1."
    )
    rows = _summary_rows(analysis)
    costs = errors_note([each.market for each in _within(analysis, market)])
    return _table(analysis, market, "measures", "Other measures", columns, rows, note, costs)


def pairwise_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    def outcome(pair: Row) -> str:
        if pair["p_value"] is None:
            return "not tested"
        if pair["better"]:
            return marked(analysis, pair["better"], pair["market"])
        return "tie" if pair["identical"] else "undecided"

    rows = [
        pair
        | {place: marked(analysis, pair[place], pair["market"]) for place in ("first", "second")}
        | {"better": outcome(pair)}
        for pair in analysis.pairs
    ]
    columns = [
        Column("first", "First"),
        Column("second", "Second"),
        Column("effect_size", "Effect size", fixed(2)),
        Column("p_value", "p", _P_VALUE),
        Column("p_holm", "Holm's p", _P_VALUE),
        Column("better", "Better"),
    ]
    note = (
        "Mann-Whitney tests on each trial's mean gap, with Holm's correction over the study's "
        f"{len(analysis.tested_pairs)} tests, at the 5% level. The effect size is the chance that "
        "a trial of the first beats one of the second."
    )
    return _table(analysis, market, "pairwise", "Pairwise tests", columns, rows, note)


def contribution_rows(analysis: Analysis) -> list[Row]:
    rows = []
    for label, pool in analysis.pools.items():
        for optimizer, counts in pool.counts.items():
            by_interval = {f"interval_{n}": int(count) for n, count in enumerate(counts, 1)}
            sizes = {"h_size": pool.archive_sizes[optimizer], "in_pool": int(counts.sum())}
            rows.append({"market": label, "optimizer": optimizer, **sizes, **by_interval})
    return rows


def contribution_table(analysis: Analysis, market: MarketMeasures | None = None) -> Table:
    returns = ("Lowest", "Low", "Middle", "High", "Highest")
    columns = [
        _OPTIMIZER,
        Column("h_size", "Size of H", fixed(0)),
        Column("in_pool", "In P", fixed(0)),
        *(
            Column(f"interval_{n}", f"{word} returns", fixed(0))
            for n, word in enumerate(returns, 1)
        ),
    ]
    note = (
        "P pools each optimizer's median H and drops the dominated. Its range of returns is cut in "
        "five equal parts. A portfolio found by several counts for each."
    )
    rows = with_marks(analysis, contribution_rows(analysis))
    return _table(analysis, market, "contributions", "Contributions to P", columns, rows, note)


def friedman_rows(analysis: Analysis) -> list[Row]:
    if not analysis.across_markets:
        return []
    labels, test = analysis.across_markets
    shared: dict[str, Any] = {
        "p_value": test.p_value,
        "critical_difference": test.critical_difference,
        "units": len(analysis.units),
        "exact": test.is_exact,
    }
    ranked = sorted(zip(test.mean_ranks.tolist(), labels, strict=True))
    return [{"optimizer": label, "mean_rank": rank, **shared} for rank, label in ranked]


def units_note(analysis: Analysis) -> str:
    """Says what a test across markets counts."""
    joined = [", ".join(each.market.label for each in unit) for unit in analysis.units if unit[1:]]
    once = f" Markets on the same data count once: {'; '.join(joined)}." if joined else ""
    return f"The unit is a set of data, and this study has {len(analysis.units)}.{once}"


def friedman_table(analysis: Analysis) -> Table:
    rows, notes = with_marks(analysis, friedman_rows(analysis)), []
    if rows:
        kind = "exact" if rows[0]["exact"] else "from random permutations"
        notes = [
            f"Friedman's test on the mean gaps: p = {rows[0]['p_value']:.2g} ({kind}). Nemenyi's "
            f"critical difference is {rows[0]['critical_difference']:.2f}. {units_note(analysis)}",
            *flag_notes(analysis),
        ]
    columns = [_OPTIMIZER, Column("mean_rank", "Mean rank", fixed(2))]
    return Table("friedman", "Ranks across markets", columns, rows, "\n".join(notes))


def text_summary(analysis: Analysis) -> str:
    tables = [
        replace(
            ranking_table(analysis, measures),
            title=f"{measures.market.label}: {setting_of(analysis, measures)}",
        )
        for measures in analysis.markets
    ]
    return "\n\n".join([*(table.to_text() for table in tables), verdict(analysis)])
