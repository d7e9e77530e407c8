"""The plan of a study: markets × optimizers × trials, split into pieces that are stored apart."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from itertools import combinations
from typing import Any, NamedTuple

from metaport.core.goals.goal import Goal, risk_weight_goals
from metaport.studies import migration


@dataclass(frozen=True)
class MarketPlan:
    """One problem of the study.

    Attributes:
        key: Digests its data, constraints and code.
        budget: None in a study of equal times.
        targets: The return of each point, in a study by return.
        mean_is_over: In tracking, the benchmark's mean, which returns are the excess over.
        unit: The label of the first market that rests on the same data.
    """

    label: str
    key: str
    data_sha256: str
    description: str
    problem: str
    risk_name: str
    assets: list[str]
    periods_per_year: float | None
    budget: int | None
    targets: list[float] | None
    mean_is_over: float | None
    unit: str
    constraints: dict[str, Any]  # As `Constraints.as_json` gives them. Stored beside the rest.

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "MarketPlan":
        rest = dict(stored)
        own = {each.name: rest.pop(each.name) for each in fields(cls)[:-1]}
        return cls(**own, constraints=rest)

    def to_json(self) -> dict[str, Any]:
        stored = asdict(self)
        constraints: dict[str, Any] = stored.pop("constraints")
        return stored | constraints


@dataclass(frozen=True)
class OptimizerPlan:
    """One optimizer with its settings.

    Attributes:
        keys: Digests those and its code, for each market that it runs on.
        entered: For portfolios found elsewhere, the number of trials on each market.
        followed_on: The keys of the markets on which the projection follows its repair.
    """

    label: str
    keys: dict[str, str]
    parameters: dict[str, str]
    repair: str
    evaluator: str
    looks_inside: bool
    entered: dict[str, int] | None = None
    followed_on: list[str] = field(default_factory=list)


class Piece(NamedTuple):
    """One trial of one optimizer on one market: a whole frontier."""

    market: MarketPlan
    optimizer: OptimizerPlan
    trial: int
    seed: int
    key: str
    is_reference: bool

    @property
    def optimizer_label(self) -> str:
        return self.optimizer.label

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
    seconds: float | None
    seed: int
    control: str | None
    versions: dict[str, str]
    command: str | None
    reproduces_paper: bool = False

    @property
    def has_trading(self) -> bool:
        """Whether any market starts from holdings or pays costs."""
        return any("holdings" in market.constraints for market in self.markets)

    def goals(self, market: MarketPlan) -> list[Goal]:
        if market.targets is None:
            return risk_weight_goals(self.points)
        return [Goal("target_return", target) for target in market.targets]

    def trials_of(self, optimizer: OptimizerPlan, market: MarketPlan) -> int:
        return optimizer.entered.get(market.key, 0) if optimizer.entered else self.trials

    def trials_of_pairs(self) -> list[tuple[int, int]]:
        """The two counts of trials in each test that the study means to make."""
        return [
            (self.trials_of(first, market), self.trials_of(second, market))
            for market in self.markets
            for first, second in combinations(self.optimizers, 2)
            if market.key in first.keys.keys() & second.keys.keys()
            and self.control in (None, first.label, second.label)
        ]

    def piece(self, market: MarketPlan, optimizer: OptimizerPlan, trial: int) -> Piece:
        is_reference = optimizer is self.reference
        # The label enters the seed, so that two optimizers' trials are independent samples.
        name = f"{self.seed}/{'' if is_reference else optimizer.label}/{trial}"
        seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:6])
        is_timed = self.seconds and not (is_reference or optimizer.entered)
        allowance = f"{self.seconds}s" if is_timed else market.budget
        parts = [market.key, optimizer.keys[market.key], self.points, allowance, seed]
        if market.targets:  # Rounded, as they differ in the last bit between machines.
            parts += [f"{target:.9e}" for target in (market.targets[0], market.targets[-1])]
        key = hashlib.sha256("/".join(map(str, parts)).encode()).hexdigest()[:24]
        return Piece(market, optimizer, trial, seed, key, is_reference)

    def reference_piece(self, market: MarketPlan) -> Piece | None:
        if self.reference and market.key in self.reference.keys:
            return self.piece(market, self.reference, 0)
        return None

    def pieces(self) -> Iterator[Piece]:
        """Trial by trial, so that a study which is cut short is still balanced."""
        yield from filter(None, map(self.reference_piece, self.markets))
        cells = [(m, o, self.trials_of(o, m)) for m in self.markets for o in self.optimizers]
        for trial in range(max(trials for *_, trials in cells)):
            yield from (self.piece(m, o, trial) for m, o, trials in cells if trial < trials)

    def to_json(self) -> dict[str, Any]:
        markets = [market.to_json() for market in self.markets]
        return {"format_version": migration.FORMAT_VERSION, **asdict(self), "markets": markets}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Plan":
        stored = migration.current(stored)
        parts: dict[str, Any] = {
            "markets": [MarketPlan.from_json(market) for market in stored["markets"]],
            "optimizers": [OptimizerPlan(**optimizer) for optimizer in stored["optimizers"]],
            "reference": stored["reference"] and OptimizerPlan(**stored["reference"]),
        }
        return cls(**stored | parts)


def distinct_labels(labels: Sequence[str]) -> list[str]:
    """Number the repeats: `ga`, `ga #2`."""
    distinct: list[str] = []
    for label in labels:
        numbered = (label if n == 1 else f"{label} #{n}" for n in range(1, len(labels) + 2))
        distinct.append(next(name for name in numbered if name not in distinct))
    return distinct
