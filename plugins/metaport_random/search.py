"""Random search, written the plain way."""

from dataclasses import dataclass

import numpy as np

from metaport import Optimizer
from metaport.tuned import Floats, require_whole


@dataclass
class RandomSearch(Optimizer):
    """Draws k assets and their shares uniformly, and learns nothing."""

    default_repair = "chang"

    batch: int = 100

    def __post_init__(self) -> None:
        require_whole("batch", self.batch, 1)

    def ask(self) -> Floats:
        run = self.run
        keys = run.rng.random((self.batch, run.n_assets))
        chosen = np.argpartition(keys, run.k - 1, axis=1)[:, : run.k]
        shares = run.rng.exponential(size=chosen.shape)  # Uniform on the simplex once normalised.
        if run.problem.constraints.at_most:
            shares *= np.arange(run.k) <= run.rng.integers(run.k, size=(self.batch, 1))
        candidates = np.zeros_like(keys)
        np.put_along_axis(candidates, chosen, shares, axis=1)
        return candidates
