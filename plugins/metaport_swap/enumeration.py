"""Weighs every set, for problems with so few that this is quicker than being clever."""

import math

from metaport.tuned import Counts, Floats, Indices, kernel
from metaport_swap.holding import SCORE, Holding, copy_holding
from metaport_swap.mandate.terms import make_feasible
from metaport_swap.weighing import Scales, weigh


@kernel
def weigh_all(
    scales: Scales, goals: Floats, run: int, sizes: Counts, sets: Indices,
    trial: Holding, best: Holding,
) -> None:  # fmt: skip
    best.figures[SCORE] = math.inf
    for row in range(len(sets)):
        trial.size[0] = sizes[row]
        for place in range(sizes[row]):
            trial.assets[place] = sets[row, place]
        to_beat = best.figures[SCORE]
        fits = make_feasible(scales.terms, scales.model, trial)
        if fits and weigh(scales, trial, goals, run, to_beat) < to_beat:
            copy_holding(trial, best)
