"""Fires the hooks that observe runs."""

from collections.abc import Callable, Sequence

from metaport.api.results import Portfolio
from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import Goal
from metaport.core.registry import registry


def announce_start(problem: Problem, optimizer: str, goals: Sequence[Goal], seed: int) -> None:
    registry().manager.hook.metaport_runs_started(
        problem=problem, optimizer=optimizer, goals=tuple(goals), seed=seed
    )


def announce_finish(
    problem: Problem, optimizer: str, portfolios: Callable[[], Sequence[Portfolio]]
) -> None:
    """`portfolios` is called only if someone listens."""
    hook = registry().manager.hook.metaport_run_finished
    if hook.get_hookimpls():
        for portfolio in portfolios():
            hook(problem=problem, optimizer=optimizer, portfolio=portfolio)
