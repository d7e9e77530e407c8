"""What a mandate accepts, what it refuses, and how plugins that know nothing of it fare."""

import numpy as np
import pandas as pd
import pytest

import metaport
from mandates import Statement
from metaport import InputError, Market, MeanVariance, solve
from support import dense, random_market

T = Market([0.04, 0.06, 0.08, 0.10], np.diag([0.01, 0.02, 0.04, 0.08]), assets=list("ABCD"))
HALVES = {"A": "Low", "B": "Low", "C": "High", "D": "High"}
FROM_C_AND_D = {"C": 0.5, "D": 0.5}


def refusal(k=2, **mandate):
    with pytest.raises(InputError) as raised:
        MeanVariance(T, k, **mandate)
    return str(raised.value)


@pytest.mark.parametrize(
    ("mandate", "words"),
    [
        (
            {"group_cap": 0.4},
            ["a cap of 40% on each of the groups High and Low", "cap that works there is 50%"],
        ),
        ({"group_floor": {"Low": 0.7, "High": 0.4}}, ["40% on the group High", "70%", "above 60%"]),
        (
            {"k": 3, "group_cap": {"High": 0.77}, "holdings": FROM_C_AND_D, "max_turnover": 0.1},
            ["a cap of 77% on the group High", "The least turnover that meets these limits is 23%"],
        ),
        (
            {"k": 3, "group_most": 1},
            ["exactly 3 assets", "greatest k that works is 2", "group_most that works there is 2"],
        ),
        ({"k": 3, "group_fewest": 2, "at_most": True}, ["at most 3", "least k that works is 4"]),
        ({"group_fewest": {"Low": 3}}, ["at least 3 in the group Low", "there is 2"]),
        ({"group_most": {"Low": 0}, "hold": "A"}, ["the assets that must be held", "at most 0"]),
        (
            {"k": 1, "holdings": FROM_C_AND_D, "max_turnover": 0.2, "at_most": True},
            ["at most 1 asset;", "these limits is 50%", "least k that works is 2"],
        ),
        (
            {"cap": 0.6, "group_floor": {"Low": 0.7}, "group_most": {"Low": 1}},
            ["a cap of 60% for each asset", "The least cap that works is 70%"],
        ),
    ],
)
def test_an_impossible_mandate_names_its_clash_and_what_would_work(mandate, words):
    message = refusal(groups=HALVES, **mandate)
    assert [each for each in words if each not in message] == []


def test_rules_that_play_no_part_are_not_named():
    groups = dict(zip("ABCD", "WXYZ", strict=True))
    message = refusal(
        groups=groups, group_cap=0.9, group_floor={"W": 0.3, "X": 0.01}, cap=0.95,
        holdings={"X": 0.0, "B": 0.5, "C": 0.5}, max_turnover=0.2, at_most=True, k=4,
    )  # fmt: skip
    assert message.startswith(
        "No portfolio has all of these: a floor of 30% on the group W; a turnover of at most 20%. "
        "The least turnover that meets these limits is 30%."
    )


@pytest.mark.parametrize(
    ("mandate", "words"),
    [
        ({"groups": HALVES, "group_cap": {"Hihg": 0.5}}, "Did you mean 'High'"),
        ({"groups": HALVES, "group_most": "Lo=1"}, "no group named 'Lo'"),
        ({"groups": {"A": "X", "Z": "Y"}, "group_cap": {"Y": 0.5}}, "no group named 'Y'"),
        ({"group_cap": 0.5}, "there are none"),
        ({"groups": HALVES, "group_cap": 30}, "such as 0.2 or 20%"),
        ({"groups": HALVES, "group_cap": [0.6, 0.7]}, "both 0.6 and 0.7"),
        ({"groups": HALVES, "group_most": 1.5}, "whole number"),
        ({"groups": {"Low": ["A", "B"]}}, "{asset: group}"),
        ({"groups": {"E": "X"}}, "no asset named 'E'"),
        ({"groups": "sectors.csv"}, "load_groups"),
        ({"holdings": "account.csv"}, "load_holdings"),
        ({"holdings": {"E": 0.5}}, "no asset named 'E'"),
        ({"holdings": {"A": -0.1}}, "long-only"),
        ({"holdings": {"A": np.nan}}, "The holding of A"),
        ({"holdings": {"A": 0.7, "B": 0.7}}, "sum to 1.4"),
        ({"holdings": {"A": 1}, "max_turnover": -0.1}, "max_turnover must be"),
        ({"cost": 10}, "cost must be"),
        ({"cost": 0.01, "horizon": 0}, "horizon must be"),
        ({"floor": -0.2}, "long-only"),
    ],
)
def test_a_mistake_is_an_error_and_never_a_limit_that_does_nothing(mandate, words):
    assert words in refusal(**mandate)


