"""What a backtest decides and earns, against hand work and a plain restatement."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import metaport
from metaport import InputError, backtest

FRIDAYS = pd.date_range("2020-01-03", periods=81, freq="7D")


def prices_of(seed, n_assets=7):
    steps = np.random.default_rng(seed).normal(0.004, 0.03, (81, n_assets))
    return pd.DataFrame(50 * np.cumprod(1 + steps, axis=0), FRIDAYS, list("ABCDEFGHIJ"[:n_assets]))


def ragged(seed):
    """B lists late, C ends early, and D skips a week."""
    prices = prices_of(seed)
    prices.iloc[:25, 1] = prices.iloc[52:, 2] = prices.iloc[33, 3] = np.nan
    return prices


def test_three_periods_with_drift_and_costs_by_hand():
    """The highest mean gets the cap of 0.6, which is A's at first and B's two periods later."""
    returns = pd.DataFrame({"A": [0.3, 0.1, 0.1, -0.2, 0.05], "B": [0.0, 0.1, 0.0, 0.1, 0.1]})
    found = backtest(
        returns, kind="returns", unit="fraction", window=2, every=2, k=2, cap=0.6, risk_weight=0,
        cost=0.01, horizon=100,
    )  # fmt: skip
    # Bought for 1% of 1. Then A is worth 0.66 and 0.528, and B 0.4 and 0.44, of 1.06 and 0.968.
    sold = 0.528 / 0.968 - 0.4
    expected = [0.99 * 1.06 - 1, 0.968 / 1.06 - 1, (1 - 0.01 * 2 * sold) * 1.08 - 1]
    strategy, equal = found
    assert strategy.returns == pytest.approx(expected, abs=1e-15)
    first, second = strategy.rebalances
    assert (first.period, first.turnover, first.cost) == (2, 0, pytest.approx(0.01))
    assert second.weights == pytest.approx({"B": 0.6, "A": 0.4})
    assert (second.period, second.turnover, second.cost) == pytest.approx((4, sold, 0.02 * sold))
    assert strategy.max_drawdown == pytest.approx(1 - 0.968 / 1.06)
    assert strategy.sharpe_ratio == pytest.approx(np.mean(expected) / np.std(expected, ddof=1))
    assert strategy.in_sample["mean_return"] == pytest.approx((0.14 + 0.01) / 2)
    moved = 2 * (0.5 - 0.44 / 0.99)
    assert equal.returns == pytest.approx(
        [0.99 * 1.05 - 1, 0.99 / 1.05 - 1, (1 - 0.01 * moved) * 1.075 - 1]
    )


@pytest.mark.parametrize(
    ("mandate", "goal", "reading"),
    [
        ({}, {}, {"shrink": True}),
        ({"cost": 0.005, "max_turnover": 0.2}, {"risk_weight": 0.9}, {}),
        ({"groups": dict(zip("ABCD", "XXYY", strict=True)), "group_cap": 0.4}, {}, {}),
        ({"cap": {"A": 0.2}, "hold": "A"}, {"max_volatility": 0.025}, {}),
    ],
)
def test_each_decision_is_a_solve_of_its_window_from_the_drifted_holdings(mandate, goal, reading):
    prices, holdings, wealth = prices_of(1), pd.Series(dtype=float), [1.0]
    found = backtest(prices, window=30, every=9, k=3, **mandate, **goal, **reading)[0]
    for rebalance in found.rebalances:
        today = rebalance.period
        market = metaport.load_market(prices.iloc[today - 30 : today + 1], **reading)
        problem = metaport.MeanVariance(market, 3, holdings=holdings, **mandate)
        weights = pd.Series(metaport.solve(problem, **goal).weights)
        assert rebalance.weights == pytest.approx(weights.to_dict(), abs=1e-9)
        assert rebalance.date == str(FRIDAYS[today].date())
        assert rebalance.turnover <= mandate.get("max_turnover", 1) + 1e-12
        paid = mandate.get("cost", 0) * weights.sub(holdings, fill_value=0).abs().sum()
        shares = weights * wealth[-1] * (1 - paid) / prices.iloc[today][weights.index]
        values = prices.iloc[today + 1 : today + 10][weights.index] * shares
        wealth += values.sum(axis=1).tolist()
        holdings = values.iloc[-1] / wealth[-1]
    assert found.wealth == pytest.approx(wealth, rel=1e-9)


@settings(max_examples=25)
@given(st.integers(0, 99), st.integers(21, 75), st.booleans(), st.booleans())
def test_no_later_price_changes_an_earlier_decision(seed, today, trades, shrinks):
    prices, rng = ragged(seed), np.random.default_rng(seed)
    changed = prices.copy()
    changed.iloc[today + 1 :] = prices_of(seed + 100).iloc[today + 1 :]
    changed.iloc[today + 1 :, rng.integers(1, 7)] = np.nan
    rules = {"cost": 0.002, "max_turnover": 0.3} if trades else {}
    before, after = (
        backtest(each, window=20, every=4, k=3, shrink=shrinks, **rules)
        for each in (prices, changed)
    )
    for one, other in zip(before, after, strict=True):
        earlier = [each for each in one.rebalances if each.period <= today]
        assert earlier and list(other.rebalances[: len(earlier)]) == earlier
        assert one.returns[: today - 20].tolist() == other.returns[: today - 20].tolist()
    assert before[1].returns.tolist() != after[1].returns.tolist()


@pytest.mark.parametrize("load", [lambda prices: prices, metaport.load_market])
def test_a_late_listing_joins_with_a_full_window_and_an_ended_one_is_sold(load):
    prices = ragged(0)
    found = backtest(load(prices), window=20, every=1, k=3, min_risk=True, cost=0.01)
    equal = {each.period: each for each in found["equal weights"].rebalances}
    assert len(found[0].returns) == 60
    assert [period for period in equal if "B" in equal[period].weights] == [*range(45, 80)]
    assert [period for period in equal if "C" in equal[period].weights] == [*range(20, 52)]
    assert [period for period in equal if "D" not in equal[period].weights] == [33]
    gains = (prices.iloc[52] / prices.iloc[51]).fillna(1.0)
    earned = found["equal weights"].returns[51 - 20]
    assert 1 + earned == pytest.approx((1 - equal[51].cost) * gains.mean())
    assert equal[52].cost >= 0.01 * 2 / 7 / gains.mean() - 1e-12
    assert "Assets whose prices end early: 1" in repr(found)


def test_assets_that_share_no_date_can_be_tested():
    prices = prices_of(0, 3)
    prices.iloc[30:, 0] = prices.iloc[:40, 1] = np.nan
    held = [set(each.weights) for each in backtest(prices, 10, 20, k=1)[1].rebalances]
    assert held == [{"A", "C"}, {"C"}, {"B", "C"}, {"B", "C"}]


def test_a_weekend_of_one_asset_is_no_day_to_sell_the_others_on():
    prices = prices_of(0, 4).set_axis(pd.date_range("2024-01-01", periods=81))
    weekdays = prices[prices.index.day_of_week < 5]
    prices.loc[prices.index.day_of_week >= 5, ["B", "C", "D"]] = np.nan
    found, expected = (backtest(each, 20, 3, k=2)[0] for each in (prices, weekdays))
    assert found.returns.tolist() == expected.returns.tolist()


def test_a_window_without_an_answer_keeps_the_holdings_and_is_counted():
    returns = prices_of(0, 4).pct_change().iloc[1:]
    returns.iloc[20:40] -= 0.06
    found = backtest(returns, window=10, every=10, k=2, cost=0.01)
    _, earlier, kept, also_kept, resumed, *_ = found[0].rebalances
    grown = pd.Series(earlier.weights) * (1 + returns.iloc[20:30]).prod()[list(earlier.weights)]
    assert kept.weights == pytest.approx((grown / grown.sum()).to_dict())
    assert (kept.turnover, kept.cost, resumed.kept) == (0, 0, None)
    assert kept.kept == also_kept.kept == "no portfolio returned more than the risk-free rate"
    assert "swap kept its holdings at 2 of 7 rebalances, first on 2020-07-31" in repr(found)


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"k": 7}, "too few assets had a full window"),
        ({"groups": {"B": "New"}, "group_floor": 0.1, "k": 3}, "no portfolio met the constraints"),
    ],
)
def test_it_stays_in_cash_until_the_constraints_can_be_met(rules, reason):
    found = backtest(ragged(0), window=20, every=5, min_risk=True, **rules)
    assert [each.kept for each in found[0].rebalances[:6]] == [*[reason] * 5, None]
    assert not found[0].returns[:25].any() and found[0].returns[25]
    assert "swap was all in cash for 25 of 60 periods" in repr(found)


def test_a_sale_for_lack_of_a_price_is_named_and_is_no_turnover():
    found = backtest(ragged(0), 20, 13, k=2, min_risk=True, hold="D", max_turnover=0)
    _, second, *_ = found[0].rebalances
    assert (second.forced_sales, second.turnover) == (["D"], pytest.approx(0, abs=1e-12))
    assert "whatever its limits: D on 2020-08-21" in repr(found)


@pytest.mark.parametrize("afterwards", [np.nan, 0.0])
def test_prices_that_end_in_zero_are_a_total_loss(afterwards):
    prices = prices_of(0, 2)
    prices.iloc[31, 0], prices.iloc[32:, 0] = 0.0, afterwards
    equal = backtest(prices, 20, 1, k=1, kind="prices")["equal weights"]
    assert 1 + equal.returns[10] == pytest.approx(0.5 * prices.iloc[31, 1] / prices.iloc[30, 1])
    assert equal.rebalances[11].weights == {"B": 1.0}
    prices.iloc[40, 0] = 5.0
    with pytest.raises(InputError, match="a price must be above 0"):
        backtest(prices, 20, 1, k=1, kind="prices")


def test_the_first_rebalance_starts_from_any_holdings():
    found = backtest(prices_of(0), 20, 60, k=2, holdings={"A": 0.5, "B": 0.5}, max_turnover=0)
    assert found[0].rebalances[0].weights == {"A": 0.5, "B": 0.5}


def test_optimizers_and_sizes_run_beside_equal_weights_and_the_benchmark():
    prices = ragged(2)
    found = backtest(
        prices, "26w", "3m", k=[2, 3], optimizer=["swap", "ga"], budget=200, problem="tracking",
        benchmark="A",
    )  # fmt: skip
    names = ["swap k=2", "swap k=3", "ga k=2", "ga k=3", "equal weights", "A"]
    assert list(found.to_frame()) == names
    assert [each.period for each in found[0].rebalances] == [26, 39, 52, 65, 78]
    assert found["A"].returns == pytest.approx(prices["A"].pct_change().iloc[27:].to_numpy())
    pairs = zip(found["swap k=2"].rebalances, found["ga k=2"].rebalances, strict=True)
    assert all(exact.objective <= other.objective + 1e-15 for exact, other in pairs)
    assert len(found.differences) == 15


def test_a_problem_brings_its_risk_its_settings_and_its_constraints():
    market = metaport.load_market(prices_of(3))
    problem = metaport.build_problem("cvar:level=0.8", market, 3, cap=0.5)
    shared = {"window": 40, "every": 20, "min_risk": True, "budget": 300}
    by_name = backtest(market, problem="cvar:level=0.8", k=3, cap=0.5, **shared)[0]
    assert backtest(problem, **shared)[0] == by_name
    assert by_name != backtest(market, problem="cvar", k=3, cap=0.5, **shared)[0]
    assert by_name.name == "exchange"


@dataclass
class Sampler(metaport.Optimizer):
    default_repair = "chang"

    def ask(self):
        return self.run.rng.random((20, self.run.n_assets))


def test_workers_change_no_result():
    rules = {"k": [2, 3], "optimizer": Sampler, "budget": 40, "max_turnover": 0.2, "min_risk": True}
    shown = []
    here = backtest(ragged(0), 20, 6, jobs=1, **rules)
    shared = backtest(ragged(0), 20, 6, jobs=2, progress=lambda *step: shown.append(step), **rules)
    assert shared.to_dict() == here.to_dict()
    assert (shown[0], shown[-1]) == ((0, 20), (20, 20))
    assert max(each.turnover for each in here[0].rebalances) == pytest.approx(0.2)


def test_a_cluster_changes_no_result():
    distributed = pytest.importorskip("distributed")
    rules = {"k": 3, "optimizer": Sampler, "budget": 40, "cost": 0.01, "min_risk": True}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:  # fmt: skip
        there = backtest(ragged(0), 20, 20, scheduler=cluster.scheduler_address, **rules)
    assert there.to_dict() == backtest(ragged(0), 20, 20, **rules).to_dict()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"window": 80}, "At most 79 would fit. --window 40, or 9m, tests on half of it"),
        ({"window": "3y"}, "A window of 156 periods"),
        ({"window": 1}, "at least 2"),
        ({"window": "soon"}, "a span such as 3y"),
        ({"every": "1d"}, "Lengthen it"),
        ({"every": 0}, "at least 1"),
        ({"k": 8}, "only 7 assets"),
        ({"k": "10"}, "not '10'"),
        ({"problem": "var", "window": 5, "min_risk": True}, "one --window"),
        ({"caps": 0.5}, "Did you mean 'cap'"),
        ({"optimizer": "swop"}, "Did you mean 'swap'"),
        ({"problem": "mad"}, "Choose --min-risk"),
        ({"optimizer": "hopfield", "risk_weight": 1, "max_turnover": 0.2}, "limit on turnover"),
        ({"mean": dict.fromkeys("ABCDEFG", 0.01)}, "each window alone"),
        ({"groups": {"A": "X"}, "group_cap": {"Y": 0.5}}, "no group named 'Y'"),
    ],
)
def test_bad_input_is_refused_before_any_window(arguments, words):
    with pytest.raises(InputError) as raised:
        backtest(prices_of(0), **{"window": 20, "k": 3} | arguments)
    assert words in str(raised.value)


def test_a_market_needs_a_history_and_a_span_needs_dates():
    with pytest.raises(InputError, match="needs a return history"):
        backtest(metaport.Market([0.1, 0.2], np.eye(2)))
    with pytest.raises(InputError, match="--periods-per-year"):
        backtest(prices_of(0).to_numpy(), "1y")
    assert len(backtest(prices_of(0).to_numpy(), "1y", periods_per_year=12)[0].returns) == 68


def test_a_real_file_keeps_the_history_before_its_late_listings(data):
    path = data / "user-files" / "late-listings.csv"
    found = backtest(path, "3y", "1y", k=5)
    assert len(found[0].returns) == len(pd.read_csv(path)) - 1 - 755
    assert [len(found[1].rebalances[place].weights) for place in (0, -1)] == [12, 20]
    assert found[0].sharpe_ratio < found[0].in_sample["sharpe_ratio"]
