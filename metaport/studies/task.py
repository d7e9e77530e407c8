"""One piece of a study, as a worker runs it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from metaport.core.goals.goal import Goal
from metaport.core.kernels.stopwatch import Stopwatch
from metaport.search.choosing import budget_for
from metaport.search.outcome import Outcome, find_outcome
from metaport.studies.conduct import Conduct, Watch
from metaport.studies.errand import Errand
from metaport.studies.machine import package_versions, this_machine
from metaport.studies.packing import unpacked


class Result(NamedTuple):
    outcome: Outcome
    conduct: Conduct = Conduct()
    machine: str | None = None
    versions: dict[str, str] | None = None  # Of the process that made it.


@dataclass(frozen=True)
class Task(Errand[Result]):
    problem: bytes
    method: bytes
    goals: Sequence[Goal]
    budget: int | None
    seconds: float | None

    def carry_out(self, on_clock: Callable[[bool], object]) -> Result:
        problem, method = unpacked(self.problem, self.seed), unpacked(self.method, self.seed)
        budget, watch = budget_for(problem, self.budget), Watch(problem)
        with watch.over(method), Stopwatch(on_clock):
            outcome = find_outcome(
                problem, method, self.goals, budget, self.seed, self.seconds, watch.follow
            )
        return Result(outcome, watch.conduct(), this_machine(), package_versions())
