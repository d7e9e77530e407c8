"""Every hook. Mark an implementation with `metaport.hookimpl`; it may omit any argument.

A registration hook returns a mapping from name to class, function, or "module:attribute". The
last form is imported only when the name is used, which keeps start-up fast.
"""

from collections.abc import Mapping
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("metaport")
hookimpl = pluggy.HookimplMarker("metaport")


@hookspec
def metaport_optimizers() -> Mapping[str, Any]:
    """Register optimizers."""
    raise NotImplementedError


@hookspec
def metaport_repairs() -> Mapping[str, Any]:
    """Register repairs."""
    raise NotImplementedError


@hookspec
def metaport_evaluators() -> Mapping[str, Any]:
    """Register evaluators."""
    raise NotImplementedError


@hookspec
def metaport_problems() -> Mapping[str, Any]:
    """Register problems."""
    raise NotImplementedError


@hookspec
def metaport_runs_started(problem: Any, optimizer: str, goals: Any, seed: int) -> None:
    """Observe the start of one solve, frontier or trial: one run for each of `goals`.

    Both observing hooks fire in the process that asked for the runs, never in a worker.
    """


@hookspec
def metaport_run_finished(problem: Any, optimizer: str, portfolio: Any) -> None:
    """Observe the `Portfolio` that one run ended with, with its trail of improvements."""