@pytest.mark.parametrize(
    "cap", [{"low": "70%", "High": 0.6}, ["Low=70%", "60%"], (0.6, {"Low": 0.7})]
)
def test_a_groups_own_limit_beats_the_common_one_however_it_is_written(cap):
    groups = MeanVariance(T, 2, groups=pd.Series(HALVES), group_cap=cap).constraints.groups
    assert groups.limits_in_use("cap") == {"High": 0.6, "Low": 0.7}


def test_a_changed_copy_keeps_the_rest_of_the_mandate():
    problem = MeanVariance(
        T, 2, groups=HALVES, group_most=1, holdings=FROM_C_AND_D, max_turnover="60%", cost="1%"
    )
    stored = problem.constraints.as_json(T.assets)
    changed = problem.with_constraints(cap=0.9).constraints.as_json(T.assets)
    assert changed == stored | {"cap": 0.9}
    assert (stored["max_turnover"], stored["group_most"]) == (0.6, {"High": 1, "Low": 1})


def test_a_cost_is_spread_over_a_year_where_the_data_has_dates():
    demo = metaport.load_market("demo")
    weights = np.eye(60)[:1]
    net = MeanVariance(demo, 1, holdings={demo.assets[1]: 0.8}, cost=0.01).expected_return(weights)
    assert net == pytest.approx([demo.mean[0] - 0.01 * 1.8 / demo.periods_per_year])
    assert MeanVariance(T, 1, cost=0.01).expected_return(np.eye(4)) == pytest.approx(T.mean - 0.01)


@pytest.mark.parametrize(
    ("weights", "fault"),
    [
        ([0.4, 0, 0.3, 0.3], None),
        ([0.2, 0, 0.4, 0.4], "High has a weight of 0.8, above its cap"),
        ([0.25, 0, 0.4, 0.35], "Low has a weight of 0.25, below its floor"),
        ([0.2, 0.2, 0.6, 0], "Low has 2 assets held"),
        ([0.5, 0, 0.25, 0.25], "a turnover of 0.5 is above"),
    ],
)
def test_each_limit_has_its_violation(weights, fault):
    rules = MeanVariance(
        T, 3, groups=HALVES, group_cap={"High": 0.75}, group_floor={"Low": 0.3},
        group_most={"Low": 1}, holdings=FROM_C_AND_D, max_turnover=0.45,
    ).constraints  # fmt: skip
    found = rules.violation(weights)
    assert found is None if fault is None else fault in found


MARKET = random_market(12)
MANDATE = {
    "k": 4, "floor": 0.05, "cap": 0.6, "groups": {a: int(a) % 3 for a in MARKET.assets},
    "group_cap": 0.45, "group_most": 2, "holdings": dict.fromkeys("12345", 0.18),
    "max_turnover": 0.4, "cost": 0.01, "horizon": 4,
}  # fmt: skip
STATEMENT = Statement(MARKET.assets, MANDATE)


def net_return(weights):
    return weights @ MARKET.mean - 0.0025 * abs(weights - STATEMENT.owned).sum(axis=-1)


class Gross(metaport.Evaluator):
    def evaluate(self, problem, weights):
        return problem.risk(weights), weights @ problem.market.mean


class EqualWeights(metaport.Repair):
    def repair(self, candidates, constraints, rng):
        return (np.argsort(np.argsort(-candidates)) < constraints.k) / constraints.k


@pytest.mark.parametrize("evaluator", ["compiled", "numpy", Gross])
@pytest.mark.parametrize("repair", ["projection", "chang", EqualWeights])
def test_older_plugins_are_told_feasible_portfolios_with_costs_charged_once(repair, evaluator):
    told = []

    class Sampler(metaport.Optimizer):
        honours = frozenset()

        def ask(self):
            return self.run.rng.random((10, 12))

        def tell(self, scored):
            told.append(scored._replace(expected_return=scored.expected_return.copy()))

    best = solve(
        MeanVariance(MARKET, **MANDATE), risk_weight=0.5, optimizer=Sampler, repair=repair,
        evaluator=evaluator, budget=30,
    )  # fmt: skip
    assert len(told) == 3
    for scored in told:
        assert all(map(STATEMENT.admits, scored.weights))
        assert scored.expected_return == pytest.approx(net_return(scored.weights))
    assert ("projection followed it" in repr(best)) == (repair != "projection")


