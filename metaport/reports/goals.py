"""A goal as a heading."""

from metaport.core.goals.goal import Goal
from metaport.reports.tables import as_percent
from metaport.search.goals import kind_of_goal

_POWER_OF_TIME = {"target_return": 1.0, "max_volatility": 0.5}


def goal_in_words(goal: Goal, periods_per_year: float | None, is_tracking: bool) -> str:
    """A rate is shown for a year, where that is known."""
    words = kind_of_goal(goal).in_words(goal.value)
    if power := _POWER_OF_TIME.get(goal.kind):
        rate = as_percent(4)(goal.value * (periods_per_year or 1.0) ** power)
        unit = "year" if periods_per_year else "period"
        words = words.replace(f"{goal.value:g}", f"{rate} a {unit}")
    if is_tracking:
        return words.replace("Sharpe", "information").replace("a return", "an excess return")
    return words
