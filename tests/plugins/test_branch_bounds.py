"""No bound of `branch` may exceed the optimum, wherever its search starts and stops."""

import os
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metaport
from awkward_problems import KINDS, BruteForce, awkward_market, awkward_problem
from metaport import Goal, MeanVariance, solve
from metaport_builtin_branch import branch, proof
from metaport_builtin_branch.bound import FREE, IN, OUT, Model, Quotes, lower_bound
from metaport_builtin_branch.limits import limits_of
from metaport_builtin_branch.split import certified, split_covariance
from support import brute_force, buy_in_market, dense, four_goals, is_feasible, random_problem

SEEDS_A_TEST = int(os.environ.get("METAPORT_EXAMPLES", "100"))
seeds = st.integers(0, 2**32)


@pytest.fixture(autouse=True)
def guess():
    metaport.register(
        lambda run: None if run.evaluations else run.rng.random(run.n_assets), "guess"
    )


def outcomes(seed):
    """What became of each of a problem's goals, once stopped early and once left to finish."""
    problem, rng = awkward_problem(seed), np.random.default_rng(seed)
    answers, rules = BruteForce(problem), problem.constraints
    for goal in answers.goals(rng):
        optimum = answers.optimum(goal)
        early = rng.choice(
            [f"nodes={rng.integers(6)}", f"effort={10 ** rng.uniform(-6, -3.5):.2e}"]
        )
        for limit in (early, "effort=1"):
            found = solve(
                problem, goal=goal, optimizer=f"branch:warm_start=guess,{limit}", seed=seed
            )
            weights, held = dense(found, problem.market), np.flatnonzero(rules.held)
            assert is_feasible(weights, rules.k, rules.floor, rules.cap, rules.at_most, held)
            size = abs(optimum)
            if goal.kind != "max_sharpe":
                size += found.variance * (goal.risk_weight > 0) + 1e-5 * problem.risk_scale
            if found.bound > optimum + 1e-9 * size or found.objective < optimum - 1e-7 * size:
                yield "false"
            elif found.optimal:
                yield "proved"
            elif limit == early:
                yield "stopped short" if found.objective > optimum + 1e-6 * size else "stopped"
            else:  # The Sharpe ratio of a portfolio without risk is all rounding.
                yield "unproved" if found.variance > 2e-14 * problem.risk_scale else "riskless"


@pytest.mark.parametrize("part", range(6))
def test_no_bound_is_false_and_optimal_equals_brute_force(part):
    counts = Counter()
    for seed in range(part * SEEDS_A_TEST, (part + 1) * SEEDS_A_TEST):
        counts.update(outcomes(seed))
        assert not counts["false"], seed
    assert counts["stopped short"] > 0.5 * SEEDS_A_TEST
    assert counts["proved"] > 4 * SEEDS_A_TEST
    assert counts["unproved"] == 0


def inflate_the_diagonal(monkeypatch):
    def inflated(covariance, rounds):
        split = split_covariance(covariance, rounds)
        return split._replace(diagonal=split.diagonal + 0.5 * covariance.diagonal())

    monkeypatch.setattr(branch, "split_covariance", inflated)


def shave_the_caps(monkeypatch):
    monkeypatch.setattr(
        proof, "Model", lambda **m: Model(**m)._replace(cap=np.maximum(0.9 * m["cap"], m["floor"]))
    )


@pytest.mark.parametrize("spoil", [inflate_the_diagonal, shave_the_caps])
def test_a_broken_bound_is_caught(spoil, monkeypatch):
    spoil(monkeypatch)
    assert any("false" in outcomes(seed) for seed in range(100))


@pytest.mark.parametrize("seed", range(6))
def test_the_two_brute_forces_agree(seed):
    problem = random_problem(seed, n_assets=6, largest_k=3)
    for goal in four_goals(problem, seed):
        expected = pytest.approx(brute_force(problem, goal), rel=1e-9)
        assert BruteForce(problem).optimum(goal) == expected


def model_of(problem, risk_price):
    covariance, rules = problem.covariance, problem.constraints
    diagonal, shift = split_covariance(covariance, 4)
    unit = np.abs(problem.market.mean).max()
    *coefficients, limits, kinks = limits_of(problem, Goal("risk_weight", 1), unit)
    scales = np.sqrt(covariance.diagonal() + np.abs(diagonal) + 2 * shift)
    bounds = rules.floor.copy(), rules.cap.copy()
    return (
        Model(covariance, diagonal, shift, scales, risk_price, *bounds, *coefficients, kinks),
        limits,
        unit,
    )


