"""A stranger's optimizer, written the tuned way against 0.1.0. It must run without being edited."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from metaport import tuned
from metaport.tuned import (
    fill_random_units,
    inline,
    kernel,
    minimise_quadratic,
    objective_of,
    random_below,
    random_bits,
    random_gaussian,
    random_unit,
    risk_and_return,
)


@dataclass(frozen=True)
class EverySet(tuned.LockstepOptimizer):
    """Scores some random portfolios, and then the best of all sets, which is a proof."""

    looks_inside = True
    needs_covariance = True
    goal_kinds = frozenset({"risk_weight"})
    honours = frozenset()

    samples: int = 2

    def __post_init__(self):
        tuned.require_whole("samples", self.samples, 1)

    def block_size(self, problem):
        return 2

    def lockstep(self, block):
        return Runs(block, self.samples)


class Runs:
    def __init__(self, block, samples):
        problem, rules = block.problem, block.problem.constraints
        self.block, self.best = block, tuned.Batch.empty(len(block), 1, rules.k)
        self.batches = iter([tuned.random_portfolios(block, samples), self.best])
        weigh_every_set(
            *self.best,
            np.array(list(combinations(range(rules.n_assets), rules.k)), dtype=np.uint32),
            tuned.goal_table(problem, block.goals),
            block.risk_weights,
            tuned.QuadraticModel(problem.covariance, problem.market.mean, rules.floor, rules.cap),
            tuned.QuadraticWork.empty(rules.k),
            np.empty(rules.k),
        )

    def ask(self):
        self.asked = next(self.batches, None)
        return self.asked

    def tell(self, portfolios, scores):
        if self.asked is self.best:
            self.block.bounds[portfolios.runs] = scores.objective


@inline
def weigh(model, work, goals, run, risk_weight, chosen, trial):
    for place in range(len(chosen)):
        trial[place] = 1 / len(chosen)
    minimise_quadratic(model, work, risk_weight, 1 - risk_weight, len(chosen), chosen, trial)
    risk, gain = risk_and_return(len(chosen), chosen, trial, model.covariance, model.mean)
    return objective_of(goals, run, risk, gain)


@kernel
def weigh_every_set(runs, counts, assets, weights, sets, goals, risk_weights, model, work, trial):
    for run in range(len(runs)):
        least = np.inf
        for row in range(len(sets)):
            objective = weigh(model, work, goals, run, risk_weights[run], sets[row], trial)
            if objective < least:
                least, counts[run] = objective, len(trial)
                for place in range(len(trial)):
                    assets[run, place], weights[run, place] = sets[row, place], trial[place]


@kernel
def draw(streams, run, units, gaussians):
    first = random_bits(streams, run), random_unit(streams, run), random_below(streams, run, 1000)
    fill_random_units(streams, run, units)
    for place in range(len(gaussians)):
        gaussians[place] = random_gaussian(streams, run)
    return first
