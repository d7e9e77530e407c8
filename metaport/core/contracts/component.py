"""What optimizers, repairs and evaluators have in common."""

from typing import ClassVar

from metaport.core.constraints import KEPT_BY_THE_CORE, unhonoured
from metaport.core.contracts.problem import Problem


class Component:
    """A pluggable part of a search. Its constructor's keyword arguments are its parameters.

    Attributes:
        needs_covariance: It works only where risk is wᵀCw.
        honours: The `Constraints.features` that it respects. A problem with any other is refused,
            so a kind of constraint added later is never silently ignored. Groups, turnover and
            costs matter only to an optimizer that looks inside: the core sees to them for the rest.
    """

    needs_covariance: ClassVar[bool] = False
    honours: ClassVar[frozenset[str]] = frozenset({"at_most", "held", "per_asset_bounds"})

    def refusal(self, problem: Problem) -> str | None:
        """Why this cannot work on `problem`, or None if it can."""
        if self.needs_covariance and problem.covariance is None:
            return f"it needs risk to be a variance, and here risk is {problem.risk_name}"
        kept_for_it = frozenset() if getattr(self, "looks_inside", False) else KEPT_BY_THE_CORE
        reason = unhonoured(problem.constraints, frozenset(self.honours) | kept_for_it)
        return reason and f"it {reason}"
