"""The estimator inside skfolio's and scikit-learn's own tools."""

import importlib
import inspect
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import metaport

pytest.importorskip("skfolio")

import joblib
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import BaseOptimization, EqualWeighted
from skfolio.portfolio import FailedPortfolio
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from metaport_skfolio import MetaportOptimization, notices

FOLDS = WalkForward(train_size=60, test_size=20)
ETFS = "etf-weekly-returns.csv"
DRIFT = {"weight_drift": True}


@pytest.fixture
def returns():
    demo = metaport.load_market("demo")
    dates = pd.date_range("2020-01-03", periods=120, freq="W-FRI")
    return pd.DataFrame(demo.returns[:120, ::5], dates, list(demo.assets[::5]))


def solved(frame, k=4, goal=None, load=None, **constraints):
    market = metaport.load_market(frame, kind="returns", unit="fraction", **load or {})
    problem = metaport.MeanVariance(market, k, **constraints)
    return metaport.solve(problem, optimizer="swap", **goal or {})


def test_keywords_are_those_of_problem_and_solve_and_the_base():
    def defaults(function):
        parameters = inspect.signature(function).parameters.values()
        return {each.name: each.default for each in parameters if each.default is not each.empty}

    expected = defaults(metaport.Problem.__init__) | defaults(metaport.solve)
    expected |= defaults(BaseOptimization.__init__)
    del expected["holdings"], expected["capital"], expected["lot"]
    expected |= {"problem": "mean-variance", "shrink": False, "periods_per_year": None}
    assert MetaportOptimization().get_params() == expected
    given = {name: object() for name in expected}
    assert MetaportOptimization(**given).get_params() == given


@pytest.mark.parametrize(
    "goal",
    [{}, {"min_risk": True}, {"risk_free": "2%/year"}, {"max_volatility": "18%/year"}],
    ids=str,
)
@pytest.mark.parametrize("shrink", [False, True])
def test_fit_equals_solve(returns, goal, shrink):
    fitted = MetaportOptimization(4, cap="40%", shrink=shrink, **goal).fit(returns)
    expected = solved(returns, goal=goal, load={"shrink": shrink}, cap="40%")
    assert fitted.portfolio_ == expected
    assert fitted.weights_.tolist() == [expected.weights.get(name, 0) for name in returns]


@pytest.mark.parametrize(
    "labels",
    [
        range(12),
        range(2012, 2000, -1),
        pd.date_range("2020-01-01", periods=12),
        pd.MultiIndex.from_product([["A", "B", "C"], ["Open", "High", "Low", "Close"]]),
        ["Date", "Close", "Volume", "", "a b", "a  b", "A B", "index", "Symbol", "%", "2020", "é"],
        [*"abcdefghijk", 1],
    ],
    ids=["positions", "years", "dates", "levels", "words", "mixed"],
)
def test_labels_change_nothing(returns, labels):
    expected = MetaportOptimization(4, hold=[returns.columns[1]]).fit(returns).weights_
    relabelled = returns.set_axis(labels, axis=1)
    fitted = MetaportOptimization(4, hold=[relabelled.columns[1]]).fit(relabelled)
    assert fitted.weights_.tolist() == expected.tolist()
    assert fitted.predict(relabelled).returns == pytest.approx(returns.to_numpy() @ expected)


def test_arrays_and_any_index_keep_their_rows(returns):
    expected = MetaportOptimization(4, hold=[returns.columns[1]]).fit(returns).weights_
    array = returns.to_numpy()
    for X in (array, array.tolist()):
        assert MetaportOptimization(4, hold=["x1"]).fit(X).weights_.tolist() == expected.tolist()
    dates = returns.index
    for index in (dates.to_period(), dates.tz_localize("Asia/Tokyo"), dates[::-1], ["a"] * 120):
        fitted = MetaportOptimization(4, hold=[returns.columns[1]]).fit(returns.set_axis(index))
        assert fitted.weights_.tolist() == expected.tolist()


