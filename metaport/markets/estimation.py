"""From a history of returns to means and a covariance."""

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.markets.market import Market
from metaport.reading.histories.history import History
from metaport.reading.options import Options


def ledoit_wolf(centred: Floats) -> tuple[Floats, float]:
    """The covariance shrunk towards a scaled identity (Ledoit and Wolf, 2004), and how far."""
    periods, n_assets = centred.shape
    sample = centred.T @ centred / periods
    level, size = np.trace(sample) / n_assets, np.square(sample).sum()
    distance = size - n_assets * level**2
    noise = (np.square(np.square(centred).sum(axis=1)).mean() - size) / periods
    intensity = float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0
    sample *= 1 - intensity
    sample[np.diag_indices(n_assets)] += intensity * level
    return sample, intensity


def estimated(history: History, name: str, options: Options) -> Market:
    returns = np.ascontiguousarray(history.returns)
    periods, n_assets = returns.shape
    if not np.abs(returns).max() < 1e30:
        asset = history.assets[np.abs(returns).max(axis=0).argmax()]
        raise InputError(f"{asset} has a return too large to be real. Correct or exclude it.")
    mean = returns.mean(axis=0)
    centred = returns - mean
    if options.shrink:
        covariance, intensity = ledoit_wolf(centred)
        options.notices.append(
            f"Ledoit-Wolf shrinkage was applied, with intensity {intensity:.2f}."
        )
    else:
        covariance = centred.T @ centred
        covariance /= periods - 1
        if periods < 2 * n_assets:
            options.notices.append(
                f"{periods} returns are few for {n_assets} assets, so the covariance is "
                f"{'singular' if periods <= n_assets else 'noisy'} and risk will look too low. "
                "Consider Ledoit-Wolf shrinkage: --shrink."
            )
    return Market._of(
        **history._replace(returns=returns)._asdict(), name=name, mean=mean, covariance=covariance,
        is_shrunk=options.shrink, notices=tuple(dict.fromkeys(options.notices)),
    )  # fmt: skip
