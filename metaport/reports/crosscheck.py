"""The table and the overlay picture of a cross-check."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from metaport.core.contracts.problem import Problem
from metaport.problems.unconstrained import unconstrained_frontier
from metaport.reports.portfolios import draw_unconstrained, label_risk_and_return
from metaport.reports.risks import shown_risk
from metaport.reports.style import Look, as_text
from metaport.reports.tables import Column, Table, fixed, number


def agreement_text(result: Mapping[str, Any]) -> str:
    table = Table(
        "crosscheck",
        f"{result['market']}: {result['points']} points, {result['budget']:,} evaluations a point",
        [
            Column("optimizer", "Optimizer"),
            Column("driver", "Run by"),
            Column("mean_objective", "Mean objective", number(8)),
            Column("hypervolume", "Hypervolume", fixed(4)),
            Column("igd_plus", "IGD+", fixed(4)),
        ],
        result["frontiers"],
    )
    verdict = result["disagreements"] or [
        "They agree: the independent objective confirms every score, and the frontiers differ by "
        "no more than seeds do."
    ]
    return "\n".join([table.to_text(), "", *verdict])


def draw_overlay(ax: Axes, result: Mapping[str, Any], problem: Problem) -> None:
    has_costs = "costs" in problem.constraints.features
    draw_unconstrained(ax, unconstrained_frontier(problem.market), has_costs=has_costs)
    names = list(dict.fromkeys(frontier["optimizer"] for frontier in result["frontiers"]))
    for frontier in result["frontiers"]:
        look, native = Look.at(names.index(frontier["optimizer"])), frontier["driver"] == "metaport"
        ax.plot(
            shown_risk(frontier["variance"], "variance"), frontier["expected_return"], look.marker,
            color=look.colour, markersize=9 if native else 3.5,
            fillstyle="none" if native else "full",
            label=as_text(f"{frontier['optimizer']}, run by {frontier['driver']}", 40),
        )  # fmt: skip
    label_risk_and_return(ax, "variance", has_costs=has_costs)
    ax.set_title(as_text(result["market"], 60))
    ax.legend(frameon=False, loc="lower right")
