"""From what the user asked of a comparison to a plan. Every choice is checked before any search."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from os import PathLike
from pathlib import Path
from typing import Any

from metaport.core import defaults
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, require_seconds, require_whole, unknown_name
from metaport.core.registry.method import (
    EvaluatorChoice,
    Method,
    OptimizerChoice,
    RepairChoice,
    require_problem,
)
from metaport.core.registry.sweeps import combinations_of
from metaport.metrics.statistics import can_separate, trials_needed
from metaport.search.choosing import budget_for, method_for, suited_to
from metaport.search.grid import frontier_goals, kind_traced_by
from metaport.search.reach import require_mean
from metaport.studies import entered
from metaport.studies.fingerprint import Fingerprint
from metaport.studies.machine import package_versions
from metaport.studies.plan import MarketPlan, OptimizerPlan, Plan, distinct_labels
from metaport.studies.planning import plan_entered, plan_market, plan_optimizer
from metaport.studies.runner import Work
from metaport.studies.units import units_of

Optimizers = OptimizerChoice | Iterable[OptimizerChoice] | Mapping[str, OptimizerChoice]
Problems = Problem | Iterable[Problem] | Mapping[str, Problem]
Files = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass(frozen=True)
class Design:
    """`compare` describes each. `encoding` is that of the files of results."""

    trials: int = defaults.TRIALS
    points: int = defaults.POINTS
    by: str = "risk-weight"
    budget: int | None = None
    seconds: float | None = None
    seed: int = defaults.SEED
    repair: RepairChoice | None = None
    evaluator: EvaluatorChoice | None = None
    reference: OptimizerChoice | None = defaults.REFERENCE
    control: str | None = None
    results: Files | None = None
    encoding: str | None = None
    command: str | None = None

    def __post_init__(self) -> None:
        require_whole("The number of trials", self.trials, 1, defaults.MOST_TRIALS)
        require_whole("The number of points", self.points, 2, defaults.MOST_POINTS)
        require_whole("The seed", self.seed, 0)
        if require_seconds("The seconds", self.seconds) and self.budget is not None:
            raise InputError("Give --seconds or --budget, not both: one takes the other's place.")


def plan_work(problems: Problems, optimizers: Optimizers, design: Design) -> Work:
    labelled, choices = labelled_problems(problems), labelled_optimizers(optimizers)
    n_pieces = design.trials * len(labelled) * len(choices)
    if n_pieces > defaults.MOST_PIECES:
        raise InputError(
            f"This study has {n_pieces:,} trials in all, and the limit is "
            f"{defaults.MOST_PIECES:,}. Ask for fewer, or split it."
        )
    kind, digest = kind_traced_by(design.by), Fingerprint()
    grid = [
        [method_for(p, kind, choice, design.repair, design.evaluator) for p in labelled.values()]
        for _, choice in choices
    ]
    markets = _plan_markets(labelled, design, digest)
    by_key = {market.key: labelled[market.label] for market in markets}
    rows = [{m.key: method for m, method in zip(markets, row, strict=True)} for row in grid]
    labels = distinct_labels(
        [label or row[0].names["optimizer"] for (label, _), row in zip(choices, grid, strict=True)]
    )
    if references := _reference_methods(by_key, kind, design.reference):
        rows.append(references)
        labels.append(
            " and ".join(dict.fromkeys(m.names["optimizer"] for m in references.values()))
        )
    planned = [plan_optimizer(label, row, digest) for label, row in zip(labels, rows, strict=True)]
    methods = {p.keys[key]: row[key] for p, row in zip(planned, rows, strict=True) for key in row}
    plan = Plan(
        markets=markets,
        optimizers=planned[: len(choices)],
        reference=planned[-1] if references else None,
        trials=int(design.trials),
        points=int(design.points),
        seconds=None if design.seconds is None else float(design.seconds),
        seed=int(design.seed),
        control=design.control,
        versions=dict(package_versions()),
        command=design.command,
    )
    outsiders, entries = _plan_results(plan, by_key, design, digest)
    plan = replace(plan, optimizers=plan.optimizers + outsiders)
    if not plan.optimizers:
        raise InputError("There is no optimizer to compare. Give at least one.")
    _check_tests(plan)
    return Work(plan, by_key, methods, entries, digest.sources)


def labelled_problems(
    problems: Problems, k: int | Iterable[int] | None = None
) -> dict[str, Problem]:
    """With `k`, each problem once for each size."""
    labels, items = _labels_and_items(problems)
    if not items:
        raise InputError("There is no problem to compare. Give at least one.")
    chosen = [require_mean(require_problem(problem), "A comparison") for problem in items]
    labels = distinct_labels(labels or [problem.market.name for problem in chosen])
    sizes = list(dict.fromkeys(_labels_and_items(k)[1])) or [None]
    return {
        varied(label, f"k={size}" * (len(sizes) > 1)): (
            problem if size is None else problem.with_constraints(k=size)
        )
        for label, problem in zip(labels, chosen, strict=True)
        for size in sizes
    }


def varied(label: str, *settings: str) -> str:
    """The label of one entry of several that differ in these settings."""
    return " ".join(filter(None, [label, *settings]))


def _labels_and_items(given: Any) -> tuple[list[str], list[Any]]:
    """There are labels only if the user gave them."""
    if isinstance(given, Mapping):
        return [str(label) for label in given], list(given.values())
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return [], list(given) if is_several else [given]


def labelled_optimizers(optimizers: Optimizers) -> list[tuple[str | None, OptimizerChoice]]:
    """One for each combination of listed values. Without a label, each goes by its own text."""
    labels, items = _labels_and_items(optimizers)
    return [
        (None if label in (None, item) else varied(label, settings), choice)
        for label, item in zip_longest(labels, items)
        for choice, settings in combinations_of("optimizer", item)
    ]


def _plan_markets(
    problems: Mapping[str, Problem], design: Design, digest: Fingerprint
) -> list[MarketPlan]:
    units = units_of(list(problems), [problem.market for problem in problems.values()])
    markets = []
    for (label, problem), unit in zip(problems.items(), units, strict=True):
        budget = None if design.seconds else budget_for(problem, design.budget)
        goals = frontier_goals(problem, design.by, design.points)
        targets = [goal.value for goal in goals if goal.kind == "target_return"] or None
        markets.append(plan_market(label, unit, problem, budget, targets, digest))
    return markets


def _reference_methods(
    problems: Mapping[str, Problem], goal_kind: str, reference: OptimizerChoice | None
) -> dict[str, Method]:
    if reference in (None, "none"):
        return {}
    is_default = reference == defaults.REFERENCE
    return {
        key: method_for(
            problem, goal_kind, suited_to(problem, defaults.REFERENCE) if is_default else reference
        )
        for key, problem in problems.items()
        # The default of 0.1.0 is dropped where it does not apply. Any other must work.
        if reference != "swap" or problem.covariance is not None
    }


def _plan_results(
    plan: Plan, problems: Mapping[str, Problem], design: Design, digest: Fingerprint
) -> tuple[list[OptimizerPlan], dict[str, entered.Entry]]:
    paths: Sequence[Any] = (
        _labels_and_items(design.results)[1] if design.results is not None else ()
    )
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise InputError("results must be the path of a CSV file, or several.")
    keys = {market.label: market.key for market in plan.markets}
    settings = {m.label: entered.Setting(problems[m.key], plan.goals(m)) for m in plan.markets}
    found = entered.read_entries([Path(path) for path in paths], settings, design.encoding)
    outsiders, entries = [], dict[str, entered.Entry]()
    for label, by_label in found.items():
        if any(label == optimizer.label for optimizer in plan.optimizers):
            raise InputError(
                f"{label!r} is both an optimizer of the study and a name in "
                f"{next(iter(by_label.values())).source}. Rename one."
            )
        by_key = {keys[market]: entry for market, entry in by_label.items()}
        outsiders.append(plan_entered(label, by_key, digest))
        entries |= {outsiders[-1].keys[key]: entry for key, entry in by_key.items()}
    return outsiders, entries


def _check_tests(plan: Plan) -> None:
    labels = [optimizer.label for optimizer in plan.optimizers]
    if plan.control is not None and plan.control not in labels:
        raise unknown_name("optimizer in this study", str(plan.control), labels)
    pairs = plan.trials_of_pairs()
    if pairs and not any(can_separate(*pair, len(pairs)) for pair in pairs):
        needed = trials_needed(len(pairs))
        remedy = f"--trials {needed} or more" if plan.trials < needed else f"{needed} or more"
        if any(min(o.entered.values()) < needed for o in plan.optimizers if o.entered):
            remedy += ", and as many in --results" if plan.trials < needed else " in --results"
        logging.getLogger("metaport").warning(
            "Too few trials to separate anything: with %d, even a clean sweep fails this study's "
            "%s. Give %s%s.",
            max(map(min, pairs)), f"{len(pairs)} tests" if len(pairs) > 1 else "test", remedy,
            ", or --control NAME for fewer tests" * (len(labels) > 2 and not plan.control),
        )  # fmt: skip