@pytest.mark.parametrize("optimizer", ["ga", "pbil", "pso", "tabu", "annealing", "exchange"])
def test_built_in_optimizers_keep_to_a_mandate(optimizer):
    found = solve(MeanVariance(MARKET, **MANDATE), min_risk=True, optimizer=optimizer, budget=500)
    assert STATEMENT.admits(dense(found, MARKET))
    assert found.expected_return == pytest.approx(net_return(dense(found, MARKET)))


@pytest.mark.parametrize("name", ["cvar", "mad", "tracking"])
def test_every_problem_takes_a_mandate_and_a_limit_on_volatility(name):
    history = pd.DataFrame(np.random.default_rng(0).normal(0.004, 0.03, (60, 13)))
    market = metaport.load_market(
        history.set_axis([*MARKET.assets, "I"], axis=1), kind="returns", benchmark="I"
    )
    problem = metaport.build_problem(name, market, **MANDATE)
    assert STATEMENT.admits(dense(solve(problem, min_risk=True, budget=500), market))
    found = solve(problem, max_volatility=0.015)
    plain = solve(MeanVariance(market, **MANDATE), max_volatility=0.015)
    assert found.optimal
    assert found.weights == pytest.approx(plain.weights)
    assert found.risk == pytest.approx(problem.risk(dense(found, market)[None])[0])


def test_one_that_looks_inside_is_refused_what_it_does_not_know():
    def first_assets(objective, run):
        objective(np.arange(12.0))

    peeker = metaport.from_minimizer(first_assets, looks_inside=True)
    with pytest.raises(InputError, match="cannot honour trading costs or limits on a group's"):
        solve(MeanVariance(MARKET, **MANDATE), min_risk=True, optimizer=peeker)
    with pytest.raises(InputError, match="can pursue only"):
        solve(MeanVariance(MARKET, 4), max_volatility=1.0, optimizer=peeker)
    aware = metaport.from_minimizer(first_assets, looks_inside=True, honours=["costs"])
    assert solve(MeanVariance(MARKET, 4, cost=0.01), min_risk=True, optimizer=aware).cost == 0.01


def test_a_problems_own_parameter_keeps_a_name_that_mandates_now_use():
    class Spelt(metaport.Problem):
        def __init__(self, market, k=None, *, floor=0.01, cap=1.0, horizon=1):
            super().__init__(market, k, floor=floor, cap=cap)
            self.horizon = horizon

        def risk(self, weights):
            return self.horizon * np.square(weights).sum(axis=1)

    metaport.register(Spelt)
    problem = metaport.build_problem("spelt:horizon=5", T, 2, groups=HALVES, group_most=1)
    assert (problem.horizon, problem.constraints.features) == (5, {"group_counts"})


def test_a_volatility_converts_by_the_root_and_one_out_of_reach_says_what_would_do():
    problem = MeanVariance(metaport.load_market("demo"), 3)
    found = solve(problem, max_volatility="15%/year")
    assert found.max_volatility == pytest.approx(0.15 / np.sqrt(52))
    with pytest.raises(InputError, match="out of reach") as raised:
        solve(problem, max_volatility="1%/year")
    words = str(raised.value).rstrip(".").split()
    least = solve(problem, min_risk=True).volatility
    for limit in (words[-1], float(words[words.index("for") - 1])):
        assert solve(problem, max_volatility=limit).volatility == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    ("labels", "name"), [(["Tech", "tech ", "Oil", None], "TECH"), ([10, 10, 20, None], 10)]
)
def test_one_group_in_two_spellings_is_one_group(labels, name):
    groups = pd.Series(labels, list("ABCD"))
    problem = MeanVariance(T, 2, groups=groups, group_cap={name: 0.6})
    assert "above its cap" in problem.constraints.violation([0.5, 0.5, 0, 0])


def test_unequal_caps_get_the_level_to_which_the_lowest_must_rise():
    message = refusal(cap={"C": 0.1, "D": 0.3}, holdings=FROM_C_AND_D, max_turnover=0.2)
    assert "It can be met once no asset's cap is below 50%" in message


def test_a_lone_culprit_is_found_among_many_groups():
    groups = {asset: f"G{asset // 2}" for asset in range(79)}
    with pytest.raises(InputError, match="has a count of at least 2 in the group G39\\."):
        metaport.Repairer(79, at_most=True, groups=groups, group_fewest=2)


def test_a_cost_that_was_probably_meant_in_percent_gets_a_notice(caplog):
    MeanVariance(T, 2, cost="10%")
    assert not caplog.text
    MeanVariance(T, 2, cost=0.1)
    assert "Did you mean 0.1%?" in caplog.text
