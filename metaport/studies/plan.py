"""The plan of a study: markets × optimizers × trials, split into pieces that are stored apart."""

import hashlib
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple

import numpy as np

from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError
from metaport.core.registry.method import Method, parameters_of
from metaport.studies.fingerprint import Fingerprint

FORMAT_VERSION = 1
_RECORDED_PACKAGES = ("metaport", "numpy", "numba", "scipy", "pymoo", "moocore", "pyscipopt")


@dataclass(frozen=True)
class MarketPlan:
    """One problem of the study. `key` digests its data, constraints and code."""

    label: str
    key: str
    data_sha256: str
    description: str
    problem: str
    risk_name: str
    assets: list[str]
    periods_per_year: float | None
    budget: int
    constraints: dict[str, Any]  # As `Constraints.as_json` gives them. Stored beside the rest.

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "MarketPlan":
        rest = dict(stored)
        own = {field.name: rest.pop(field.name) for field in fields(cls)[:-1]}
        return cls(**own, constraints=rest)

    def to_json(self) -> dict[str, Any]:
        stored = asdict(self)
        constraints: dict[str, Any] = stored.pop("constraints")
        return stored | constraints


@dataclass(frozen=True)
class OptimizerPlan:
    """One optimizer with its settings. `keys` digests those and its code, for each market."""

    label: str
    keys: dict[str, str]
    parameters: dict[str, str]
    repair: str
    evaluator: str
    looks_inside: bool


class Piece(NamedTuple):
    """One trial of one optimizer on one market: a whole frontier."""

    market: MarketPlan
    optimizer: OptimizerPlan
    trial: int
    seed: int
    key: str
    is_reference: bool

    def __str__(self) -> str:
        part = "reference" if self.is_reference else f"trial {self.trial}"
        return f"{self.market.label}, {self.optimizer.label}, {part}"


@dataclass(frozen=True)
class Plan:
    """Everything that decides a study's results. `reference` finds the best known portfolios."""

    markets: list[MarketPlan]
    optimizers: list[OptimizerPlan]
    reference: OptimizerPlan | None
    trials: int
    points: int
    seed: int
    versions: dict[str, str]
    command: str | None
    reproduces_paper: bool = False

    def piece(self, market: MarketPlan, optimizer: OptimizerPlan, trial: int) -> Piece:
        is_reference = optimizer is self.reference
        # The label enters the seed, so that two optimizers' trials are independent samples.
        name = f"{self.seed}/{'' if is_reference else optimizer.label}/{trial}"
        seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:6])
        parts = (market.key, optimizer.keys[market.key], self.points, market.budget, seed)
        key = hashlib.sha256("/".join(map(str, parts)).encode()).hexdigest()[:24]
        return Piece(market, optimizer, trial, seed, key, is_reference)

    def reference_piece(self, market: MarketPlan) -> Piece | None:
        if self.reference and market.key in self.reference.keys:
            return self.piece(market, self.reference, 0)
        return None

    def pieces(self) -> Iterator[Piece]:
        """Trial by trial, so that a study which is cut short is still balanced."""
        yield from filter(None, map(self.reference_piece, self.markets))
        for trial in range(self.trials):
            for market in self.markets:
                for optimizer in self.optimizers:
                    yield self.piece(market, optimizer, trial)

    def to_json(self) -> dict[str, Any]:
        markets = [market.to_json() for market in self.markets]
        return {"format_version": FORMAT_VERSION, **asdict(self), "markets": markets}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Plan":
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"This study has format version {stored['format_version']}, and this metaport "
                f"reads up to {FORMAT_VERSION}. Upgrade metaport."
            )
        parts: dict[str, Any] = {
            "markets": [MarketPlan.from_json(market) for market in stored["markets"]],
            "optimizers": [OptimizerPlan(**optimizer) for optimizer in stored["optimizers"]],
            "reference": stored["reference"] and OptimizerPlan(**stored["reference"]),
        }
        return cls(**{name: v for name, v in stored.items() if name != "format_version"} | parts)


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _RECORDED_PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions


def plan_market(label: str, problem: Problem, budget: int, digest: Fingerprint) -> MarketPlan:
    market = problem.market
    # Moments that were estimated differ in the last bit between machines and thread counts, so
    # where there is a history they enter only through rounded totals, which tell estimators apart.
    moments = (market.mean, market.covariance)
    totals = [f"{abs(values).sum():.9e}" for values in (*moments, market.covariance.diagonal())]
    if market.returns is not None and not np.allclose(
        market.mean, market.returns.mean(axis=0), 1e-9, 1e-15
    ):
        totals.append(digest.of(market.mean))  # The user's own.
    data = digest.of(market.assets, moments if market.returns is None else (market.returns, totals))
    settings = {name: value for name, value in vars(problem).items() if name != "market"}
    settings.pop("risk_scale", None)
    return MarketPlan(
        label=label,
        key=digest.of(data, type(problem), settings)[:24],
        data_sha256=data,
        description=str(market),
        problem=type(problem).__name__,
        risk_name=problem.risk_name,
        assets=list(market.assets),
        constraints=problem.constraints.as_json(market.assets),
        periods_per_year=market.periods_per_year,
        budget=budget,
    )


def plan_optimizer(label: str, methods: Mapping[str, Method], digest: Fingerprint) -> OptimizerPlan:
    """`methods` has the optimizer's method on each market, by the market's key."""
    first = next(iter(methods.values()))
    return OptimizerPlan(
        label=label,
        keys={
            market: digest.of(method.optimizer, method.repair, method.evaluator)[:24]
            for market, method in methods.items()
        },
        parameters={name: repr(value) for name, value in parameters_of(first.optimizer).items()},
        repair=first.names["repair"],
        evaluator=first.names["evaluator"],
        looks_inside=first.optimizer.looks_inside,
    )


def distinct_labels(labels: Sequence[str]) -> list[str]:
    """Number the repeats: `ga`, `ga #2`."""
    distinct: list[str] = []
    for label in labels:
        numbered = (label if n == 1 else f"{label} #{n}" for n in range(1, len(labels) + 2))
        distinct.append(next(name for name in numbered if name not in distinct))
    return distinct
