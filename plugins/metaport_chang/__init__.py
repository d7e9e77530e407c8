"""The heuristics of Chang, Meade, Beasley and Sharaiha (2000)."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {
        "ga": "metaport_chang.ga:GeneticAlgorithm",
        "tabu": "metaport_chang.tabu:TabuSearch",
        "annealing": "metaport_chang.annealing:Annealing",
    }