@pytest.mark.parametrize("change", [lambda r: r + 1, lambda r: 100 * r.abs()])
def test_numbers_that_look_like_prices_or_percent_are_still_returns(returns, change):
    X = change(returns)
    fitted = MetaportOptimization(4, min_risk=True).fit(X)
    assert fitted.portfolio_.expected_return == pytest.approx(X.mean() @ fitted.weights_)


def test_a_fold_cut_out_of_the_dates_leaves_the_frequency(returns):
    fitted = MetaportOptimization(4, risk_free="5.2%/year").fit(returns.drop(returns.index[40:80]))
    assert fitted.portfolio_.risk_free == pytest.approx(0.001)
    monthly = MetaportOptimization(4, risk_free="1.2%/year", periods_per_year=12)
    assert monthly.fit(returns.to_numpy()).portfolio_.risk_free == pytest.approx(0.001)


def test_other_risks_get_the_default_of_solve_unless_volatility_is_limited(returns):
    market = metaport.load_market(returns, kind="returns", unit="fraction")
    problem = metaport.build_problem("cvar:level=0.9", market, 3)
    search = {"min_risk": True, "budget": 300, "seed": 7}
    estimator = MetaportOptimization(3, problem="cvar:level=0.9", **search)
    assert estimator.fit(returns).portfolio_ == metaport.solve(problem, **search)
    estimator.set_params(min_risk=False, max_volatility=0.025, budget=None)
    expected = metaport.solve(problem, max_volatility=0.025, optimizer="swap", seed=7)
    assert estimator.fit(returns).portfolio_ == expected


def test_y_is_the_benchmark(returns):
    mix = np.array([0.5, 0, 0, 0.3, 0, 0, 0, 0.2, 0, 0, 0, 0])
    estimator = MetaportOptimization(3, problem="tracking")
    path = cross_val_predict(estimator, returns, returns @ mix, cv=FOLDS)
    assert [fold.weights for fold in path] == [pytest.approx(mix, abs=1e-8)] * 3
    for unusable in (None, returns.iloc[:, :2], (returns @ mix).shift()):
        with pytest.raises(metaport.InputError, match="Give its returns as y"):
            estimator.fit(returns, unusable)


def test_a_late_listing_has_no_weight_until_its_window_is_full(returns):
    late = returns.columns[3]
    returns[late] = 0.01 + returns[late] / 10
    returns.loc[returns.index[:20], late] = np.nan
    groups = dict.fromkeys(returns, "old") | {late: "new"}
    estimator = MetaportOptimization(
        4, floor=[0.02] * 12, cap={late: 0.3}, groups=groups, group_cap=["new=25%"]
    )
    path = cross_val_predict(estimator, returns, cv=FOLDS)
    assert [fold.weights[3] for fold in path] == pytest.approx([0, 0.25, 0.25])
    only_late = MetaportOptimization(4, hold=late, groups={late: "new"}, group_cap=0.1)
    path = cross_val_predict(only_late, returns, cv=FOLDS)
    assert [fold.weights[3] for fold in path] == pytest.approx([0, 0.1, 0.1])
    with pytest.raises(metaport.InputError, match="group"):
        estimator.set_params(group_floor={"new": 0.1}).fit(returns)


def test_an_empty_row_drops_no_column(returns):
    returns.iloc[0] = np.nan
    assert MetaportOptimization(4).fit(returns).portfolio_ == solved(returns[1:])


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize("rule", [{"cost": "1%"}, {"max_turnover": 0.1}], ids=str)
def test_each_fold_starts_from_the_drifted_weights_of_the_last(returns, rule, as_array):
    estimator = MetaportOptimization(4, periods_per_year=52, **rule)
    assert estimator.needs_previous_weights
    assert not MetaportOptimization(4, cost="0%").needs_previous_weights
    X = returns.to_numpy() if as_array else returns
    holdings = {}
    for number, fold in enumerate(
        cross_val_predict(estimator, X, cv=FOLDS, portfolio_params=DRIFT)
    ):
        start = 20 * number
        found = solved(returns[start : start + 60], holdings=holdings, **rule).weights
        weights = pd.Series(found).reindex(returns.columns, fill_value=0.0)
        assert fold.weights == pytest.approx(weights.to_numpy(), abs=1e-9)
        grown = weights * (1 + returns[start + 60 : start + 80]).prod()
        holdings = dict(grown / grown.sum())


