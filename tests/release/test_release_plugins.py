"""Plugins as strangers wrote them against 0.1.0, from public names. They must run unedited."""

import runpy
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from release_surface import HERE
from scipy import stats

import metaport
from metaport import testing, tuned
from support import brute_force, dense, is_feasible, random_market

HALF = metaport.Goal("risk_weight", 0.5)


@pytest.fixture
def small():
    return metaport.MeanVariance(random_market(6), k=3, floor=0.05, cap=0.6)


def objective(market, weights, risk_weight=0.5):
    variance = np.einsum("...i,ij,...j", weights, market.covariance, weights)
    return risk_weight * variance - (1 - risk_weight) * weights @ market.mean


@dataclass
class Sampler(metaport.Optimizer):
    default_repair = "two-step"

    batch: int = 10

    def start(self):
        self.shape = (self.batch, self.run.n_assets)

    def ask(self):
        return self.run.rng.random(self.shape)


def test_a_plain_optimizer_is_told_true_scores_and_its_best_is_kept(small):
    told = []

    @metaport.register(name="listener")
    class Listener(Sampler):
        def tell(self, scored):
            run = self.run
            assert (run.k, run.budget, run.risk_weight, run.goal) == (3, 23, 0.5, HALF)
            told.append((np.array(scored.weights), np.array(scored.objective), run.evaluations))

    best = metaport.solve(small, goal=HALF, optimizer="listener:batch=4", budget=23)
    weights, scores, counts = map(np.array, zip(*told, strict=True))
    assert counts.tolist() == [4, 8, 12, 16, 20]  # The batch that was cut short is not told.
    assert all(is_feasible(row, 3, 0.05, 0.6) for row in weights.reshape(-1, 6))
    assert scores == pytest.approx(objective(small.market, weights))
    assert best.objective == pytest.approx(objective(small.market, dense(best, small.market)))
    assert best.objective <= scores.min() and best.evaluations == 23


def test_a_generator_receives_its_scores_and_climbs_to_the_optimum(small):
    def climb(run, step=0.05):
        best = yield run.rng.random(run.n_assets)
        while True:
            tried = yield best.weights + run.rng.normal(0, step, run.n_assets)
            best = tried if tried.objective < best.objective else best

    metaport.register(climb)
    best = metaport.solve(small, risk_weight=0, optimizer="climb:step=0.3", budget=500)
    top = np.sort(small.market.mean)[-3:]
    assert best.expected_return == pytest.approx(top @ [0.05, 0.35, 0.6])


def test_a_function_that_returns_candidates_is_an_optimizer(small):
    fixed = np.array([0.2, 0, 0.3, 0, 0.5, 0])
    best = metaport.solve(small, goal=HALF, optimizer=lambda run: fixed, budget=3)
    assert best.weights == pytest.approx({"1": 0.2, "3": 0.3, "5": 0.5})


@pytest.fixture(scope="module")
def tuned_plugin(tmp_path_factory):
    """From a copy, since Numba's cache would keep steps compiled from an earlier metaport."""
    copy = shutil.copy(HERE / "tuned_plugin.py", tmp_path_factory.mktemp("plugin"))
    return runpy.run_path(copy)


def test_a_tuned_optimizer_finds_and_proves_the_optimum(tuned_plugin, small):
    metaport.register(tuned_plugin["EverySet"])
    curve = metaport.frontier(small, "every-set:samples=3", points=3)
    optima = [brute_force(small, metaport.Goal("risk_weight", w)) for w in (0, 0.5, 1)]
    assert [each.objective for each in curve] == pytest.approx(optima)
    assert [each.bound for each in curve] == pytest.approx(optima)
    assert [(each.optimal, each.evaluations) for each in curve] == [(True, 4)] * 3
    with pytest.raises(metaport.InputError, match="risk weight"):
        metaport.solve(small, max_sharpe=True, optimizer="every-set")
    with pytest.raises(metaport.InputError, match="cannot honour"):
        metaport.frontier(metaport.MeanVariance(small.market, 3, at_most=True), "every-set")


def splitmix64(state):
    while True:
        bits = state = (state + 0x9E3779B97F4A7C15) % 2**64
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ bits >> shift) * factor % 2**64
        yield bits ^ bits >> 31


def test_a_kernel_draws_splitmix64_from_its_own_stream(tuned_plugin):
    streams, units, gaussians = np.array([5, 42], dtype=np.uint64), np.empty(4), np.empty(5000)
    first = tuned_plugin["draw"](streams, 1, units, gaussians)
    source = splitmix64(42)
    bits = next(source)
    unit, below, *filled = ((next(source) >> 11) / 2**53 for _ in range(6))
    assert first == (bits, unit, int(1000 * below))
    assert units.tolist() == filled
    assert stats.kstest(gaussians, "norm").pvalue > 0.01
    assert streams[0] == 5


def test_the_goal_table_and_batches_keep_their_layout(small):
    goals = [HALF, metaport.Goal("target_return", 0.001), metaport.Goal("max_sharpe", 0.002)]
    table = tuned.goal_table(small, goals)
    kinds = [tuned.RISK_WEIGHT, tuned.TARGET_RETURN, tuned.MAX_SHARPE]
    assert table[:, :2].T.tolist() == [kinds, [0.5, 0.001, 0.002]]
    found = [tuned.objective_of(table, run, 0.04, 0.01) for run in range(3)]
    assert found == pytest.approx([0.015, 0.04, -0.04])
    batch = tuned.random_portfolios(tuned.Block(small, goals, 10, 0), 2)
    assert [array.dtype for array in batch] == [np.uint32, np.int64, np.uint32, np.float64]
    assert batch.runs.tolist() == [0, 0, 1, 1, 2, 2]
    rows = batch.to_dense(6)
    assert (rows > 0).sum(axis=1).tolist() == [3] * 6
    assert (tuned.Batch.from_dense(batch.runs, rows).take(slice(2)).to_dense(6) == rows[:2]).all()


