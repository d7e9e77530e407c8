"""Which reading of an open choice comes nearer to the PBIL-CCPS paper's tables as a whole.

    METAPORT_DATA=... python benchmarks/readings.py FOLDER

The distance is the mean of |ln(ours / published)| over an algorithm's 35 cells in Tables I and II.
A reading replaces the first only if it is the nearer in 95% of resamples of the trials. It resumes.
"""

import argparse

import numpy as np

import metaport
from metaport.reports import published

READINGS = {
    "pso": ("pso:deselect=false", "pso:deselect=true"),
    "pbil": ("pbil:clip_mean=false", "pbil:clip_mean=true"),
}
SEED = 2027  # Not the reproduction's.
RESOLUTION = 1e-4  # Errors below this, in percent, are those of the reference frontier.
TABLES = {"I": published.TABLE_I, "II": published.TABLE_II}


def problems() -> dict[str, metaport.Problem]:
    markets = {name: metaport.load_market(name) for name in published.TABLE_I}
    return {
        f"{name} {table}": metaport.MeanVariance(market, k, floor=floor)
        for name, market in markets.items()
        for table, k, floor in (("I", len(market.assets), 0.0), ("II", 10, 0.01))
    }


def misses(runs, algorithm: str, label: str, rng: np.random.Generator | None = None) -> dict:
    """|ln(ours / published)| by table, market and figure. With `rng`, of resampled trials."""
    found, column = {}, published.OPTIMIZERS.index(algorithm)
    for table, by_market in TABLES.items():
        for market, figures in by_market.items():
            trials = runs[label, f"{market} {table}"]
            if rng is not None:
                trials = [trials[each] for each in rng.integers(len(trials), size=len(trials))]
            for figure, values in figures.items():
                ours = np.mean([trial[figure] for trial in trials])
                ratio = max(ours, RESOLUTION) / max(values[column], RESOLUTION)
                found[table, market, figure] = abs(np.log(ratio))
    return found


def distance(cells: dict, tables: tuple[str, ...] = tuple(TABLES)) -> float:
    return float(np.mean([miss for (table, *_), miss in cells.items() if table in tables]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--trials", type=int, default=8)
    arguments = parser.parse_args()
    labels = [label for pair in READINGS.values() for label in pair]
    study = metaport.compare(
        problems(), labels, trials=arguments.trials, seed=SEED, out=arguments.folder
    )
    runs, rng = {}, np.random.default_rng(0)
    for run in study.runs:
        runs.setdefault((run["optimizer"], run["market"]), []).append(run)
    print("| Reading | Distance | Table I | Table II | Nearer in cells | In resamples |")
    print("|---|---|---|---|---|---|")
    for algorithm, pair in READINGS.items():
        cells = [misses(runs, algorithm, label) for label in pair]
        resampled = np.array(
            [[distance(misses(runs, algorithm, label, rng)) for label in pair] for _ in range(2000)]
        )
        for own, label in enumerate(pair):
            nearer = sum(miss < cells[1 - own][cell] - 1e-4 for cell, miss in cells[own].items())
            parts = (distance(cells[own], tables) for tables in (("I", "II"), ("I",), ("II",)))
            wins = np.mean(resampled[:, own] < resampled[:, 1 - own])
            print(
                f"| `{label}` |", *(f"{part:.3f} |" for part in parts), f"{nearer} | {wins:.1%} |"
            )
