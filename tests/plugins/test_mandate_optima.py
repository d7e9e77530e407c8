"""`swap`, `branch` and `exact` under mandates, against hand work, brute force and CPLEX."""

import json
import os
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaport
from mandates import Statement, random_mandate
from metaport import Goal, InputError, MeanVariance, solve
from metaport_builtin_branch.bound import FREE, IN, Model, Quotes, lower_bound
from metaport_builtin_branch.limits import limits_of
from metaport_builtin_branch.split import split_covariance
from support import dense, four_goals, random_market

EXACT = pytest.param(
    "exact", marks=pytest.mark.skipif(not find_spec("pyscipopt"), reason="no SCIP")
)
FROM_C_AND_D = {"C": 0.5, "D": 0.5}
LEAST_RISK = {"min_risk": True}
CASES_A_TEST = int(os.environ.get("METAPORT_EXAMPLES", "100")) // 8


@pytest.mark.parametrize("optimizer", [None, "swap", EXACT])
@pytest.mark.parametrize(
    ("mandate", "goal", "weights"),
    [
        ({"groups": {"A": "X", "B": "X"}, "group_cap": 0.5}, LEAST_RISK, {"A": 0.5, "C": 0.5}),
        ({"holdings": FROM_C_AND_D, "max_turnover": 0.1}, LEAST_RISK, {"C": 0.6, "D": 0.4}),
        ({"holdings": {}, "max_turnover": 0}, LEAST_RISK, {"A": 2 / 3, "B": 1 / 3}),
        ({}, {"max_volatility": 0.15}, {"B": 0.54505, "D": 0.45495}),
        ({"holdings": FROM_C_AND_D, "cost": 0.02, "horizon": 1}, {"risk_weight": 0.5}, None),
    ],
)
def test_small_mandates(data, optimizer, mandate, goal, weights):
    market = metaport.load_market(cov=data / "awkward-files" / "t.csv")
    found = solve(MeanVariance(market, 2, **mandate), optimizer=optimizer, **goal)
    assert found.weights == (pytest.approx(weights, abs=5e-6) if weights else FROM_C_AND_D)
    assert found.optimal == (optimizer != "swap")


def test_the_default_solve_reaches_and_proves_the_optima_of_cplex(data, orlib):
    keys = json.loads((data / "keys" / "mandates.json").read_text())
    markets = {name: metaport.load_market(name) for name in {key["case"]["market"] for key in keys}}
    assert len(keys) == 80
    for key in keys:
        mandate = key["case"]
        market = markets[mandate.pop("market")]
        if count := mandate.pop("n_groups", None):
            mandate["groups"] = {name: f"G{i % count + 1}" for i, name in enumerate(market.assets)}
        goal = {name: mandate.pop(name) for name in {"risk_weight", "target_return"} & {*mandate}}
        found = solve(MeanVariance(market, **mandate), **goal)
        assert found.objective == pytest.approx(key["optimum"]["objective"], abs=1e-9)
        assert found.optimal
        assert Statement(market.assets, mandate).admits(dense(found, market))
        # A position is left exactly as it was, or really traded.
        assert all(abs(change) > 1e-9 for change in (found.weight_changes or {}).values())


def small_case(seed):
    rng = np.random.default_rng(seed)
    market = random_market(5, seed)
    while True:
        mandate = random_mandate(rng, market.assets, 3)
        if rng.random() < 0.7:
            mandate |= {"cost": float(rng.choice([0.001, 0.005, 0.02])), "horizon": 2}
        statement = Statement(market.assets, mandate)
        if mandate["k"] > 1 and statement.least_turnover() <= mandate.get("max_turnover", 1):
            try:
                return MeanVariance(market, **mandate), statement
            except InputError:  # It fitted only within the linear programme's tolerance.
                continue


def five_goals(problem, seed):
    low, high = (solve(problem, risk_weight=w, optimizer="swap").volatility for w in (1, 0))
    share = np.random.default_rng(seed).choice([0.02, 0.3, 0.8, 1.2])
    return [*four_goals(problem, seed), Goal("max_volatility", low + share * (high - low))]


