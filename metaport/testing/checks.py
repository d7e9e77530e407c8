"""The checks that every plugin must pass."""

import pickle
import random
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from metaport.core.errors import MetaportError
from metaport.core.registry import describe
from metaport.studies.packing import packed, unpacked
from metaport.testing.mandates import check_mandates
from metaport.testing.subjects import (
    N_ASSETS,
    SUBJECTS,
    Case,
    ChangedInputError,
    RefusedError,
    Subject,
)

_OR_DECLARE = "Handle it, or leave {!r} out of the class's `honours` so that it is refused."


class CheckResult(NamedTuple):
    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.status:<8}{self.name}" + (f": {self.detail}" if self.detail else "")


class Check(NamedTuple):
    name: str
    run: Callable[[Subject], object]
    remedy: str


def _on(budget: int = Case.budget, **constraints: Any) -> Callable[[Subject], object]:
    return lambda subject: subject.exercise(Case({"k": 3, **constraints}, budget))


def _same_seed_same_result(subject: Subject) -> None:
    first = subject.exercise(Case(), seed=1)
    subject.exercise(Case(), seed=2)
    if not np.array_equal(first, subject.exercise(Case(), seed=1)):
        raise ValueError("two runs from one seed differ")


def _global_states() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002


def _no_global_random_state(subject: Subject) -> None:
    np.random.random(), random.random()  # noqa: NPY002 - Moved on, so that reseeding shows too.
    before = _global_states()
    subject.exercise(Case())
    if _global_states() != before:
        raise ValueError("it used or reseeded np.random or random")


def _reaches_a_worker(subject: Subject) -> None:
    problem = subject.problem(Case())
    unpacked(packed((problem, subject.method(problem)), "It"), seed=0)


_RUNS = Check("runs on an ordinary problem", _on(), "Mend this first: the other checks need it.")
# Every exercise watches for this, so it needs no run of its own.
_UNCHANGED = Check("inputs left unchanged", _on(), "Work on a copy: weights = weights.copy().")
CHECKS = (
    Check(
        "same seed, same result",
        _same_seed_same_result,
        "Draw only from the generator you are given, and keep state on self, set in start().",
    ),
    Check(
        "no global random state",
        _no_global_random_state,
        "Draw from the generator you are given: self.run.rng in an optimizer, rng in a repair.",
    ),
    Check(
        "a budget of 1",
        _on(budget=1),
        "Propose at least one candidate whatever the budget, do not divide by the number of "
        "generations, and accept a batch of one row.",
    ),
    Check("k = 1", _on(k=1), "Do not assume a second held asset."),
    Check("k = N", _on(k=N_ASSETS, floor=0.0), "Do not assume an asset outside the portfolio."),
    Check(
        "tight bounds",
        _on(k=4, floor=0.25, cap=0.25),
        "Do not divide by cap − floor or by the capital above the floors: both can be 0.",
    ),
    Check("at most k", _on(k=5, floor=0.15, at_most=True), _OR_DECLARE.format("at_most")),
    Check("assets that must be held", _on(hold=["B", "G"]), _OR_DECLARE.format("held")),
    Check(
        "bounds for each asset",
        _on(floor=np.linspace(0, 0.42, N_ASSETS), cap=np.linspace(0.1, 0.6, N_ASSETS)),
        _OR_DECLARE.format("per_asset_bounds"),
    ),
    Check(
        "groups, turnover and costs",
        check_mandates,
        "Keep to constraints.groups and constraints.trading, or leave 'group_weights', "
        "'group_counts', 'turnover' or 'costs' out of the class's `honours`.",
    ),
    Check(
        "can be sent to a worker",
        _reaches_a_worker,
        "Open files, locks and connections in start(), not in the constructor.",
    ),
)


def run_checks(kind: str, plugin: Any) -> Iterator[CheckResult]:
    subject = SUBJECTS[kind](plugin)
    first = _result(_RUNS, subject)
    yield first
    if first.status == "passed":  # Otherwise every check would repeat the same failure.
        yield CheckResult(_UNCHANGED.name, "passed")
        yield from (_result(check, subject) for check in CHECKS)


def _result(check: Check, subject: Subject) -> CheckResult:
    try:
        check.run(subject)
    except RefusedError as reason:
        return CheckResult(check.name, "skipped", str(reason))
    except Exception as error:
        plain = isinstance(error, MetaportError | ChangedInputError) or type(error) is ValueError
        fault = (str(error) if plain else describe(error)).rstrip(".")
        if isinstance(error, ChangedInputError) or "read-only" in fault:
            check = _UNCHANGED
        return CheckResult(check.name, "failed", f"{fault}. {check.remedy}")
    return CheckResult(check.name, "passed")
