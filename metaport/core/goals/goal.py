"""What one run minimises."""

from dataclasses import dataclass
from typing import Literal, get_args

from metaport.core.errors import require_between, unknown_name

GoalKind = Literal["risk_weight", "target_return", "max_sharpe", "max_volatility"]
GOAL_KINDS: tuple[GoalKind, ...] = get_args(GoalKind)


@dataclass(frozen=True)
class Goal:
    """What one run minimises.

    Attributes:
        kind: `risk_weight` minimises λ·risk − (1−λ)·return. `target_return` minimises risk among
            portfolios that return at least the target. `max_sharpe` minimises minus the Sharpe
            ratio. `max_volatility` minimises minus the return among portfolios with at most that
            volatility.
        value: λ, or for each period the target, the risk-free rate or the volatility.
    """

    kind: GoalKind
    value: float

    def __post_init__(self) -> None:
        if self.kind not in GOAL_KINDS:
            raise unknown_name("goal", self.kind, GOAL_KINDS)
        name, low, high = {
            "risk_weight": ("The risk weight", 0.0, 1.0),
            "target_return": ("The target return", -1e30, 1e30),
            "max_sharpe": ("The risk-free rate", -1e30, 1e30),
            "max_volatility": ("The greatest volatility", 0.0, 1e30),
        }[self.kind]
        object.__setattr__(self, "value", require_between(name, self.value, low, high))

    @property
    def risk_weight(self) -> float:
        """λ, for heuristics that need one. The other goals weigh risk and return evenly here."""
        return self.value if self.kind == "risk_weight" else 0.5


def risk_weight_goals(points: int) -> list[Goal]:
    """The paper's grid, λ = i/(points − 1)."""
    return [Goal("risk_weight", point / (points - 1)) for point in range(points)]