@given(seeds, st.sampled_from([0.0, 1e-3, 1.0, 1e4]), st.sampled_from([0.0, 0.5, 1.0]))
def test_the_bound_holds_at_any_point_and_any_prices(seed, wildness, risk_weight):
    problem, rng = awkward_problem(seed), np.random.default_rng(seed)
    model, limits, unit = model_of(problem, risk_weight)
    point = rng.dirichlet(np.ones(6)) + wildness * rng.normal(size=6)
    prices = rng.normal(size=3) * problem.risk_scale * (0.1 + wildness)
    choices = np.where(problem.constraints.held, IN, FREE).astype(np.int8)
    reward, quotes = (1 - risk_weight) * unit, Quotes(*np.zeros((3, 6)))
    bound = lower_bound(model, choices, limits, reward, point, prices, quotes)
    assert bound <= BruteForce(problem).optimum(Goal("risk_weight", risk_weight))


@given(seeds, st.sampled_from([1.0, 1e6, 1e12]))
def test_rounding_never_lifts_the_bound_of_a_single_portfolio(seed, price_size):
    """With four equal weights the bound is tight, so only the allowance keeps it below."""
    rng = np.random.default_rng(seed)
    market = awkward_market(rng, 6, KINDS[seed % len(KINDS)])
    model, limits, _ = model_of(MeanVariance(market, 4, floor=0.25, cap=0.25), 1.0)
    choices, point = np.array([IN] * 4 + [OUT] * 2, np.int8), np.array([0.25] * 4 + [0.0] * 2)
    prices = rng.normal(size=3) * [1, 1, 0] * price_size * market.covariance.max()
    bound = lower_bound(model, choices, limits, 0.0, point, prices, Quotes(*np.zeros((3, 6))))
    variance = sum(map(Fraction, market.covariance[:4, :4].ravel())) / 16
    assert variance - 1e-11 * price_size * market.covariance.max() <= bound <= variance


@given(seeds, st.sampled_from([-100.0, -1.0, 1.0, 100.0]))
def test_the_bound_holds_far_along_the_direction_that_bends_least(seed, distance):
    market = buy_in_market(6, seed)
    model, limits, _ = model_of(MeanVariance(market, 4, floor=0.25, cap=0.25), 1.0)
    choices, weights = np.array([IN] * 4 + [OUT] * 2, np.int8), np.array([0.25] * 4 + [0.0] * 2)
    direction = np.linalg.eigh(market.covariance - np.diag(model.diagonal))[1][:, 0]
    point, quotes = weights + distance * direction, Quotes(*np.zeros((3, 6)))
    bound = lower_bound(model, choices, limits, 0.0, point, np.zeros(3), quotes)
    assert bound <= weights @ market.covariance @ weights


def is_semidefinite_exactly(covariance, split):
    rows = [[Fraction(entry) + Fraction(split.shift) for entry in row] for row in covariance]
    for place, taken in enumerate(split.diagonal):
        rows[place][place] -= Fraction(taken)
    for place, pivot in enumerate(rows):
        if pivot[place] <= 0:
            return False
        for row in rows[place + 1 :]:
            factor = row[place] / pivot[place]
            row[:] = [entry - factor * above for entry, above in zip(row, pivot, strict=True)]
    return True


@given(seeds, st.integers(0, 4))
def test_every_split_is_sound_in_exact_arithmetic(seed, rounds):
    rng = np.random.default_rng(seed)
    covariance = awkward_market(rng, 7, KINDS[seed % len(KINDS)]).covariance
    assert is_semidefinite_exactly(covariance, split_covariance(covariance, rounds))
    too_large = certified(covariance, 2 * covariance.diagonal(), 0.0)
    assert is_semidefinite_exactly(covariance, too_large)


def test_the_split_of_independent_assets_takes_nearly_all_their_variance():
    variances = np.linspace(1, 4, 20)
    assert split_covariance(np.diag(variances), 4).diagonal == pytest.approx(variances, rel=1e-3)
