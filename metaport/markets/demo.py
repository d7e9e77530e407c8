"""A synthetic market, so that every command works without a download."""

import numpy as np

from metaport.markets.market import Market

_SECTORS = ("BANK", "ENRG", "FOOD", "HLTH", "TECH", "UTIL")
_PER_SECTOR = 10
_WEEKS = 260


def demo_market() -> Market:
    """60 invented assets over 260 weeks, from one market factor and six sector factors."""
    # RandomState's stream is frozen by NumPy, so this market is the same in every version.
    rng = np.random.RandomState(2010)
    sector = np.repeat(np.arange(len(_SECTORS)), _PER_SECTOR)
    beta = rng.uniform(0.5, 1.5, len(sector))
    returns = (
        rng.normal(0.0005, 0.0008, len(sector))
        + beta * rng.normal(0.0015, 0.016, (_WEEKS, 1))
        + rng.normal(0, 0.014, (_WEEKS, len(_SECTORS)))[:, sector]
        + beta * rng.uniform(0.012, 0.03, len(sector)) * rng.standard_t(6, (_WEEKS, len(sector)))
    )
    return Market._of(
        name="demo (synthetic)",
        assets=tuple(f"{name}{number}" for name in _SECTORS for number in range(_PER_SECTOR)),
        mean=returns.mean(axis=0),
        covariance=np.cov(returns, rowvar=False),
        returns=returns,
        kind="returns",
        periods_per_year=52.0,
    )
