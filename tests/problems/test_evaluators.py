import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaport import Market, MeanVariance, solve
from metaport.problems.evaluators import CompiledEvaluator, NumpyEvaluator
from support import random_market


@pytest.mark.parametrize("evaluator", [CompiledEvaluator(), NumpyEvaluator()])
def test_risk_and_return_match_a_hand_worked_portfolio(evaluator):
    covariance = [[0.04, 0.01, 0.0], [0.01, 0.09, -0.02], [0.0, -0.02, 0.16]]
    problem = MeanVariance(Market([0.1, 0.2, 0.3], covariance), k=3)
    risk, gain = evaluator.evaluate(problem, np.array([[0.5, 0.3, 0.2]]))
    # 0.01 + 0.0081 + 0.0064 + 2·(0.0015 − 0.0012), and 0.05 + 0.06 + 0.06.
    assert (risk[0], gain[0]) == pytest.approx((0.0251, 0.17))


def test_the_objective_is_equation_4():
    problem = MeanVariance(Market([0.1, 0.3], np.diag([0.04, 0.16])), k=2, floor=0.5)
    best = solve(problem, risk_weight=0.25, optimizer="random", budget=1)
    assert best.objective == pytest.approx(0.25 * 0.05 - 0.75 * 0.2)


@given(st.sampled_from([1, 5, 30, 130]), st.integers(0, 1000))
def test_the_compiled_evaluator_matches_numpy_from_sparse_to_dense(n_assets, seed):
    rng = np.random.default_rng(seed)
    problem = MeanVariance(random_market(n_assets + 1), k=1)
    weights = rng.random((9, n_assets + 1))
    weights[rng.random(weights.shape) < np.linspace(0, 1, 9)[:, None]] = 0
    compiled = CompiledEvaluator().evaluate(problem, weights)
    np.testing.assert_allclose(compiled, NumpyEvaluator().evaluate(problem, weights), atol=1e-13)


@given(st.sampled_from([24, 33, 130]), st.integers(0, 1000), st.integers(1, 40))
def test_tiny_weights_lose_nothing_and_a_row_scores_the_same_in_any_company(n_assets, seed, orders):
    rng = np.random.default_rng(seed)
    problem = MeanVariance(random_market(n_assets), k=1)
    weights = 10 ** -rng.uniform(0, orders * rng.random((11, 1)), (11, n_assets))
    weights /= weights.sum(axis=1, keepdims=True)
    risk, gain = CompiledEvaluator().evaluate(problem, weights)
    terms = weights[:, :, None] * problem.covariance * weights[:, None, :]
    exact = [math.fsum(each.ravel()) for each in terms]
    np.testing.assert_allclose(risk, exact, rtol=0, atol=1e-15 * problem.risk_scale)
    for row in (0, 5, 10):
        alone = CompiledEvaluator().evaluate(problem, weights[row : row + 1])
        assert (alone[0][0], alone[1][0]) == (risk[row], gain[row])
