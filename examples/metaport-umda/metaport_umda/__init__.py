"""UMDA learns which assets to select, and UMDAc their weights."""

from dataclasses import dataclass

import numpy as np

import metaport


@dataclass
class Umda(metaport.Optimizer):
    """Fits independent distributions to the best of each generation, and samples the next."""

    default_repair = "two-step"

    population: int = 100
    truncation: float = 0.3

    def start(self) -> None:
        n_assets, k = self.run.n_assets, self.run.k
        self.probability = np.full(n_assets, k / n_assets)
        self.mean = np.full(n_assets, 1 / k)
        self.deviation = np.full(n_assets, 1 / k)

    def ask(self) -> np.ndarray:
        rng = self.run.rng
        rows, assets = np.nonzero(
            rng.random((self.population, self.run.n_assets)) < self.probability
        )
        candidates = np.zeros((self.population, self.run.n_assets))
        # A positive number selects its asset.
        candidates[rows, assets] = np.abs(rng.normal(self.mean[assets], self.deviation[assets]))
        return candidates

    def tell(self, scored: metaport.Scored) -> None:
        size = max(2, round(self.truncation * self.population))
        best = scored.weights[np.argsort(scored.objective)[:size]]
        selected = best > 0
        holders = selected.sum(axis=0)
        margin = 1 / self.run.n_assets  # No asset is ever ruled in or out for good.
        self.probability = np.clip(holders / len(best), margin, 1 - margin)
        seen = holders > 1  # A deviation needs two observations.
        self.mean[seen] = best[:, seen].mean(axis=0, where=selected[:, seen])
        self.deviation[seen] = best[:, seen].std(axis=0, where=selected[:, seen], ddof=1)
