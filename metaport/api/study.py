"""What `compare` returns."""

from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metaport.api.results import Frontier, portfolios_of
from metaport.core.errors import InputError, unknown_name
from metaport.reports import reproduction
from metaport.reports.study_tables import contribution_rows, friedman_rows, text_summary
from metaport.reports.tables import is_missing
from metaport.studies.analysis import Analysis, Row
from metaport.studies.measuring import MarketMeasures
from metaport.studies.store import Store, read_plan
from metaport.studies.verdict import verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Study:
    """The results of a comparison. Get one from `compare` or `load_study`."""

    def __init__(self, analysis: Analysis, keep_alive: object = None) -> None:
        self._analysis = analysis
        self._keep_alive = keep_alive
        self._report: Path | None = None  # The page that was last written.

    @property
    def folder(self) -> Path:
        return self._analysis.store.folder

    @property
    def runs(self) -> list[Row]:
        """The figures of each finished trial."""
        return _without_nan(self._analysis.runs)

    @property
    def failures(self) -> list[Row]:
        """The `market`, `optimizer`, `trial` and `error` of each trial that failed."""
        return _without_nan(self._analysis.failures)

    @property
    def verdict(self) -> str:
        """The outcome in a plain sentence."""
        return verdict(self._analysis)

    def pairwise(self) -> "pd.DataFrame":
        """One row for each market and pair of optimizers, with its test and effect size."""
        return _frame(self._analysis.pairs)

    def contributions(self) -> "pd.DataFrame":
        """Each optimizer's portfolios in the pooled set P, in all and for each return interval."""
        return _frame(contribution_rows(self._analysis))

    def to_frame(self) -> "pd.DataFrame":
        """One row a trial."""
        return _frame(self._analysis.runs)

    def summary(self) -> "pd.DataFrame":
        """One row for each market and optimizer, with means over the trials, best first."""
        return _frame(self._analysis.summary)

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        analysis = self._analysis
        beside_the_paper = {
            table.name: _without_nan(
                [{c.key: row[c.key] for c in table.columns} for row in table.rows]
            )
            for table in reproduction.paper_tables(analysis)
        }
        paper = {"quick": not reproduction.is_full(analysis), "tables": beside_the_paper}
        return {
            **(paper if beside_the_paper else {}),
            "folder": str(self.folder),
            "verdict": self.verdict,
            "runs": self.runs,
            "summary": _without_nan(analysis.summary),
            "pairwise": _without_nan(analysis.pairs),
            "friedman": _without_nan(friedman_rows(analysis)),
            "failures": self.failures,
        }

    def frontier(self, optimizer: str, trial: int = 0, market: str | None = None) -> Frontier:
        """The portfolios of one trial, counted from 0. `market` is the first by default.

        Return targets that the trial missed are left out.
        """
        measures = self._measures(market)
        if optimizer not in measures.trials:
            raise unknown_name("optimizer in this study", optimizer, measures.trials)
        pieces = [each.piece for each in measures.trials[optimizer] if each.piece.trial == trial]
        outcome = self._analysis.store.load(pieces[0]) if pieces else None
        if outcome is None:
            raise InputError(f"{optimizer} has no finished trial {trial}. Trials count from 0.")
        plan, goals = measures.market, self._analysis.plan.goals(measures.market)
        found = portfolios_of(outcome, plan, goals, plan.budget)
        portfolios = tuple(compress(found, ~measures.misses(outcome.best)))
        return Frontier(
            portfolios,
            optimizer,
            plan.label,
            plan.risk_name,
            outcome.seconds,
            measures.unconstrained,
            plan.periods_per_year,
            plan,
        )

    def plot(self, ax: "Axes | None" = None, market: str | None = None) -> "Axes":
        """Draw each optimizer's median trial over the best known and unconstrained frontiers."""
        from metaport.reports import study_figures, style

        ax = style.axes_or_new(ax)
        study_figures.draw_frontiers(ax, self._analysis, self._measures(market))
        ax.legend(frameon=False)
        return ax

    def write_report(self, folder: str | Path | None = None) -> Path:
        """Write report.html, with its tables and figures, to the study's folder or another.

        A file that is not as metaport left it is kept, and the new one is written beside it.
        """
        from metaport.reports.page import write_report

        self._report = write_report(self._analysis, self.folder if folder is None else Path(folder))
        return self._report

    def _measures(self, market: str | None) -> MarketMeasures:
        by_label = {measures.market.label: measures for measures in self._analysis.markets}
        if market is not None and market not in by_label:
            raise unknown_name("market in this study", market, by_label)
        return self._analysis.markets[0] if market is None else by_label[market]

    def __repr__(self) -> str:
        if beside_the_paper := reproduction.paper_tables(self._analysis):
            tables = (table.to_text() for table in beside_the_paper)
            return "\n\n".join([*tables, self.verdict])
        return text_summary(self._analysis)


def load_study(folder: str | Path) -> Study:
    """Open a study folder, or one of its earlier plans. It needs neither data nor plugins."""
    path = Path(folder)
    path = path if path.is_file() else path / "plan.json"
    study = Study(Analysis(read_plan(path), Store(path.parent)))
    if not study.runs:
        raise InputError(f"{path.parent} has no finished trial yet. Run its command again.")
    return study


def _without_nan(rows: list[Row]) -> list[Row]:
    return [{key: None if is_missing(v) else v for key, v in row.items()} for row in rows]


def _frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows)