@pytest.mark.parametrize("part", range(3))
def test_every_goal_equals_brute_force_and_no_bound_is_false(part):
    metaport.register(
        lambda run: None if run.evaluations else run.rng.random(run.n_assets), "guess"
    )
    stopped_short = 0
    for seed in range(part * CASES_A_TEST, (part + 1) * CASES_A_TEST):
        problem, statement = small_case(seed)
        goals = five_goals(problem, seed)
        for goal, optimum in zip(goals, statement.best(problem.market, goals), strict=True):
            slack = 1e-9 * max(abs(optimum), 1e-2)
            for optimizer in ("swap", "swap:small=0", "branch:warm_start=guess"):
                found = solve(problem, goal=goal, optimizer=optimizer)
                assert abs(found.objective - optimum) <= slack, (seed, goal, optimizer)
                assert statement.admits(dense(found, problem.market))
            assert found.optimal, (seed, goal)
            early = solve(problem, goal=goal, optimizer=f"branch:warm_start=guess,nodes={seed % 3}")
            assert early.bound <= optimum + slack, (seed, goal)
            stopped_short += early.objective > optimum + slack
    assert stopped_short


@pytest.mark.parametrize("optimizer", [EXACT])
@pytest.mark.parametrize("seed", range(100, 104))
def test_scip_agrees_with_brute_force(optimizer, seed):
    problem, statement = small_case(seed)
    goals = five_goals(problem, seed)
    for goal, optimum in zip(goals, statement.best(problem.market, goals), strict=True):
        found = solve(problem, goal=goal, optimizer=optimizer)
        assert found.objective == pytest.approx(optimum, rel=1e-8)
        assert found.optimal


@given(st.integers(0, 2**32), st.sampled_from([0.0, 1e-2, 1.0, 1e4]))
def test_the_bound_holds_across_kinks_at_any_point_and_any_prices(seed, wildness):
    rng, market = np.random.default_rng(seed), random_market(5, seed % 7)
    problem = MeanVariance(
        market, 3, floor=0.1, cap=0.6, groups={"1": "X", "2": "X"}, group_most=1, group_cap=0.5,
        holdings={"1": 0.05, "3": 0.25, "4": 0.65}, max_turnover=0.6, cost=0.02,
    )  # fmt: skip
    repair = metaport.Repairer(market.assets, **_without_costs(problem))
    portfolios = repair(rng.dirichlet(np.ones(5), 300))
    unit, (diagonal, shift) = problem._return_scale, split_covariance(market.covariance, 4)
    on_weight, on_holding, limits, kinks = limits_of(problem, Goal("risk_weight", 0.5), unit)
    scales = np.sqrt(market.covariance.diagonal() + np.abs(diagonal) + 2 * shift)
    bounds = np.full(5, 0.1), np.full(5, 0.6)
    model = Model(
        market.covariance, diagonal, shift, scales, 0.5, *bounds, on_weight, on_holding, kinks
    )
    point = portfolios[0] + wildness * rng.normal(size=5)
    prices = rng.normal(size=len(limits)) * 1e-3 * wildness
    choices = np.where(portfolios[0] > 0, IN, FREE).astype(np.int8)
    bound = lower_bound(
        model, choices, limits, 0.5 * unit, point, prices, Quotes(*np.zeros((3, 5)))
    )
    alike = portfolios[((portfolios > 0) == (portfolios[0] > 0)).all(axis=1)]
    assert bound <= (0.5 * problem.risk(alike) - 0.5 * problem.expected_return(alike)).min()


def _without_costs(problem):
    stored = problem.constraints.as_json(problem.market.assets)
    return {name: value for name, value in stored.items() if name not in ("cost", "horizon")}


def test_a_frontier_by_return_spans_what_the_mandate_allows():
    problem, statement = small_case(3)
    curve = metaport.frontier(problem, points=4, by="return")
    ends = statement.best(problem.market, [Goal("risk_weight", 1), Goal("risk_weight", 0)])
    assert [curve[0].risk, -curve[-1].expected_return] == pytest.approx(ends)
    assert all(point.optimal for point in curve)
