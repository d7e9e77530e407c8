"""Ranks a generation, after the elitist strategy of step 3."""

from metaport.tuned import Batch, Counts, Floats, inline, kernel

ELITE = -1  # In a ranking, stands for the best individual found so far.


@inline
def _sort_rows(objective: Floats, first_row: int, ranking: Counts) -> None:
    """Rank by counting who is better, which has no branch to mispredict. Ties keep their order."""
    size = len(ranking)
    for member in range(size):
        own, rank = objective[first_row + member], 0
        for other in range(size):
            rival = objective[first_row + other]
            rank += (rival < own) | ((rival == own) & (other < member))
        ranking[rank] = first_row + member


@kernel
def rank_with_elitism(
    generation: Batch,
    objective: Floats,
    elite: Batch,
    elite_objective: Floats,
    replaced: int,
    rankings: Counts,
) -> None:
    """Fill `rankings` with each run's rows, best first.

    Where the generation's best is worse than the best so far, that one takes the places of the
    `replaced` worst, and so leads the ranking.
    """
    _, counts, assets, weights = generation
    _, elite_counts, elite_assets, elite_weights = elite
    size = rankings.shape[1]
    for run in range(len(rankings)):
        ranking = rankings[run]
        _sort_rows(objective, run * size, ranking)
        best = ranking[0]
        if objective[best] > elite_objective[run]:
            for rank in range(size - 1, -1, -1):
                ranking[rank] = ranking[rank - replaced] if rank >= replaced else ELITE
        elif objective[best] < elite_objective[run]:
            elite_objective[run], elite_counts[run] = objective[best], counts[best]
            for place in range(counts[best]):
                elite_assets[run, place] = assets[best, place]
                elite_weights[run, place] = weights[best, place]
