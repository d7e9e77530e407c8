"""Turns what the user chose (names, classes, instances, functions) into a ready search."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from metaport.core.contracts.evaluator import Evaluator
from metaport.core.contracts.following import Followed, needs_following
from metaport.core.contracts.optimizer import Optimizer, has_routine
from metaport.core.contracts.problem import MarketData, Problem
from metaport.core.contracts.problem_faults import explained, refuse_dataclass, require_usable
from metaport.core.contracts.repair import Repair
from metaport.core.errors import InputError
from metaport.core.loop.plain import FunctionOptimizer, OfFunction
from metaport.core.registry import default_name, describe, kind_of, registry
from metaport.core.registry.parameters import complete_settings, defaults_of, split_settings

OptimizerChoice: TypeAlias = str | Optimizer | Callable[..., Any]
RepairChoice: TypeAlias = str | Repair | type[Repair]
EvaluatorChoice: TypeAlias = str | Evaluator | type[Evaluator]

# Beside its own parameters, any optimizer takes these, so that `ga:repair=projection` works.
_PARTNERS = ("repair", "evaluator")
# It keeps the first repair's choice of assets wherever that fits.
_FOLLOWER = "metaport/projection:search=false"
# A problem may have had a parameter of any other name before the core took that up.
_ALWAYS_CONSTRAINTS = {"market", "k", "floor", "cap", "at_most", "hold"}


@dataclass(frozen=True)
class Method:
    """An optimizer with its repair and evaluator.

    Attributes:
        names: What errors call each, by role.
        is_built_in: All three and the problem ship with metaport, so they need no shielding.
        seeds_globals: Each run gets its own state of `np.random` and `random`.
        is_relayed: Its loop is known to run without Python, but for a few steps.
    """

    optimizer: Optimizer
    repair: Repair
    evaluator: Evaluator
    names: dict[str, str]
    proposes_shares: bool
    is_built_in: bool
    seeds_globals: bool
    is_relayed: bool


class Built(NamedTuple):
    name: str
    component: Any


def parameters_of(target: Any) -> dict[str, Any]:
    """The parameters of a class or function with their defaults, or of an instance with values."""
    if isinstance(target, OfFunction):
        return target.settings
    if inspect.isclass(target):
        return defaults_of(target)
    if isinstance(target, Optimizer | Repair | Evaluator):
        defaults = defaults_of(type(target))
        return {name: getattr(target, name, default) for name, default in defaults.items()}
    return defaults_of(target, skip=1)


def build(kind: str, choice: Any, partners: dict[str, Any] | None = None) -> Built:
    """Make one component. Settings that name a partner are moved into `partners`."""
    if isinstance(choice, str):
        name, settings = split_settings(choice)
        target, label = registry().find(kind, name).load(), choice.strip()
    else:
        name = label = default_name(choice)
        target, settings = choice, {}
    if kind_of(target) != kind:
        raise InputError(
            f"{label!r} is not a usable {kind}. Give a registered name, or a subclass of "
            f"metaport.{kind.title()}."
        )
    defaults = parameters_of(target)
    if partners is not None:
        partners |= {k: settings.pop(k) for k in _PARTNERS if k in settings and k not in defaults}
    if isinstance(target, OfFunction):
        return Built(label, target.with_settings(complete_settings(name, defaults, settings)))
    if isinstance(target, Optimizer | Repair | Evaluator):
        if not settings:
            return Built(label, target)
        target = type(target)
    settings = complete_settings(name, defaults, settings)
    if not inspect.isclass(target):
        return Built(label, FunctionOptimizer(target, settings))
    if missing := sorted(getattr(target, "__abstractmethods__", ())):
        raise InputError(f"The {kind} {name!r} is incomplete. Define {' and '.join(missing)}().")
    try:
        return Built(label, target(**settings))
    except (Exception, SystemExit) as error:
        why = error if isinstance(error, InputError) else describe(error)
        raise InputError(f"The {kind} {name!r} rejects its settings: {why}") from error


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a problem, not a {type(problem).__name__}. "
            "Build one with metaport.MeanVariance(metaport.load_market(...), k=10)."
        )
    require_usable(problem)
    return problem


def choose_method(
    problem: Problem,
    optimizer: OptimizerChoice,
    repair: RepairChoice | None = None,
    evaluator: EvaluatorChoice | None = None,
) -> Method:
    """Build the three components, and raise if one of them refuses `problem`."""
    require_problem(problem)
    partners: dict[str, Any] = {"repair": repair, "evaluator": evaluator}
    searcher = build("optimizer", optimizer, partners)
    parts = {
        "optimizer": searcher,
        "repair": build("repair", partners["repair"] or searcher.component.default_repair),
        "evaluator": build("evaluator", partners["evaluator"] or problem.default_evaluator),
    }
    for role, part in parts.items():
        if reason := part.component.refusal(problem):
            raise InputError(f"The {role} {part.name!r} cannot run: {reason}.")
    names = {role: part.name for role, part in parts.items()}
    own_repair = build("repair", searcher.component.default_repair).component
    is_built_in = all(map(registry().ships, [problem, *(p.component for p in parts.values())]))
    repairer, evaluating = parts["repair"].component, parts["evaluator"].component
    is_relayed = (
        has_routine(searcher.component)
        and all(map(registry().ships, (repairer, evaluating)))
        and evaluating._is_compiled_for(problem)
    )
    if needs_following(repairer, problem.constraints):
        repairer = Followed(repairer, build("repair", _FOLLOWER).component)
        names["repair"] += ", then projection"
    return Method(
        searcher.component,
        repairer,
        evaluating,
        names,
        own_repair.takes_shares,
        is_built_in,
        seeds_globals=not is_built_in,
        is_relayed=is_relayed,
    )


def problem_parameters(problem_class: Any) -> dict[str, Any]:
    """A problem's own parameters, beyond the market and the constraints."""
    is_inherited = problem_class.__init__ is Problem.__init__
    common = defaults_of(Problem) if is_inherited else _ALWAYS_CONSTRAINTS
    return {name: value for name, value in defaults_of(problem_class).items() if name not in common}


def build_problem(
    problem: str, market: MarketData, k: int | None = None, **arguments: Any
) -> Problem:
    """A registered problem, as `--problem` builds it.

    Args:
        problem: Its name with any settings, such as `"var:level=0.99"`.
        market: What `load_market` returns.
        k: The number of assets to hold.
        arguments: The other constraints, such as `cap=0.2`, and any of its own settings.
    """
    name, settings = split_settings(problem)
    problem_class = registry().find("problem", name).load()
    return instantiate(name, problem_class, settings, market, k, **arguments)


def instantiate(
    name: str, problem_class: Any, settings: dict[str, Any], market: MarketData, k: int | None, /,
    **arguments: Any,
) -> Problem:  # fmt: skip
    refuse_dataclass(problem_class)
    own = problem_parameters(problem_class)
    names = [key for key in defaults_of(Problem) if key in arguments and key not in own]
    constraints = {key: arguments.pop(key) for key in names}
    settings = complete_settings(name, own, settings | arguments)
    later = {}
    if problem_class.__init__ is not Problem.__init__ and not _takes_any_keyword(problem_class):
        later = {key: constraints.pop(key) for key in names if key not in _ALWAYS_CONSTRAINTS}
    with explained(problem_class, market):
        built: Problem = problem_class(market, k=k, **constraints, **settings)
    return built.with_constraints(**later) if later else built


def _takes_any_keyword(problem_class: Any) -> bool:
    parameters = inspect.signature(problem_class).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
