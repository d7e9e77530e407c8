"""The paper's Tables I to III and Figure 3, with our results beside the published ones."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from metaport.reports import published
from metaport.reports.tables import Column, Table, as_percent, fixed, number
from metaport.studies.analysis import Analysis, Row
from metaport.studies.measuring import MarketMeasures, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNCONSTRAINED = " unconstrained"  # Ends the label of a market in the first experiment.


def _experiment(analysis: Analysis, suffix: str) -> Iterator[tuple[str, MarketMeasures]]:
    for name in published.TABLE_I:
        yield from ((name, each) for each in analysis.markets if each.market.label == name + suffix)


def _row(name: str, label: str, trials: list[Trial], paper: Mapping[str, Sequence[float]]) -> Row:
    row: Row = {"market": name, "optimizer": label}
    for figure in (*paper, "mean_gap", "hit_rate"):
        values = [trial.figures[figure] for trial in trials]
        row[figure] = float(np.mean(values)) if values else None
        row[f"{figure}_sd"] = float(np.std(values, ddof=1)) if len(values) > 1 else None
    place = published.OPTIMIZERS.index(label)
    return row | {f"{figure}_published": values[place] for figure, values in paper.items()}


def _beside(figure: str, heading: str, digits: int) -> list[Column]:
    return [
        Column(figure, heading, number(digits)),
        Column(f"{figure}_sd", "± SD", number(2)),
        Column(f"{figure}_published", "Paper", number(5)),
    ]


def is_full(analysis: Analysis) -> bool:
    plan = analysis.plan
    full_budgets = [market.budget == 1000 * len(market.assets) for market in plan.markets]
    return plan.trials >= published.TRIALS and plan.points == 50 and full_budgets == [True] * 10


def _scope(analysis: Analysis) -> str:
    """Starts each title where this is less than the paper's protocol."""
    return "" if is_full(analysis) else "Quick version, not the full protocol. "


def paper_tables(analysis: Analysis) -> list[Table]:
    """Empty unless the study is a reproduction."""
    if not analysis.plan.reproduces_paper:
        return []
    scope = _scope(analysis)
    first, second = (
        [
            _row(name, label, trials, table[name])
            for name, measures in _experiment(analysis, suffix)
            for label, trials in measures.trials.items()
        ]
        for suffix, table in ((UNCONSTRAINED, published.TABLE_I), ("", published.TABLE_II))
    )
    for row in second:  # The paper gives the size of one H: that of median MeanPE.
        pool, label = analysis.pools[row["market"]], row["optimizer"]
        row["h_size"] = pool.archive_sizes.get(label)
        row["in_pool"] = int(pool.counts[label].sum()) if label in pool.counts else None
        row["in_pool_published"] = published.TABLE_III[row["market"]][
            published.OPTIMIZERS.index(label)
        ]
    names = [Column("market", "Market"), Column("optimizer", "Optimizer")]
    gap = [Column("mean_gap", "Gap", as_percent(2)), Column("hit_rate", "Hits", "{:.0%}".format)]
    trials = analysis.plan.trials
    spread = f"Errors in percent: the mean and the standard deviation over {trials} trials."
    proved = np.concatenate([measures.proved for measures in analysis.markets])
    note = (
        f"{spread} The gap is to the best known objective, which is proved optimal at "
        f"{proved.sum()} of {len(proved)} points."
    )
    return [
        Table(
            "table-1",
            f"{scope}Table I: without the cardinality constraint",
            [*names, *_beside("mean_pe", "MeanPE", 3), *_beside("median_pe", "MedianPE", 3), *gap],
            first,
            note,
        ),
        Table(
            "table-2-v",
            f"{scope}Table II: 10 assets, the set V",
            [*names, *_beside("mean_pe", "MeanPE", 5), *_beside("median_pe", "MedianPE", 5), *gap],
            second,
            note,
        ),
        Table(
            "table-2-h",
            f"{scope}Table II: 10 assets, the set H",
            [
                *names,
                *_beside("mean_pe_h", "MeanPE", 4),
                *_beside("median_pe_h", "MedianPE", 4),
                Column("h_size", "Size", fixed(0)),
                Column("h_size_sd", "± SD", fixed(0)),
                Column("h_size_published", "Paper", fixed(0)),
            ],
            second,
            f"{spread} The size is that of the H with the median MeanPE.",
        ),
        Table(
            "table-3",
            f"{scope}Table III: portfolios in the pooled set P",
            [
                *names,
                Column("in_pool", "In P", fixed(0)),
                Column("in_pool_published", "Paper", fixed(0)),
            ],
            second,
            "One pool a market, from the median trials, so there is no spread.",
        ),
    ]


def figure_3(analysis: Analysis) -> "Figure":
    from metaport.reports import style
    from metaport.reports.study_figures import draw_contributions

    markets = [each for _, each in _experiment(analysis, "") if any(each.trials.values())]
    columns = max(1, min(len(markets), 3))
    rows = max(1, -(-len(markets) // columns))
    figure = style.new_figure(max(6, 4.2 * columns), 3.3 * rows + 0.6)
    figure.suptitle(f"{_scope(analysis)}Figure 3: contributions to P", fontsize=11)
    for place, measures in enumerate(markets, 1):
        ax = figure.add_subplot(rows, columns, place)
        draw_contributions(ax, analysis, measures)
        ax.set_title(measures.market.label)
        if place == 1:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
