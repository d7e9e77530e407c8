"""Makes every rule's decisions, in legs of a few rebalances. Where they run changes no result."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import loky

from metaport.backtests.accounts import hold
from metaport.backtests.calendar import Calendar
from metaport.backtests.deciding import Decision, Rule
from metaport.core.errors import MetaportError
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.stopwatch import Stopwatch
from metaport.core.notices import each_said_once
from metaport.studies.cluster import run_on_cluster
from metaport.studies.errand import Errand, Failure, code_behind
from metaport.studies.packing import packed, unpacked
from metaport.studies.runner import Execution, Progress
from metaport.studies.workers import run_locally

_LEGS_A_RULE = 40
_WORTH_WORKERS = 4.0  # Seconds of work left. Starting them takes about two.


class Leg(NamedTuple):
    optimizer_label: str
    places: range

    @property
    def key(self) -> str:
        return f"{self.optimizer_label} from {self.places.start}"

    def __str__(self) -> str:
        return f"{self.optimizer_label}, from rebalance {self.places.start + 1}"


class Walked(NamedTuple):
    decisions: list[Decision]
    holdings: Floats  # Drifted up to the next leg.


def walk(rule: Rule, calendar: Calendar, holdings: Floats) -> Walked:
    decisions = []
    for place in range(len(calendar.periods)):
        decisions.append(rule.decide(calendar, place, holdings))
        holdings = hold(calendar, place, holdings, decisions[-1]).drifted
    return Walked(decisions, holdings)


@dataclass(frozen=True)
class _Walk(Errand[Walked]):
    rule: bytes
    calendar: Calendar
    holdings: Floats

    def carry_out(self, on_clock: Callable[[bool], object]) -> Walked:
        with Stopwatch(on_clock), each_said_once(is_silent=True):
            return walk(unpacked(self.rule, self.seed), self.calendar, self.holdings)


class Walks:
    """The legs that can start. One that heeds its holdings waits for the one before it."""

    def __init__(
        self, rules: dict[str, Rule], calendar: Calendar, holdings: Floats, progress: Progress
    ) -> None:
        self._rules, self._calendar, self._progress = rules, calendar, progress
        self._holdings, self._count = dict.fromkeys(rules, holdings), len(calendar.periods)
        self._length = math.ceil(self._count / _LEGS_A_RULE)
        self._made: dict[str, dict[int, Decision]] = {name: {} for name in rules}
        self._ready = deque(
            self._leg(name, first)
            for first in range(0, self._count, self._length)
            for name, rule in rules.items()
            if not (first and rule.heeds_holdings)
        )

    def run(self, execution: Execution) -> dict[str, list[Decision]]:
        self._report()
        jobs = execution.jobs or loky.cpu_count()
        is_asked_for = execution.scheduler or execution.timeout or (execution.jobs or 1) > 1
        if not is_asked_for:
            self._run_here(until_it_drags=jobs > 1)
        if self._ready:
            self._run_on_workers(execution, min(jobs, len(self._ready)))
        return {name: [made[n] for n in range(self._count)] for name, made in self._made.items()}

    def _run_here(self, until_it_drags: bool) -> None:
        """Each rule's pace is taken from its latest leg, since a first one also loads code."""
        pace, legs_run = dict.fromkeys(self._rules, 0.0), 0
        while self._ready:
            name, places = leg = self._ready.popleft()
            with Stopwatch() as stopwatch:
                walked = walk(self._rules[name], self._calendar.part(places), self._holdings[name])
            self._note(leg, walked)
            pace[name], legs_run = stopwatch.read().seconds / len(places), legs_run + 1
            left = sum(pace[each] * (self._count - len(self._made[each])) for each in pace)
            is_known = legs_run >= 3 * len(pace) or min(pace.values()) > _WORTH_WORKERS
            if until_it_drags and is_known and left > _WORTH_WORKERS and len(self._ready) > 1:
                return

    def _run_on_workers(self, execution: Execution, jobs: int) -> None:
        code = code_behind(*((rule.build, rule.method) for rule in self._rules.values()))
        rules = {name: packed(rule, repr(name)) for name, rule in self._rules.items()}

        def errand(leg: Leg) -> tuple[Leg, _Walk]:
            name = leg.optimizer_label
            timeout = execution.timeout and execution.timeout * len(leg.places)
            return leg, _Walk(
                self._rules[name].seed, timeout, *code,
                rules[name], self._calendar.part(leg.places), self._holdings[name],
            )  # fmt: skip

        tasks = map(errand, _Taking(self._ready))
        if execution.scheduler:
            results = run_on_cluster(tasks, lambda leg: None, execution.scheduler)
        else:
            results = run_locally(tasks, lambda leg: None, jobs)
        with closing(results):
            for leg, walked in results:
                if isinstance(walked, Failure):
                    raise MetaportError(walked.error)
                self._note(leg, walked)

    def _leg(self, name: str, first: int) -> Leg:
        return Leg(name, range(first, min(first + self._length, self._count)))

    def _note(self, leg: Leg, walked: Walked) -> None:
        name, places = leg
        self._made[name].update(zip(places, walked.decisions, strict=True))
        if self._rules[name].heeds_holdings and places.stop < self._count:
            self._holdings[name] = walked.holdings
            self._ready.append(self._leg(name, places.stop))
        self._report()

    def _report(self) -> None:
        self._progress(sum(map(len, self._made.values())), self._count * len(self._made))


class _Taking(Iterator[Leg]):
    """Unlike a generator, it goes on when there is more after it has run dry."""

    def __init__(self, ready: deque[Leg]) -> None:
        self._ready = ready

    def __next__(self) -> Leg:
        if not self._ready:
            raise StopIteration
        return self._ready.popleft()
