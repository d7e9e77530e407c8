"""A metaport optimizer as a pymoo algorithm."""

import math
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput

from metaport import AskTell, InputError, Problem


class _Running(AskTell):
    """pymoo's history is a deep copy at each generation, and has no use for a live run."""

    def __deepcopy__(self, memo: dict[int, Any]) -> None:
        return None


class MetaportAlgorithm(Algorithm):  # type: ignore[misc]
    """Any metaport optimizer, for `pymoo.optimize.minimize`. A generation is one of its batches.

    pymoo scores the portfolios, so `result.X` is the best portfolio's weights.

    Args:
        optimizer: As in `metaport.solve`.
        problem: Gives the constraints and the market. Needed only where pymoo's problem is your
            own and not a `PortfolioProblem`; that one must have one objective and a gene an asset.
        repair: Replaces the optimizer's own repair.
        budget: The evaluations that the optimizer plans for, and after which it ends. By default
            it follows from an `n_eval` or `n_gen` termination, and is otherwise 1000 an asset.
        callback, save_history, verbose, seed, termination: As for any pymoo algorithm.
    """

    opt: Any

    def __init__(
        self,
        optimizer: Any,
        *,
        problem: Problem | None = None,
        repair: Any = None,
        budget: int | None = None,
        callback: Any = None,
        save_history: bool = False,
        verbose: bool = False,
        seed: int | None = None,
        termination: Any = None,
    ) -> None:
        super().__init__(
            termination=termination, output=SingleObjectiveOutput(), callback=callback,
            save_history=save_history, verbose=verbose, seed=seed,
        )  # fmt: skip
        self.optimizer, self.portfolio_problem = optimizer, problem
        self.repair, self.budget = repair, budget
        self.search_seed: int | None = None  # `metaport.solve` repeats the run from this seed.

    def setup(self, problem: Any, **settings: Any) -> Any:
        self.portfolio_problem = self.portfolio_problem or getattr(
            problem, "portfolio_problem", None
        )
        own = self.portfolio_problem
        if own is None or (problem.n_obj, problem.n_var, problem.n_constr) != (1, own.n_assets, 0):
            raise InputError(
                "A metaport optimizer needs one objective, one gene an asset and no constraints of "
                "pymoo's. Use PortfolioProblem(problem, risk_weight=...), or pass problem= with a "
                "pymoo problem of your own."
            )
        if self.termination is None and settings.get("termination") is None:
            # pymoo's default stops after 30 idle generations, which for `ga` is 30 evaluations.
            settings["termination"] = ("n_eval", self.budget or 1000 * own.n_assets)
        return super().setup(problem, **settings)

    def _start(self, budget: int | None) -> AskTell:
        assert self.portfolio_problem is not None and self.search_seed is not None
        weight = getattr(self.problem, "risk_weight", None)
        return _Running(
            self.portfolio_problem, self.optimizer, risk_weight=0.5 if weight is None else weight,
            budget=budget, seed=self.search_seed, repair=self.repair,
        )  # fmt: skip

    def _planned_budget(self) -> int | None:
        ending = self.termination
        if isinstance(ending, MaximumFunctionCallTermination) and math.isfinite(ending.n_max_evals):
            return int(ending.n_max_evals)
        if isinstance(ending, MaximumGenerationTermination) and math.isfinite(ending.n_max_gen):
            first = self._start(10**9).ask()
            return int(ending.n_max_gen) * (1 if first is None else len(first))
        return None

    def _initialize_infill(self) -> Any:
        self.search_seed = int(self.random_state.integers(2**63))
        self._run = self._start(self.budget or self._planned_budget())
        self._next = self._run.ask()
        if self._next is None:
            raise InputError("The optimizer ended before proposing a candidate.")
        return self._infill()

    def _infill(self) -> Any:
        return Population.new(X=self._next)

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        self.pop = infills
        self._run.tell(infills.get("F"), infills.get("risk"), infills.get("expected_return"))
        # Asked ahead, so that a run which ends does so before pymoo begins another generation.
        self._next = self._run.ask()
        if self._next is None:
            self.termination.terminate()

    def _set_optimum(self) -> None:
        """pymoo would look at this generation alone, and lose the best portfolio."""
        best = self.pop.get("F")[:, 0].argmin()
        if self.opt is None or self.pop[best].F[0] < self.opt[0].F[0]:
            self.opt = self.pop[[best]]
