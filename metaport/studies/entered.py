"""Portfolios found elsewhere. They are checked against the study's problems, and scored here."""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metaport.core.contracts.optimizer import Lockstep, LockstepOptimizer
from metaport.core.contracts.problem import Problem
from metaport.core.errors import InputError, unknown_name
from metaport.core.goals.goal import Goal
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.batch import Batch, Scores
from metaport.core.loop.block import Block
from metaport.core.names import name_finder
from metaport.core.registry.method import choose_method
from metaport.reading.by_asset.results import Holding, read_results
from metaport.reading.options import Options
from metaport.repairs.projection import ProjectionRepair
from metaport.search.outcome import Outcome, find_outcome
from metaport.studies.rounding import ROUNDING, moved_to_target


class Setting(NamedTuple):
    """One of the study's markets, with the goal of each point."""

    problem: Problem
    goals: Sequence[Goal]


class Entry(NamedTuple):
    """One optimizer's trials on one market, each with one sparse row a point."""

    source: str
    trials: list[Batch]


def read_entries(
    paths: Sequence[Path], settings: Mapping[str, Setting], encoding: str | None
) -> dict[str, dict[str, Entry]]:
    """By the optimizer's label, and then by the market's."""
    entries: dict[str, dict[str, Entry]] = defaultdict(dict)
    names = [
        *settings,
        *(name for each in settings.values() for name in each.problem.market.assets),
    ]
    for path in paths:
        options = Options(encoding=encoding)
        groups: dict[tuple[str, str], list[Holding]] = defaultdict(list)
        for row in read_results(path, names, options):
            groups[row.optimizer, row.market].append(row)
        for notice in options.notices:
            logging.getLogger("metaport").info(notice)
        for (label, named), rows in groups.items():
            market = _market_named(named, list(settings), path)
            if market in entries[label]:
                raise InputError(
                    f"{path} and {entries[label][market].source} both have {label!r} on {market}. "
                    "Give each optimizer's trials on a market in one file, under one spelling."
                )
            entries[label][market] = Entry(path.name, _trials(rows, settings[market], path))
    return dict(entries)


def scored(portfolios: Batch, setting: Setting) -> Outcome:
    """Through the loop that scores every other trial. Its time is not known."""
    problem = setting.problem
    method = choose_method(problem, _Replay(portfolios), ProjectionRepair())
    outcome = find_outcome(problem, method, setting.goals, budget=1, seed=0)
    return replace(outcome, seconds=np.nan, cpu_seconds=np.nan)


def _market_named(name: str, labels: list[str], path: Path) -> str:
    if not name and len(labels) > 1:
        raise InputError(f"{path} needs a column named market, with one of: {', '.join(labels)}.")
    if (place := name_finder(labels)(name) if name else 0) is None:
        raise InputError(f"In {path}: {unknown_name('market in this study', name, labels)}")
    return labels[place]


def _trials(rows: list[Holding], setting: Setting, path: Path) -> list[Batch]:
    by_trial: dict[int, list[Holding]] = defaultdict(list)
    for row in rows:
        by_trial[row.trial].append(row)
    first_point = min(min(row.point for row in rows), 1)
    return [_portfolios(by_trial[trial], first_point, setting, path) for trial in sorted(by_trial)]


def _portfolios(rows: list[Holding], first_point: int, setting: Setting, path: Path) -> Batch:
    problem, goals = setting
    trial = f"trial {rows[0].trial} of {rows[0].optimizer!r}"
    lines = {row.point - first_point: row.line for row in reversed(rows)}
    if odd := set(lines) ^ set(range(len(goals))):
        fault = "has a" if min(odd) in lines else "lacks"
        raise InputError(
            f"In {path}, {trial} {fault} point {min(odd) + first_point}, and the study has "
            f"{len(goals)} points. Give every point, counted from 0 or from 1, or change --points."
        )
    find, given = (
        name_finder(problem.market.assets),
        np.full((len(goals), problem.n_assets), np.nan),
    )
    for row in rows:
        # A language with only floats writes asset 2 as 2.0.
        places = map(find, (row.asset, re.sub(r"(?<=\d)[.,]0+$", "", row.asset)))
        if (asset := next((place for place in places if place is not None), None)) is None:
            fault = str(unknown_name("asset", row.asset, problem.market.assets))
            raise InputError(f"In {path}, line {row.line}: {fault}")
        if not np.isnan(given[row.point - first_point, asset]):
            raise InputError(
                f"In {path}, line {row.line} repeats {row.asset} at point {row.point} of {trial}. "
                "Give each holding once."
            )
        given[row.point - first_point, asset] = row.weight
    given = np.nan_to_num(given)
    feasible = ProjectionRepair().repair(given, problem.constraints, np.random.default_rng(0))
    for point in np.flatnonzero(np.abs(feasible - given).max(axis=1) > ROUNDING).tolist():
        raise InputError(
            f"In {path}, point {point + first_point} of {trial} (from line {lines[point]}) is not "
            f"feasible: {_violation(given[point], problem)}. Check that the study has the "
            "constraints that it was found under, and write weights to at least six decimals."
        )
    met = np.array([moved_to_target(*each, problem) for each in zip(feasible, goals, strict=True)])
    listed = Batch.from_dense(np.arange(len(goals), dtype=np.uint32), met)
    in_use = np.arange(problem.constraints.most) < listed.counts[:, None]
    assets, weights = (np.where(in_use, part[:, : in_use.shape[1]], 0) for part in listed[2:])
    return Batch(listed.runs, listed.counts, assets, weights)


def _violation(weights: Floats, problem: Problem) -> str | None:
    """A sum that is off by rounding alone is not the fault to name."""
    is_whole = abs(weights.sum() - 1) <= ROUNDING * np.count_nonzero(weights)
    return problem.constraints.violation(weights / weights.sum() if is_whole else weights)


@dataclass
class _Replay(LockstepOptimizer):
    portfolios: Batch

    def block_size(self, problem: Problem) -> None:
        return None

    def lockstep(self, block: Block) -> Lockstep:
        return _Once(self.portfolios)


class _Once(NamedTuple):
    """A budget of 1 ends the runs."""

    portfolios: Batch

    def ask(self) -> Batch:
        return self.portfolios

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        pass
