"""How the kit puts each kind of plugin to work on one case."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from metaport.core.contracts.problem import Problem
from metaport.core.contracts.repair import checked_repair
from metaport.core.goals.goal import Goal
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.block import Run
from metaport.core.loop.blocks import search
from metaport.core.loop.minimizer import Minimizer
from metaport.core.registry.method import Method, build, build_problem, choose_method
from metaport.markets.demo import demo_market
from metaport.markets.market import Market
from metaport.problems.mean_variance import MeanVariance
from metaport.problems.series import SeriesProblem
from metaport.repairs.projection import ProjectionRepair

N_ASSETS = 8
_GOALS = [Goal("risk_weight", weight) for weight in (0.0, 0.8, 1.0)]


class ChangedInputError(Exception):
    """The plugin wrote to something it was only given to read."""


class RefusedError(Exception):
    """The plugin declares that it cannot work on this case, which is allowed."""


@dataclass(frozen=True)
class Case:
    """Constraints on the kit's market, a budget, and any groups, holdings and costs."""

    constraints: dict[str, Any] = field(default_factory=lambda: {"k": 3})
    budget: int = 330
    mandate: dict[str, Any] = field(default_factory=dict)


def small_market() -> Market:
    returns = np.asarray(demo_market().returns)[:80, ::7][:, :N_ASSETS]
    return Market._of(
        name="conformance",
        assets=tuple("ABCDEFGH"),
        mean=returns.mean(axis=0),
        covariance=np.cov(returns, rowvar=False),
        returns=returns,
        kind="returns",
        benchmark=np.asarray(demo_market().returns)[:80].mean(axis=1),
        benchmark_name="the index",
    )


def _probe(run: Run) -> Floats:
    """Candidates of every awkward kind: zeros, ties, negatives, and tiny and huge values."""
    return _awkward_candidates(run.rng)


def _awkward_candidates(rng: np.random.Generator) -> Floats:
    plain = rng.random((6, N_ASSETS))
    return np.vstack(
        [plain, plain - 0.5, -plain, plain * 1e-30, plain * 1e12, plain.round(), np.eye(N_ASSETS),
         np.zeros(N_ASSETS), np.ones(N_ASSETS)]
    )  # fmt: skip


class Subject(ABC):
    """A plugin under test. It is built once, so that state which leaks between runs shows."""

    def __init__(self, plugin: Any) -> None:
        self.plugin = plugin

    def exercise(self, case: Case, seed: int = 0) -> Floats:
        """Numbers that sum up what the plugin did."""
        problem = self.problem_under(case)
        market, constraints = problem.market, problem.constraints
        given = [market.mean, market.covariance, market.returns, constraints.floor, constraints.cap]
        before = [np.array(array) for array in given]
        method = self.method(problem)
        # Unshielded, so that use of the global generators shows. Published code cannot help it.
        method = replace(method, seeds_globals=isinstance(method.optimizer, Minimizer))
        try:
            direct = self.call_directly(problem, seed)
            records = search(problem, method, _GOALS, case.budget, seed)
        finally:  # Changed data is the cause of whatever else went wrong.
            if not all(map(np.array_equal, before, given)):  # type: ignore[arg-type]
                raise ChangedInputError("it changed the problem's data")
        trails = [record.improvements["objective"] for record in records]
        return np.concatenate([direct.ravel(), *trails, *(record.weights for record in records)])

    def problem(self, case: Case) -> Problem:
        return MeanVariance(small_market(), **case.constraints)

    def problem_under(self, case: Case) -> Problem:
        """The mandate is added afterwards, as a problem's own constructor may not take it."""
        problem = self.problem(case)
        return problem.with_constraints(**case.mandate) if case.mandate else problem

    def honours(self) -> frozenset[str]:
        """The features that it declares, where it is the one to keep them."""
        return frozenset()

    @abstractmethod
    def method(self, problem: Problem) -> Method:
        """A search that involves the plugin."""

    def call_directly(self, problem: Problem, seed: int) -> Floats:
        """Call the plugin's own method, where a search would hide a fault."""
        return np.empty(0)

    def _accepted(self, kind: str, problem: Problem) -> Any:
        if reason := build(kind, self.plugin).component.refusal(problem):
            raise RefusedError(reason)
        return self.plugin


