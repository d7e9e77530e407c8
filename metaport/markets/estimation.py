"""From a history of returns to means and a covariance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from metaport.core.arrays import Floats
from metaport.core.errors import InputError, unknown_name
from metaport.markets.market import Kind, Market
from metaport.markets.options import Options


class History(NamedTuple):
    """Simple returns, one row a period and oldest first, with no gaps."""

    assets: tuple[str, ...]
    returns: Floats
    kind: Kind
    dates: Any = None
    periods_per_year: float | None = None


def kept_assets(assets: Sequence[str], options: Options) -> list[int]:
    for name in options.exclude:
        if name not in assets:
            raise unknown_name("asset", name, assets)
    if len(set(options.exclude)) == len(assets):
        raise InputError("Every asset is excluded. Keep at least one.")
    return [place for place, asset in enumerate(assets) if asset not in options.exclude]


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
        notices=tuple(dict.fromkeys(options.notices)),
    )  # fmt: skip