class EqualWeights(metaport.Repair):
    honours = frozenset()

    def repair(self, candidates, constraints, rng):
        ranks = np.argsort(np.argsort(-candidates, axis=1), axis=1)
        return (ranks < constraints.k) / constraints.k


def test_a_repair_decides_the_weights(small):
    metaport.register(EqualWeights)
    best = metaport.solve(small, goal=HALF, optimizer=Sampler, repair="equal-weights", budget=300)
    thirds = metaport.MeanVariance(small.market, 3, floor=1 / 3, cap=1 / 3)
    assert best.objective == pytest.approx(brute_force(thirds, HALF))
    assert metaport.repair_weights([3, 1, 2], 2, method=EqualWeights).tolist() == [0.5, 0, 0.5]


def test_an_evaluator_scores_every_portfolio(small):
    rows = []

    class Cholesky(metaport.Evaluator):
        needs_covariance = True

        def evaluate(self, problem, weights):
            rows.append(len(weights))
            factor = np.linalg.cholesky(problem.covariance)
            return ((weights @ factor) ** 2).sum(axis=1), weights @ problem.market.mean

    best = metaport.solve(small, goal=HALF, optimizer=Sampler, evaluator=Cholesky, budget=25)
    assert sum(rows) == 25
    assert best.objective == pytest.approx(objective(small.market, dense(best, small.market)))
    testing.check_evaluator(Cholesky)


class Shortfall(metaport.Problem):
    risk_name = "shortfall"

    def __init__(self, market, k=None, *, below=0.0, **constraints):
        super().__init__(market, k, **constraints)
        self.below = below

    def risk(self, weights):
        return np.maximum(self.below - weights @ self.market.returns.T, 0).mean(axis=1)


def test_a_problem_with_its_own_parameters_works_by_name(cli):
    metaport.register(Shortfall)
    found = cli("solve --problem shortfall:below=0.01 -k 3 --hold BANK0 --cap 0.5 --min-risk",
                "--budget 100 --json").json  # fmt: skip
    market = metaport.load_market("demo")
    weights = np.array([found["weights"].get(asset, 0) for asset in market.assets])
    assert is_feasible(weights, 3, 0.01, 0.5, held=[0])
    losses = [max(0.01 - week @ weights, 0) for week in market.returns]
    assert found["risk"] == pytest.approx(np.mean(losses))


class Uncorrelated(metaport.Problem):
    @property
    def covariance(self):
        return np.diag(self.market.covariance.diagonal())

    def risk(self, weights):
        return weights**2 @ self.market.covariance.diagonal()


@pytest.mark.parametrize("n_assets", [6, 30])  # Few sets may be enumerated, and many searched.
def test_the_default_optimizer_uses_a_problems_own_covariance(n_assets):
    market = random_market(n_assets)
    best = metaport.solve(Uncorrelated(market, 4), min_risk=True)
    precision = 1 / market.covariance.diagonal()
    precision[np.argsort(precision)[:-4]] = 0
    assert dense(best, market) == pytest.approx(precision / precision.sum())
    assert best.risk == pytest.approx(1 / precision.sum())


def test_these_plugins_conform():
    # The kit raises on a failed check, and must not come to demand more of them.
    assert testing.check_optimizer(Sampler) is None
    assert testing.check_problem(Shortfall) is None


def test_the_registering_hooks_offer_names(small):
    class Offers:
        @metaport.hookimpl
        def metaport_optimizers(self):
            return {"offered": Sampler}

        @metaport.hookimpl
        def metaport_repairs(self):
            return {"offered": EqualWeights}

        @metaport.hookimpl
        def metaport_evaluators(self):
            return {"offered": Direct}

        @metaport.hookimpl
        def metaport_problems(self):
            return {"offered": "metaport_cvar:MeanCvar"}

    class Direct(metaport.Evaluator):
        def evaluate(self, problem, weights):
            return problem.risk(weights), problem.expected_return(weights)

    metaport.register(Offers())
    names = dict.fromkeys(["optimizer", "repair", "evaluator"], "offered")
    best = metaport.solve(small, goal=HALF, budget=10, **names)
    assert list(best.weights.values()) == pytest.approx([1 / 3] * 3)
    testing.check_problem("offered")


def test_the_observing_hooks_get_their_arguments(small):
    started, finished = [], []

    class Logbook:
        @metaport.hookimpl
        def metaport_runs_started(self, problem, optimizer, goals, seed):
            started.append((problem, optimizer, list(goals), seed))

        @metaport.hookimpl
        def metaport_run_finished(self, problem, optimizer, portfolio):
            finished.append((problem, optimizer, portfolio))

    metaport.register(Logbook())
    ends = [metaport.Goal("risk_weight", 0), metaport.Goal("risk_weight", 1)]
    best = metaport.solve(small, goal=HALF, optimizer=Sampler, budget=10, seed=3)
    study = metaport.compare(small, Sampler, trials=1, points=2, budget=10, jobs=1)
    assert started == [
        (small, "sampler", [HALF], 3),
        (small, "sampler", ends, study.runs[0]["seed"]),
    ]
    assert finished == [(small, "sampler", each) for each in (best, *study.frontier("sampler"))]
