"""A market on every date of its file, which a backtest's settings are checked against."""

from typing import Any

import numpy as np

from metaport.core.errors import InputError
from metaport.markets.estimation import estimated
from metaport.markets.loading import load_history
from metaport.markets.market import Market
from metaport.markets.own_means import has_own_means
from metaport.reading.histories.history import History
from metaport.reading.options import Options


def whole_market(
    source: Any, *, shrink: bool = False, cov: Any = None, mean: Any = None, **reading: Any
) -> Market:
    """Its moments take a missing return for 0, and reach no decision. `unaligned` has the truth."""
    if (
        cov is not None
        or mean is not None
        or (isinstance(source, Market) and has_own_means(source))
    ):
        raise InputError(
            "A backtest estimates means and covariances from each window alone, so it takes "
            "neither --mean nor --cov. Give a history of prices or returns, and no more."
        )
    history, name, notices = load_history(source, **reading)
    history = _beside_its_benchmark(history, notices)._replace(last_prices=None, priced_on=None)
    if reading.get("min_history") not in (None, 0, 0.0, "0"):
        notices.append(
            "--min-history chooses assets by their whole history, which looks ahead. Without it, "
            "each joins once it has a full window."
        )
    market = estimated(history._replace(returns=np.nan_to_num(history.returns)), name, Options())
    is_shrunk = shrink or getattr(source, "is_shrunk", False)
    return market._with(unaligned=history, is_shrunk=is_shrunk, notices=tuple(notices))


def _beside_its_benchmark(history: History, notices: list[str]) -> History:
    """Only the periods from its first return to its last."""
    if history.benchmark is None or not np.isnan(history.benchmark).any():
        return history
    known = np.flatnonzero(~np.isnan(history.benchmark))
    if len(known) < 2:
        raise InputError(f"The benchmark {history.benchmark_name} has under two returns.")
    cut = history.with_periods(slice(known[0], known[-1] + 1))
    if lost := len(history.returns) - len(cut.returns):
        notices.append(f"{lost:,} periods are left out, as {cut.benchmark_name} has no price then.")
    return cut._replace(benchmark=np.nan_to_num(np.asarray(cut.benchmark)))
