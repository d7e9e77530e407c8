"""Chang's steady-state genetic algorithm: one child a step, which replaces the worst member."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metaport import Problem
from metaport.tuned import (
    Batch,
    Block,
    Flags,
    Floats,
    Indices,
    Lockstep,
    LockstepOptimizer,
    Routine,
    Scores,
    Streams,
    inline,
    is_in_order,
    kernel,
    prepared,
    random_below,
    random_portfolios,
    require_between,
    require_whole,
)
from metaport_chang.breeding import (
    Solution,
    are_aligned,
    cross,
    cross_aligned,
    fill_up,
    mutate,
    trim,
)
from metaport_chang.moves import share_of, size_to_fill, write_back


@dataclass(frozen=True)
class GeneticAlgorithm(LockstepOptimizer):
    """Chang's steady-state genetic algorithm."""

    default_repair = "chang"
    has_routine = True

    population: int = 100
    step: float = 0.1  # The move multiplies a weight by 1 − step or 1 + step.

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2)
        require_between("step", self.step, 0, 1)

    def block_size(self, problem: Problem) -> int:
        return max(1, min(64, 10_000_000 // (self.population * problem.k)))

    def lockstep(self, block: Block) -> Lockstep:
        return GeneticRuns(self, block)


class Population(NamedTuple):
    """`heap` has each run's members with the worst on top, and `floor` one entry an asset.

    A member `is_complete` if it lists every asset in order, as all do where k equals N.
    """

    members: Batch
    fitness: Floats
    heap: Indices
    floor: Floats
    is_complete: Flags


class Breeding(NamedTuple):
    """The rules for a child, and scratch space."""

    fewest: int
    step: float
    streams: Streams
    reserve: Batch
    share_by_asset: Floats


class GeneticRuns:
    """The members of run r are rows r·population onwards of `members`."""

    def __init__(self, parameters: GeneticAlgorithm, block: Block) -> None:
        constraints, size = block.problem.constraints, parameters.population
        self.parameters, self.block = parameters, block
        self.members = Batch.empty(len(block), size, constraints.most)
        self.fitness = np.full((len(block), size), np.inf)
        self.heap = np.tile(np.arange(size, dtype=np.uint32), (len(block), 1))
        self.children = Batch.empty(len(block), 1, 2 * constraints.most + 1)
        self.started = False
        floor, is_complete = constraints.floor.copy(), np.zeros(self.fitness.size, bool)
        population = Population(self.members, self.fitness, self.heap, floor, is_complete)
        breeding = Breeding(
            fewest=constraints.fewest,
            step=float(parameters.step),
            streams=block.streams,
            reserve=Batch.empty(1, 1, 2 * constraints.most + 1),
            share_by_asset=np.full(constraints.n_assets, -1.0),
        )
        self._breed = prepared(_breed, population, breeding, self.children)
        self._replace_worst = prepared(_replace_worst, population)

    def ask(self) -> Batch:
        if not self.started:
            return random_portfolios(self.block, self.parameters.population)
        self._breed()
        return self.children

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        # The first generation enters the same way: each takes the place of an unscored member.
        self._replace_worst(portfolios, scores.objective)
        self.started = True

    def routine(self) -> Routine:
        return Routine([self._breed], [self._replace_worst])


@inline
def tournament(fitness: Floats, streams: Streams, run: int) -> int:
    """The better of two random members."""
    first, second = (
        random_below(streams, run, len(fitness)),
        random_below(streams, run, len(fitness)),
    )
    return first if fitness[first] <= fitness[second] else second


@kernel
def _breed(population: Population, breeding: Breeding, children: Batch) -> None:
    (_, counts, assets, shares), fitness, _, floor, is_complete = population
    fewest, step, streams, spare, share_by_asset = breeding
    _, child_counts, child_assets, child_shares = children
    size, most = fitness.shape[1], assets.shape[1]
    for run in range(len(fitness)):
        first = run * size + tournament(fitness[run], streams, run)
        second = run * size + tournament(fitness[run], streams, run)
        mother = Solution(counts[first], assets[first], shares[first])
        father = Solution(counts[second], assets[second], shares[second])
        child = Solution(0, child_assets[run], child_shares[run])
        reserve = Solution(0, spare.assets[0], spare.weights[0])
        if is_complete[first] and is_complete[second]:
            for asset in range(most):
                child.assets[asset] = asset
            child = cross_aligned(mother, father, child, streams, run)
        elif are_aligned(mother, father):
            for place in range(mother.size):
                child.assets[place] = mother.assets[place]
            child = cross_aligned(mother, father, child, streams, run)
        else:
            child, reserve = cross(mother, father, child, reserve, share_by_asset, streams, run)
        child = trim(mutate(child, floor, step, fewest, streams, run), most)
        wanted = size_to_fill(child.size, fewest, most, streams, run)
        child_counts[run] = fill_up(child, reserve, wanted, len(floor), streams, run).size


@inline
def _sink(heap: Indices, fitness: Floats) -> None:
    """Move the top member down to where it belongs."""
    place, member = 0, heap[0]
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        if child + 1 < len(heap):
            child += fitness[heap[child + 1]] > fitness[heap[child]]
        if fitness[heap[child]] <= fitness[member]:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = member


@kernel
def _replace_worst(portfolios: Batch, objective: Floats, population: Population) -> None:
    runs, new_counts, new_assets, weights = portfolios
    (_, counts, assets, shares), fitness, heap, floor, is_complete = population
    for row in range(len(runs)):
        run = runs[row]
        worst = run * fitness.shape[1] + heap[run, 0]
        count = counts[worst] = new_counts[row]
        was_complete = is_complete[worst]
        is_complete[worst] = count == len(floor) and is_in_order(count, new_assets[row])
        if was_complete and is_complete[worst]:
            for asset in range(len(floor)):
                shares[worst, asset] = share_of(weights[row, asset], floor[asset])
        else:
            write_back(count, new_assets[row], weights[row], floor, assets[worst], shares[worst])
        fitness[run, heap[run, 0]] = objective[row]
        _sink(heap[run], fitness[run])
