import numpy as np
import pytest

from metaport.metrics import sharpe


def test_the_interval_is_that_of_theory_for_independent_normal_returns():
    """Each ratio S has a variance of (1 + S²/2)/T."""
    returns = np.random.default_rng(0).normal([0.1, 0.3], 1, (5000, 2))
    (found,) = sharpe.sharpe_differences(returns, seed=0)
    margin = 1.96 * np.sqrt((2 + 0.1**2 / 2 + 0.3**2 / 2) / 5000)
    assert (found.high - found.low) / 2 == pytest.approx(margin, rel=0.12)
    assert found.low < -0.2 < found.high


def test_among_equals_with_fat_tails_and_memory_few_are_told_apart(monkeypatch):
    monkeypatch.setattr(sharpe, "_DRAWS", 300)
    rng, false_alarms = np.random.default_rng(1), 0
    for seed in range(200):
        shocks = rng.standard_t(5, (151, 4)) + rng.standard_t(5, (151, 1))
        found = sharpe.sharpe_differences(0.2 + shocks[1:] + 0.3 * shocks[:-1], seed)
        false_alarms += any(each.low > 0 or each.high < 0 for each in found)
    assert 3 <= false_alarms <= 18


def test_the_same_series_differ_by_nothing_and_a_short_one_gets_no_interval():
    series = np.random.default_rng(0).normal(0.01, 0.02, 100)
    (twins,) = sharpe.sharpe_differences(np.transpose([series, series * (1 + 1e-15)]), 0)
    assert twins.low < 0 < twins.high < 1e-6
    (short,) = sharpe.sharpe_differences(series.reshape(-1, 2)[:23], 0)
    assert (short.low, short.high) == (None, None)


@pytest.mark.parametrize("change", [1e-12, 1e-7, 1e-2])
def test_a_near_copy_of_one_series_hardly_widens_the_other_intervals(change):
    returns = np.random.default_rng(0).normal(0.01, 0.02, (100, 2))
    near_copy = returns[:, 0] + change * (np.arange(100) == 50)
    (alone,) = sharpe.sharpe_differences(returns, 0)
    beside, twins, _ = sharpe.sharpe_differences(np.column_stack([returns, near_copy]), 0)
    assert beside.high - beside.low < 1.3 * (alone.high - alone.low)
    assert twins.low < 0 < twins.high