def _unchanged_by(call: Any, given: Floats) -> Floats:
    copy = given.copy()
    result = np.array(call(copy), dtype=float)
    if not np.array_equal(copy, given):
        raise ChangedInputError("it changed the array that it was given")
    return result


def _portfolios(problem: Problem, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    return ProjectionRepair().repair(_awkward_candidates(rng), problem.constraints, rng)


class OptimizerSubject(Subject):
    def method(self, problem: Problem) -> Method:
        return choose_method(problem, self._accepted("optimizer", problem))

    def honours(self) -> frozenset[str]:
        optimizer = build("optimizer", self.plugin, partners={}).component
        return frozenset(optimizer.honours if optimizer.looks_inside else ())


class RepairSubject(Subject):
    def method(self, problem: Problem) -> Method:
        return choose_method(problem, _probe, repair=self._accepted("repair", problem))

    def honours(self) -> frozenset[str]:
        return frozenset(build("repair", self.plugin).component.honours)

    def call_directly(self, problem: Problem, seed: int) -> Floats:
        repair, rng = self.method(problem).repair, np.random.default_rng(seed)
        return _unchanged_by(
            lambda candidates: checked_repair(repair, candidates, problem.constraints, rng),
            _awkward_candidates(rng),
        )


class _WorstLoss(SeriesProblem):
    def series_risk(self, returns: Floats) -> Floats:
        return np.asarray(-returns.min(axis=-1))


class EvaluatorSubject(Subject):
    def problem(self, case: Case) -> Problem:
        """An evaluator that is made for return series is tried on one."""
        usual, series = super().problem(case), _WorstLoss(small_market(), **case.constraints)
        refusal = build("evaluator", self.plugin).component.refusal
        return series if refusal(usual) and not refusal(series) else usual

    def method(self, problem: Problem) -> Method:
        return choose_method(problem, _probe, evaluator=self._accepted("evaluator", problem))

    def call_directly(self, problem: Problem, seed: int) -> Floats:
        problem = problem._before_costs()  # As in a search, where the core charges them.
        evaluator, weights = self.method(problem).evaluator, _portfolios(problem, seed)
        scores = _unchanged_by(lambda given: evaluator.evaluate(problem, given), weights)
        true = np.array([problem.risk(weights), problem.expected_return(weights)])
        scale = np.abs(true).max(axis=1, keepdims=True)
        if scores.shape != true.shape or not (np.abs(scores - true) <= 1e-5 * scale).all():
            raise ValueError("its scores differ from problem.risk and problem.expected_return")
        return scores


class ProblemSubject(Subject):
    def problem(self, case: Case) -> Problem:
        if isinstance(self.plugin, str):
            return build_problem(self.plugin, small_market(), **case.constraints)
        problem: Problem = self.plugin(small_market(), **case.constraints)
        return problem

    def method(self, problem: Problem) -> Method:
        return choose_method(problem, _probe)

    def call_directly(self, problem: Problem, seed: int) -> Floats:
        weights = _portfolios(problem, seed)
        risk = _unchanged_by(problem.risk, weights)
        if risk.shape != (len(weights),) or not np.isfinite(risk).all():
            raise ValueError("risk() must return one finite number for each row")
        alone = np.concatenate([problem.risk(row[None]) for row in weights])
        if not np.allclose(risk, alone, rtol=1e-9, atol=0):
            raise ValueError("the risk of a row differs between a batch and a batch of one")
        return risk


SUBJECTS: dict[str, type[Subject]] = {
    "optimizer": OptimizerSubject,
    "repair": RepairSubject,
    "evaluator": EvaluatorSubject,
    "problem": ProblemSubject,
}
