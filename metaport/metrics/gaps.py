"""How far an objective is from the best known."""

import numpy as np

from metaport.core.kernels.arrays import Floats

# A run has reached the best known portfolio when its gap is at most this.
HIT_TOLERANCE = 1e-6
# Smaller gaps are rounding, and count as 0 so that they never break a tie.
_ROUNDING = 1e-11


def gap_scales(risk_weights: Floats, best_risk: Floats, best_return: Floats) -> Floats:
    """λ·|risk| + (1−λ)·|return| of the best portfolios, since the objective itself crosses 0."""
    scales = risk_weights * np.abs(best_risk) + (1 - risk_weights) * np.abs(best_return)
    # A riskless portfolio at λ = 1 has no scale of its own, so it borrows a little of the others'.
    return np.maximum(scales, 1e-4 * scales.max() or 1.0)


def relative_gaps(objective: Floats, best_objective: Floats, scales: Floats) -> Floats:
    gaps = (objective - best_objective) / scales
    return np.where(gaps > _ROUNDING, gaps, 0.0)