@pytest.fixture(params=["demo", "etfs"])
def market(request):
    if request.param == "demo":
        return metaport.load_market("demo")
    return metaport.load_market(request.getfixturevalue("data") / "user-files" / ETFS)


@pytest.mark.parametrize(
    "settings",
    [
        {"k": 10, "at_most": True, "min_risk": True},
        {"k": 5, "cap": "40%", "risk_free": "1%/year"},
        {"k": 8, "risk_weight": 0.9, "shrink": True},
        {"k": 6, "max_volatility": "25%/year"},
    ],
    ids=["min_risk", "max_sharpe", "risk_weight", "max_volatility"],
)
def test_without_costs_a_backtest_earns_what_the_walk_forward_does(market, settings):
    window, every = 120, 60
    assert (market.periods - window) % every  # So the last test window is shorter.
    ours = metaport.backtest(market, window=window, every=every, jobs=1, **settings).strategies[0]
    theirs = cross_val_predict(
        MetaportOptimization(periods_per_year=52, **settings),
        pd.DataFrame(market.returns, market.dates, market.assets),
        cv=WalkForward(train_size=window, test_size=every, reduce_test=True),
        portfolio_params=DRIFT,
    )
    assert len(ours.returns) == market.periods - window
    assert ours.returns == pytest.approx(theirs.returns, abs=1e-10, rel=0)


def test_a_predicted_portfolio_bears_the_cost_once(returns):
    previous = np.full(12, 1 / 12)
    fitted = MetaportOptimization(4, cost="0.5%", previous_weights=previous).fit(returns)
    for periods in (5, 40):
        gross = returns[:periods].to_numpy() @ fitted.weights_
        paid = (gross - fitted.predict(returns[:periods]).returns).sum()
        assert paid == pytest.approx(0.005 * np.abs(fitted.weights_ - previous).sum())
        assert paid == pytest.approx(fitted.portfolio_.cost)
    fitted.set_params(portfolio_params={"transaction_costs": 0})
    assert fitted.predict(returns).total_cost == 0


def test_a_forced_sale_is_outside_the_limit_on_turnover(returns):
    previous = dict.fromkeys(returns.columns[:4], 0.225) | {"GONE": 0.1}
    estimator = MetaportOptimization(4, max_turnover="15%", previous_weights=previous)
    assert estimator.fit(returns).portfolio_.turnover == pytest.approx(0.15)


def test_failures_go_through_the_base(returns):
    estimator = MetaportOptimization(4).fit(returns).set_params(target_return=0.5)
    with pytest.raises(metaport.InputError, match="return"):
        estimator.fit(returns)
    estimator.set_params(fallback=EqualWeighted()).fit(returns)
    assert estimator.weights_ == pytest.approx(np.full(12, 1 / 12))
    assert estimator.portfolio_ is None
    estimator.set_params(fallback="previous_weights", previous_weights={returns.columns[0]: 1.0})
    assert estimator.fit(returns).weights_.tolist() == [1] + [0] * 11
    with pytest.warns(UserWarning, match="fit failed"):
        estimator.set_params(fallback=None, raise_on_failure=False).fit(returns)
    assert isinstance(estimator.predict(returns), FailedPortfolio)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.iloc[:, 0], "one column an asset"),
        (lambda r: r.set_axis([*"aabcdefghijk"], axis=1), "Two columns of X are named 'a'"),
        (lambda r: r.reset_index(), "Move any dates to its index"),
        (lambda r: r.assign(note="text"), "only returns"),
        (lambda r: r[:1], "Lengthen the training window"),
        (lambda r: r.mask(np.eye(120, 12, dtype=bool)), "fill its gaps"),
    ],
)
def test_bad_returns_are_refused_with_the_remedy(returns, spoil, message):
    with pytest.raises(metaport.InputError, match=message):
        MetaportOptimization(4).fit(spoil(returns))


