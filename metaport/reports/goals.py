"""A goal as a heading."""

from metaport.core.goals.goal import Goal
from metaport.reports.tables import as_percent
from metaport.search.goals import kind_of_goal


def goal_in_words(goal: Goal, periods_per_year: float | None, is_tracking: bool) -> str:
    """A rate is shown for a year, where that is known."""
    periods, unit = (periods_per_year, "year") if periods_per_year else (1.0, "period")
    words = kind_of_goal(goal).in_words(
        goal.value, lambda rate, power: f"{as_percent(4)(rate * periods**power)} a {unit}"
    )
    if is_tracking:
        return words.replace("Sharpe", "information").replace("a return", "an excess return")
    return words
