"""The cardinality-constrained mean-variance model: equations 4 to 8 of the PBIL-CCPS paper."""

import numpy as np

from metaport.core.contracts.problem import Problem
from metaport.core.kernels.arrays import Floats


class MeanVariance(Problem):
    """Risk is the variance of the portfolio's return.

    With `k` equal to the number of assets and `floor=0`, this is Markowitz's model.
    """

    risk_name = "variance"
    default_evaluator = "compiled"

    def risk(self, weights: Floats) -> Floats:
        variance: Floats = np.einsum("...i,...i", weights @ self.market.covariance, weights)
        return variance

    @property
    def covariance(self) -> Floats:
        return self.market.covariance
