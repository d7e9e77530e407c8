import numpy as np
import pytest

import metaport
from metaport.core.registry import registry
from support import dense, is_feasible, optima, random_market

REPAIRS = ["projection", "two-step", "cura", "chang"]
OPTIMIZERS = sorted(e.name for e in registry().entries if e.kind == "optimizer")


class Counting(metaport.Evaluator):
    def __init__(self):
        self.seen = []

    def evaluate(self, problem, weights):
        self.seen += list(weights)
        return problem.risk(weights), problem.expected_return(weights)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_every_optimizer_runs_with_every_repair_and_evaluator(problem, optimizer):
    market = problem.market
    for repair in REPAIRS:
        for evaluator in ("compiled", "numpy"):
            best = metaport.solve(
                problem, risk_weight=0.7, optimizer=optimizer, budget=250,
                repair=repair, evaluator=evaluator,
            )  # fmt: skip
            weights = dense(best, market)
            assert is_feasible(weights, 4, 0.05, 0.6)
            true = 0.7 * weights @ market.covariance @ weights - 0.3 * weights @ market.mean
            assert best.objective == pytest.approx(true, abs=1e-15)


@pytest.mark.parametrize("budget", [1, 299, 1000])
@pytest.mark.parametrize(
    "name", ["pbil:population", "ga:population", "pso:population", "random:batch"]
)
def test_exactly_the_budget_is_evaluated_and_the_best_is_kept(problem, name, budget):
    counting = Counting()
    best = metaport.solve(
        problem, risk_weight=1, optimizer=f"{name}=300", budget=budget, evaluator=counting
    )
    assert len(counting.seen) == best.evaluations == budget
    risks = problem.risk(np.array(counting.seen))
    assert best.variance == pytest.approx(risks.min())
    record_lows = np.flatnonzero(risks < np.minimum.accumulate([np.inf, *risks[:-1]]) - 1e-15)
    assert set(record_lows + 1) <= set(best.improvements["evaluation"])
    assert (np.diff(best.improvements["objective"]) < 0).all()


@pytest.mark.parametrize("optimizer", ["pbil", "ga", "pso", "random"])
def test_a_run_in_lockstep_equals_the_same_run_alone(problem, optimizer):
    together = metaport.frontier(problem, optimizer, points=7, budget=700, seed=3)[0]
    alone = metaport.solve(problem, risk_weight=0, optimizer=optimizer, budget=700, seed=3)
    assert together.weights == alone.weights
    assert (together.improvements == alone.improvements).all()


def test_plain_runs_with_uneven_batches_each_get_their_own_rows_and_budget(problem):
    def uneven(run):
        while run.risk_weight < 1 or run.evaluations < 10:
            size = run.rng.integers(1, 9)
            scored = yield run.rng.random((size, run.n_assets))
            assert len(scored.weights) == size
            own = run.risk_weight * scored.risk - (1 - run.risk_weight) * scored.expected_return
            np.testing.assert_allclose(scored.objective, own)

    used = [p.evaluations for p in metaport.frontier(problem, uneven, points=13, budget=50)]
    assert used[:-1] == [50] * 12
    assert 10 <= used[-1] < 18


@pytest.mark.parametrize("optimizer", ["pbil", "ga", "pso"])
@pytest.mark.parametrize("repair", [None, "projection"])
def test_k_equal_to_n_without_a_floor_is_markowitz(optimizer, repair):
    variances = np.linspace(1, 4, 26)
    market = metaport.Market(np.zeros(26), np.diag(variances))
    problem = metaport.MeanVariance(market, k=26, floor=0)
    best = metaport.solve(problem, risk_weight=1, optimizer=optimizer, repair=repair)
    assert best.variance == pytest.approx(1 / (1 / variances).sum(), rel=0.25)
    assert best.variance < 0.8 * best.improvements["risk"][0]


def test_different_seeds_differ():
    problem = metaport.MeanVariance(random_market(30), k=5)
    found = {
        metaport.solve(problem, risk_weight=1, optimizer="ga", budget=200, seed=s).objective
        for s in range(5)
    }
    assert len(found) == 5


def test_the_papers_protocol_on_hang_seng(data, orlib):
    problem = metaport.MeanVariance(metaport.load_market("hangseng"), k=10)
    study = metaport.compare(problem, trials=3, jobs=1)
    summary = study.summary().set_index("optimizer")
    best = optima(data, "hangseng")["objective"]
    for name in ("pbil", "ga"):
        assert 1.09 <= summary.mean_pe[name] <= 1.12
        assert 1.21 <= summary.median_pe[name] <= 1.23
    assert summary.mean_objective["pso"] - best.mean() < 2e-6
    for run in study.runs:
        found = study.frontier(run["optimizer"], run["trial"])
        assert run["evaluations"] == 50 * 31_000
        assert (np.array([portfolio.objective for portfolio in found]) >= best - 1e-13).all()
