import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaport
from metaport.metrics import cura_errors, nondominated, percentage_errors
from metaport.metrics.archives import front_indicators
from metaport.metrics.gaps import gap_scales, relative_gaps
from support import MARKETS, least_quadratic, optima, random_market

LINE = ([1.0, 9.0], [1.0, 2.0])  # Volatility rises from 1 to 3 as the return rises from 1 to 2.
OPTIMAL_ERRORS = {
    "hangseng": (1.09558, 1.21811),
    "dax": (2.31312, 2.56610),
    "ftse": (0.84668, 1.08410),
    "sp100": (2.07785, 1.15539),
    "nikkei": (0.57820, 0.58553),
}


def published_frontier(orlib, market):
    gain, variance = np.loadtxt(orlib / f"portef{MARKETS.index(market) + 1}.txt").T
    return variance, gain


def test_percentage_error_takes_the_smaller_of_those_that_exist():
    errors = percentage_errors([6.25, 4.0, 16.0, 16.0], [1.5, 0.75, 1.5, 0.5], LINE)
    np.testing.assert_allclose(errors, [100 * 0.25 / 1.75, 50, 100, np.nan])


def test_cura_errors_match_a_hand_worked_point():
    assert cura_errors([5.0], [5.0], LINE) == pytest.approx((5.0, 80.0, 60.0))


@pytest.mark.parametrize("market", MARKETS)
def test_the_optimal_portfolios_have_the_known_errors(data, orlib, market):
    key = optima(data, market)
    computed = metaport.unconstrained_frontier(metaport.load_market(market))
    for curve, tolerance in ((published_frontier(orlib, market), 6e-6), (computed, 1e-4)):
        errors = percentage_errors(key["variance"], key["expected_return"], curve)
        found = np.nanmean(errors), np.nanmedian(errors)
        assert found == pytest.approx(OPTIMAL_ERRORS[market], abs=tolerance)


@pytest.mark.parametrize("market", MARKETS)
def test_the_unconstrained_frontier_matches_or_library(orlib, market):
    computed = metaport.unconstrained_frontier(metaport.load_market(market))
    errors = percentage_errors(*published_frontier(orlib, market), computed)
    assert np.isnan(errors).sum() <= 2
    assert np.nanmedian(errors) < 1e-4


@pytest.mark.parametrize("periods", [3, 60])
@pytest.mark.parametrize("seed", range(3))
def test_the_unconstrained_frontier_matches_brute_force_even_when_singular(seed, periods):
    market = random_market(5, seed, periods)
    variance, gain = metaport.unconstrained_frontier(market)
    for weight in (0, 0.3, 0.9, 1):
        least = least_quadratic(
            weight * market.covariance, (1 - weight) * market.mean, np.zeros(5), np.ones(5)
        )
        assert (weight * variance - (1 - weight) * gain).min() == pytest.approx(least, abs=1e-7)


def test_a_market_with_equal_means_has_a_frontier_of_one_point():
    variance, gain = metaport.unconstrained_frontier(metaport.Market([1, 1], np.diag([1.0, 3.0])))
    assert (variance.min(), variance.max(), np.ptp(gain)) == pytest.approx((0.75, 0.75, 0))


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=20))
def test_nondominated_keeps_one_of_each_unbeaten_point(points):
    unbeaten = {
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points)
    }
    kept = [p for p, keep in zip(points, nondominated(*np.transpose(points)), strict=True) if keep]
    assert sorted(kept) == sorted(unbeaten)


def test_front_indicators_match_hand_worked_areas():
    ends = np.array([0.0, 1.0])
    share, igd_plus = front_indicators(np.array([0.5]), np.array([0.5]), ends, ends)
    assert (share, igd_plus) == pytest.approx((0.6**2 / (1.1**2 - 1), 0.5))


def test_a_gap_is_defined_where_the_objective_crosses_zero():
    scales = gap_scales(np.array([0.5]), np.array([0.02]), np.array([0.02]))
    assert relative_gaps(np.array([0.001]), np.array([0.0]), scales) == pytest.approx([0.05])
