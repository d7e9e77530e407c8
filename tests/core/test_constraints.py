import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaport
from metaport import InputError, Market, MeanVariance
from support import feasible_sets, random_market

MARKET = random_market(8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 7, "floor": 0.15, "cap": 0.35}, "need 1.05 of the capital.* k can be 3 to 6"),
        ({"k": 2, "floor": 0.15, "cap": 0.35}, "hold only 0.7 of the capital.* k can be 3 to 6"),
        ({"k": 3, "floor": 0.4, "cap": 0.45}, "No k works"),
        ({"k": 9}, "only 8 assets"),
        ({"k": 0}, "whole number of at least 1"),
        ({"k": 2.5}, "whole number"),
        ({"k": 3, "floor": 0.5, "cap": 0.4}, "above its cap"),
        ({"k": 3, "cap": 40}, "fraction of the capital"),
        ({"k": 3, "floor": np.nan}, "outside 0 to 1"),
        ({"k": 3, "floor": [0.1, 0.2]}, "8 numbers"),
        ({"k": 1, "hold": ["1", "2"]}, "2 assets must be held, but k is 1"),
        ({"k": 3, "hold": ["11"]}, "no asset named '11'"),
    ],
)
def test_impossible_settings_are_refused_with_the_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        MeanVariance(MARKET, **settings)


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 3)), min_size=8, max_size=8), st.data()
)
def test_bounds_are_accepted_exactly_when_some_set_fits(twentieths, data):
    floor = np.array([low for low, _ in twentieths]) / 20
    cap = np.array([low + room for low, room in twentieths]) / 20
    k, at_most = data.draw(st.integers(1, 8)), data.draw(st.booleans())
    possible = list(feasible_sets(8, k, floor, cap, at_most))
    if possible:
        constraints = MeanVariance(MARKET, k, floor=floor, cap=cap, at_most=at_most).constraints
        assert np.flatnonzero(constraints.feasible_set).tolist() in possible
    else:
        with pytest.raises(InputError):
            MeanVariance(MARKET, k, floor=floor, cap=cap, at_most=at_most)


def test_bounds_by_name_ignore_order_and_default_elsewhere():
    cap = pd.Series({"3": 0.3, "1": 0.5})
    constraints = MeanVariance(MARKET, 3, floor={"2": 0.2}, cap=cap).constraints
    assert constraints.floor[:3].tolist() == [0.01, 0.2, 0.01]
    assert constraints.cap[:4].tolist() == [0.5, 1, 0.3, 1]


def test_k_defaults_to_all_assets_of_a_small_market_with_a_notice(caplog):
    assert MeanVariance(MARKET).k == 8
    assert "k is 8" in caplog.text


def test_a_problem_stays_immutable_through_pickling(problem):
    copy = pickle.loads(pickle.dumps(problem))
    for array in (copy.constraints.floor, copy.market.mean, copy.market.covariance):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError, match="immutable"):
        copy.market = MARKET


@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        ([0, np.nan], np.eye(2), "mean of 2 is NaN"),
        ([0, 0], [[1, np.nan], [np.nan, 1]], "covariance of 1 and 2 is missing"),
        ([0, 0], [[1, 0.5], [0.2, 1]], "not symmetric"),
        ([0, 0], [[1, 2], [2, 1]], "not positive semidefinite.*--mend-covariance"),
        ([0, 0], [[1, 0], [0, -1]], "variance of 2 is negative"),
        ([0, 0, 0], np.eye(2), "one mean an asset"),
        ([0, 0], [1, 1], "square matrix"),
        ([0, "x"], np.eye(2), "only numbers"),
    ],
)
def test_unsound_moments_are_refused(mean, covariance, message):
    with pytest.raises(InputError, match=message):
        Market(mean, covariance)


def test_labelled_moments_are_matched_by_name():
    covariance = pd.DataFrame([[0.1, 2.0], [1.0, 0.1]], index=["b", "a"], columns=["a", "b"])
    market = metaport.Market(pd.Series({"b": 0.2, "a": 0.1}), covariance)
    assert market.assets == ("a", "b")
    assert market.mean.tolist() == [0.1, 0.2]
    assert market.covariance.tolist() == [[1.0, 0.1], [0.1, 2.0]]
