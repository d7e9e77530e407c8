"""An optimizer from code that runs its own loop."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from metaport.core.contracts.optimizer import Optimizer
from metaport.core.errors import InputError
from metaport.core.loop.minimizer import Minimizer
from metaport.core.registry import default_name
from metaport.core.registry.parameters import defaults_of


def from_minimizer(
    function: Callable[..., Any],
    *,
    name: str | None = None,
    repair: str = Optimizer.default_repair,
    looks_inside: bool = False,
    restart: bool = False,
    honours: Iterable[str] = (),
) -> Optimizer:
    """Wrap `function(objective, run)` for `solve`, `frontier`, `compare` or `register`.

    `objective(x)` repairs, scores and counts one vector, or rows of them, and returns what to
    minimise. When the budget is spent it ends the run, by raising. It is also a decorator.

    Args:
        function: Runs its own loop. What it returns is ignored, since the best portfolio is
            kept here. Its further arguments are the optimizer's parameters.
        name: By default the function's.
        repair: The repair to use unless the user picks another.
        looks_inside: It reads the problem's data, so its evaluation counts are not comparable.
        restart: Call it again whenever it returns, until the budget is spent.
        honours: If it looks inside, the parts of a mandate that it knows, such as `"costs"`.
    """
    try:
        inspect.signature(function).bind_partial("objective", "run")
    except (TypeError, ValueError):
        is_usable = False
    else:
        is_usable = not (inspect.isgeneratorfunction(function) or inspect.isclass(function))
    if not is_usable:
        raise InputError(
            "from_minimizer needs a function of two arguments, (objective, run), that calls "
            "objective(x) in its own loop."
        )
    minimizer = Minimizer(function, defaults_of(function, skip=Minimizer.given_arguments))
    vars(minimizer).update(
        name=name or default_name(function),
        default_repair=repair,
        looks_inside=looks_inside,
        restart=restart,
        honours=Optimizer.honours | frozenset(honours),
    )
    return minimizer
