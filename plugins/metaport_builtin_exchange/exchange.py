"""`exchange`: independent chains anneal, and then the best sets that they met run a race."""

import copy
import math
from dataclasses import dataclass

from metaport import Problem
from metaport.tuned import (
    Batch,
    Block,
    Lockstep,
    LockstepOptimizer,
    Routine,
    Scores,
    prepared,
    random_portfolios,
    require_between,
    require_whole,
)
from metaport_builtin_exchange.judging import judge
from metaport_builtin_exchange.moves import Rules, propose
from metaport_builtin_exchange.schedule import Schedule
from metaport_builtin_exchange.state import Chains, Experience, Points

_BREADTH, _MOST_CHAINS = 1.2, 64
_REVIEWS = 400  # The schedule is looked up this many times in a run.


@dataclass(frozen=True)
class Exchange(LockstepOptimizer):
    """Our own search for any risk. It exchanges assets and shifts weight, seeing only scores."""

    has_routine = True

    chains: int | None = None  # By default 1.2·√(budget / (k·N)), and at most 64.
    first_acceptance: float = 0.06  # Of exchanges for the worse. The temperature follows from it.
    last_acceptance: float = 0.004
    race_share: float = 0.2  # Of the budget.
    tournament: int = 4  # Exchanges drawn, of which the most promising is scored.

    def __post_init__(self) -> None:
        if self.chains is not None:
            require_whole("chains", self.chains, 1, 10_000)
        require_between("first_acceptance", self.first_acceptance, 1e-6, 0.9)
        require_between("last_acceptance", self.last_acceptance, 1e-6, 0.9)
        require_between("race_share", self.race_share, 0.01, 1)
        require_whole("tournament", self.tournament, 1, 1000)

    def block_size(self, problem: Problem) -> int:
        return 16

    def lockstep(self, block: Block) -> Lockstep:
        return ExchangeRuns(self, block)


class ExchangeRuns:
    """Each step moves every chain once. All runs have the same number of chains."""

    def __init__(self, parameters: Exchange, block: Block) -> None:
        rules = block.problem.constraints
        # A larger budget goes in equal parts to more chains and to longer ones.
        affordable = _BREADTH * math.sqrt(block.budget / (rules.most * rules.n_assets))
        n_chains = parameters.chains or min(max(round(affordable), 1), _MOST_CHAINS)
        has_one_set = rules.fewest == rules.n_assets or rules.most == rules.held.sum()
        self.schedule = Schedule(
            n_chains,
            (parameters.first_acceptance, parameters.last_acceptance),
            race_share=1.0 if has_one_set else parameters.race_share,
        )
        self.block, self.rules = block, Rules.of(block, parameters.tournament)
        self.candidates = random_portfolios(block, n_chains)
        self.finalists = Points.empty(len(block), n_chains, rules.most)
        self.experience: Experience | None = None
        self.next_review = self.round = 0
        self.spent = 0.0

    def ask(self) -> Batch:
        if self.experience is not None:
            if self.used >= self.next_review:
                self._follow_schedule(self.experience)
            self._propose()
        return self.candidates

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        per_run = len(portfolios.runs) // len(self.block)
        if self.experience is None:  # A chain without a portfolio accepts its random start.
            self.experience = Experience.from_first(self.block, scores)
            unplaced = Points.empty(len(self.block), per_run, self.rules.most)
            self._start_chains(unplaced, self.experience)
        self._judge(portfolios, scores)

    def routine(self) -> Routine:
        per_run = len(self.candidates.runs) // len(self.block)
        return Routine([self._propose], [self._judge], -((self.used - self.next_review) // per_run))

    @property
    def used(self) -> int:
        """By each run."""
        return int(self.block.evaluations[0])

    def _follow_schedule(self, experience: Experience) -> None:
        self.next_review = self.used + self.block.budget // _REVIEWS
        self.spent = max(self.spent, self.used / self.block.budget)  # A budget in time can grow.
        stage = self.schedule.at(self.spent)
        experience.stage[:] = stage.acceptance, stage.cooling, stage.exchange_share
        if stage.round > self.round:
            self.round = stage.round
            self._start_chains(self.finalists.best(len(self.block), stage.n_chains), experience)

    def _start_chains(self, points: Points, experience: Experience) -> None:
        chains = Chains.at(points)
        self.candidates = copy.deepcopy(points.portfolios)
        self._propose = prepared(propose, chains, self.rules, experience, self.candidates)
        self._judge = prepared(judge, chains, self.rules, experience, self.finalists)
