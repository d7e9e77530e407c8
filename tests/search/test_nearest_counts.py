"""The nearest affordable counts, against every combination of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metaport.search.shares import nearest
from metaport.search.shares.ladders import Ladders
from metaport.search.shares.nearest import nearest_counts


def distance(ladders, counts):
    return ((counts * ladders.prices / ladders.capital - ladders.weights) ** 2).sum(axis=-1)


def assert_equals_brute_force(ladders):
    prices, current, capital = ladders.prices, ladders.current, ladders.capital
    allowed = [
        np.append(np.arange(0, capital / price + 1, ladders.lot), held)
        for price, held in zip(prices, current, strict=True)
    ]
    every = np.stack(np.meshgrid(*allowed), axis=-1).reshape(-1, len(prices))
    spent = (every + ladders.cost * np.abs(every - current)) @ prices
    counts, is_proved = nearest_counts(ladders)
    assert is_proved and ladders.cash(counts) >= 0
    assert ((counts % ladders.lot == 0) | (counts == current)).all()
    least = distance(ladders, every[spent <= capital * (1 + 1e-13)]).min()
    assert distance(ladders, counts) == pytest.approx(least, rel=1e-9, abs=1e-18)


def small_case(seed):
    rng = np.random.default_rng(seed)
    size, lot = rng.integers(2, 6), int(rng.choice([1, 1, 3, 10]))
    prices = (1000 / lot / rng.uniform(0.7, 2e4 ** (1 / size), size)).round(rng.choice([0, 2]))
    prices = prices.clip(min=1) if seed % 5 else np.full(size, prices.max())
    weights = rng.dirichlet(np.ones(size)) * np.append(seed % 4 > 0, np.ones(size - 1))
    tenths = rng.choice([1, 10])
    current = np.floor(rng.dirichlet(np.ones(size)) * 1000 / prices * tenths) / tenths
    cost = rng.choice([0, 0.001, 0.05, 0.4])
    return Ladders(weights / weights.sum(), prices, current * (seed % 3 > 0), 1000.0, lot, cost)


def test_random_cases_equal_brute_force():
    for seed in range(200):
        assert_equals_brute_force(small_case(seed))


def test_branching_on_the_dearest_asset_equals_brute_force(monkeypatch):
    monkeypatch.setattr(nearest, "_MOST_MOVES", 7)
    for seed in range(60):
        assert_equals_brute_force(small_case(seed))


@given(
    st.lists(st.tuples(st.integers(1, 6), st.integers(3, 40), st.integers(0, 4)), min_size=1,
             max_size=3),
    st.integers(1, 60), st.integers(1, 3), st.sampled_from([0, 0.01, 0.25, 1]),
)  # fmt: skip
def test_cases_full_of_ties_equal_brute_force(assets, cash, lot, cost):
    parts, tenths, current = np.array(assets, dtype=float).T
    capital = (cash + tenths @ current) / 10
    assert_equals_brute_force(
        Ladders(parts / parts.sum(), tenths / 10, current, capital, lot, cost)
    )


@pytest.mark.parametrize(("capital", "count"), [(0.3, 3), (np.nextafter(0.3, 0), 2)])
def test_the_capital_is_spent_to_the_last_decimal_and_no_further(capital, count):
    ladders = Ladders(np.ones(1), np.array([0.1]), np.zeros(1), capital)
    assert nearest_counts(ladders).counts == [count]


def large_case(capital):
    rng = np.random.default_rng(0)
    prices, (weights, held) = rng.lognormal(4.3, 1, 300).round(2), rng.dirichlet(np.ones(300), 2)
    return Ladders(weights, prices, held * capital // prices, capital, cost=0.001)


@pytest.mark.parametrize("capital", [10.0, 1e4, 1e6, 1e9])
def test_hundreds_of_assets_are_proved_at_any_capital(capital):
    counts, is_proved = nearest_counts(ladders := large_case(capital))
    assert is_proved and ladders.cash(counts) >= 0


def test_without_effort_the_counts_are_affordable_and_not_called_proved():
    counts, is_proved = nearest_counts(ladders := large_case(1e6), effort=0)
    assert not is_proved and 0 <= ladders.cash(counts) < ladders.prices.max()