def test_a_notice_is_logged_once_and_kept_by_every_fit(returns, caplog, monkeypatch):
    monkeypatch.setattr(notices, "_shown", set())
    estimator = MetaportOptimization(min_risk=True)
    cross_val_predict(estimator, returns.iloc[:, :5], cv=FOLDS)
    estimator.fit(returns.iloc[:, :4])
    assert caplog.messages == ["X has fewer than 10 assets, so k is 5."]
    assert "X has fewer than 10 assets, so k is 4." in estimator.notices_
    metaport.MeanVariance(metaport.load_market(returns.iloc[:, :4]))
    assert len(caplog.messages) == 2


def test_grid_search_over_a_pipeline(returns):
    steps = [("select", SelectKExtremes(k=8)), ("weigh", MetaportOptimization(min_risk=True))]
    pipeline = Pipeline(steps).set_output(transform="pandas")
    search = GridSearchCV(pipeline, {"weigh__k": [2, 5]}, cv=FOLDS, error_score="raise").fit(
        returns
    )
    path = cross_val_predict(search.best_estimator_, returns, cv=FOLDS)
    assert search.best_score_ == pytest.approx(np.mean([fold.sharpe_ratio for fold in path]))
    assert {len(fold.nonzero_assets) for fold in path} == {search.best_params_["weigh__k"]}


def test_clones_pickles_and_parallel_folds_agree(returns):
    estimator = MetaportOptimization(
        4, cap={returns.columns[0]: 0.2}, problem=metaport.MeanVariance
    )
    fitted = clone(estimator).fit(returns)
    restored = pickle.loads(pickle.dumps(fitted))
    assert restored.predict(returns).returns.tolist() == fitted.predict(returns).returns.tolist()
    with joblib.parallel_config("threading"):  # A new process takes seconds to import skfolio.
        parallel = cross_val_predict(estimator, returns, cv=FOLDS, n_jobs=2)
    serial = cross_val_predict(estimator, returns, cv=FOLDS)
    assert parallel.returns.tolist() == serial.returns.tolist()


def test_importing_without_skfolio_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio", None)
    monkeypatch.delitem(sys.modules, "metaport_skfolio")
    with pytest.raises(ImportError, match=r"pip install '\.\[skfolio\]'"):
        importlib.import_module("metaport_skfolio")


def dated_returns():
    values = np.random.default_rng(0).normal(0.002, 0.02, (60, 4))
    return pd.DataFrame(values, pd.date_range("2024-01-05", periods=60, freq="7D"), list("ABCD"))


def test_labelled_previous_weights_go_by_name_and_a_stranger_gets_a_notice():
    owned = pd.Series({"D": 0.0, "C": 0.0, "B": 0.5, "A": 0.5})
    model = MetaportOptimization(2, min_risk=True, max_turnover=0, previous_weights=owned)
    assert model.fit(dated_returns()).weights_.tolist() == [0.5, 0.5, 0, 0]
    model.set_params(previous_weights={"A": 0.5, "Z": 0.5}).fit(dated_returns())
    assert any("Z, which X lacks" in notice for notice in model.notices_)


def test_prices_get_a_notice_and_a_benchmark_on_other_dates_is_refused():
    X = dated_returns()
    assert "looks like prices" in MetaportOptimization(2).fit((1 + X).cumprod()).notices_[0]
    with pytest.raises(metaport.InputError, match="different dates"):
        MetaportOptimization(2, problem="tracking").fit(X, X["A"][::-1])
