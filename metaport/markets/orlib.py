"""OR-Library's `port` files: N, then N means and deviations, then every correlation."""

import numpy as np

from metaport.core.arrays import Floats
from metaport.core.errors import InputError
from metaport.markets.market import Market


def read_numbers(text: str, source: str) -> Floats:
    words = text.split()
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        raise InputError(f"{source} should hold only numbers, but {error}.") from None


def read_port(text: str, source: str, name: str, mend_covariance: bool = False) -> Market:
    numbers = read_numbers(text, source)
    if not (len(numbers) and numbers[0] >= 1 and numbers[0].is_integer()):
        raise InputError(f"{source} must start with its number of assets.")
    n_assets = int(numbers[0])
    expected = 1 + 2 * n_assets + 3 * n_assets * (n_assets + 1) // 2
    if len(numbers) != expected:
        fault = "is truncated" if len(numbers) < expected else "has too many numbers"
        raise InputError(
            f"{source} {fault}: {n_assets} assets need {expected} numbers, and it has "
            f"{len(numbers)}. Get a complete copy."
        )
    mean, deviation = numbers[1 : 1 + 2 * n_assets].reshape(-1, 2).T
    triples = numbers[1 + 2 * n_assets :].reshape(-1, 3)
    if not np.isin(triples[:, :2], np.arange(1, n_assets + 1)).all():
        raise InputError(f"{source} has a correlation for an asset outside 1 to {n_assets}.")
    if (deviation < 0).any():
        raise InputError(
            f"{source} gives asset {(deviation < 0).argmax() + 1} a negative deviation."
        )
    first, second = triples[:, :2].astype(int).T - 1
    correlation = np.full((n_assets, n_assets), np.nan)
    correlation[first, second] = correlation[second, first] = triples[:, 2]
    if (wrong := np.abs(correlation.diagonal() - 1) > 1e-6).any():
        raise InputError(
            f"In {source}, the correlation of asset {wrong.argmax() + 1} with itself is not 1. "
            "The file may be truncated: get a complete copy."
        )
    covariance = correlation * np.outer(deviation, deviation)
    return Market(mean, covariance, name=name, mend_covariance=mend_covariance)
