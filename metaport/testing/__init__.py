"""The conformance kit. In a test, call the function for your kind of plugin.

Each takes a registered name, a class or an instance, and raises an AssertionError that lists
every failed check with what to change. `metaport plugins check NAME` runs the same checks.
"""

from typing import Any

from metaport.testing.checks import run_checks

__all__ = ["check_evaluator", "check_optimizer", "check_problem", "check_repair"]


def check_optimizer(optimizer: Any) -> None:
    """Check an optimizer."""
    _require_conformance("optimizer", optimizer)


def check_repair(repair: Any) -> None:
    """Check a repair."""
    _require_conformance("repair", repair)


def check_evaluator(evaluator: Any) -> None:
    """Check an evaluator against the mean-variance problem."""
    _require_conformance("evaluator", evaluator)


def check_problem(problem: Any) -> None:
    """Check a problem class, on a small market with a return history."""
    _require_conformance("problem", problem)


def _require_conformance(kind: str, plugin: Any) -> None:
    if failed := [str(result) for result in run_checks(kind, plugin) if result.status == "failed"]:
        raise AssertionError("\n".join([f"The {kind} does not conform:", *failed]))
