"""Sets of portfolios as points in (risk, return): the paper's H and P, and their indicators."""

import numpy as np
from numpy.typing import ArrayLike

from metaport.core.kernels.arrays import Flags, Floats


def _to_minimise(risk: ArrayLike, expected_return: ArrayLike) -> Floats:
    return np.column_stack([risk, np.negative(expected_return)]).astype(float)


def nondominated(risk: ArrayLike, expected_return: ArrayLike, *, keep_equal: bool = False) -> Flags:
    """Which portfolios no other beats, with no more risk and no less return.

    Of several with the same risk and return, one is kept, or all with `keep_equal`.
    """
    import moocore

    points = _to_minimise(risk, expected_return)
    return np.asarray(moocore.is_nondominated(points, keep_weakly=keep_equal), dtype=bool)


def front_indicators(
    risk: Floats, expected_return: Floats, best_risk: Floats, best_return: Floats
) -> tuple[float, float]:
    """Hypervolume as a share of the best front's, and IGD+ to that front.

    Both axes are scaled so that the best front spans 0 to 1; the reference point is (1.1, 1.1).
    """
    import moocore

    best = _to_minimise(best_risk, best_return)[nondominated(best_risk, best_return)]
    low, size = best.min(axis=0), np.abs(best).max(axis=0)
    span = np.where(np.ptp(best, axis=0) > 1e-9 * size, np.ptp(best, axis=0), size + (size == 0))
    best, points = (best - low) / span, (_to_minimise(risk, expected_return) - low) / span
    share = moocore.hypervolume(points, ref=[1.1, 1.1]) / moocore.hypervolume(best, ref=[1.1, 1.1])
    return float(share), float(moocore.igd_plus(points, ref=best))
