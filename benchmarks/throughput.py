"""Evaluations a second on one core, against pymoo's GA and mealpy, with k = 10.

    METAPORT_DATA=... python benchmarks/throughput.py

Contestants take turns in several rounds, and each ratio is the median of the rounds' ratios, so
that a machine whose speed drifts is fair to all.
"""

import argparse
import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

import metaport
from metaport.problems.evaluators import CompiledEvaluator
from metaport.tuned import Block, random_portfolios

K, FLOOR, RISK_WEIGHT = 10, 0.01, 0.5


def objective(market: metaport.Market, genes: np.ndarray) -> np.ndarray:
    """Vectorised NumPy, over the K largest genes of each row."""
    assets = np.argpartition(-genes, K - 1, axis=1)[:, :K]
    shares = np.take_along_axis(genes, assets, axis=1)
    weights = FLOOR + (1 - K * FLOOR) * shares / shares.sum(axis=1, keepdims=True)
    covariance = market.covariance[assets[:, :, None], assets[:, None, :]]
    variance = np.einsum("ri,rij,rj->r", weights, covariance, weights)
    return RISK_WEIGHT * variance - (1 - RISK_WEIGHT) * (weights * market.mean[assets]).sum(axis=1)


def pymoo_ga(problem: metaport.Problem) -> int:
    class Genes(Problem):
        def _evaluate(self, genes: np.ndarray, out: dict, **_: object) -> None:
            out["F"] = objective(problem.market, genes)

    target = Genes(n_var=problem.n_assets, n_obj=1, xl=0.0, xu=1.0)
    result = minimize(
        target, GA(pop_size=100, eliminate_duplicates=False), ("n_eval", 20_000), seed=1
    )
    return result.algorithm.evaluator.n_eval


def with_mealpy(name: str) -> Callable[[metaport.Problem], int]:
    def run(problem: metaport.Problem) -> int:
        import mealpy

        calls = 0

        def score(genes: np.ndarray) -> float:
            nonlocal calls
            calls += 1
            return objective(problem.market, genes[None])[0]

        bounds = mealpy.FloatVar(lb=[1e-9] * problem.n_assets, ub=[1.0] * problem.n_assets)
        model = {"GA": mealpy.GA.BaseGA, "PSO": mealpy.PSO.OriginalPSO}[name](
            epoch=40, pop_size=100
        )
        model.solve({"obj_func": score, "bounds": bounds, "minmax": "min", "log_to": None}, seed=1)
        return calls

    return run


def plain_plugin(run: metaport.Run) -> np.ndarray:
    """100 dense candidates a step, which leaves the choice of assets to the repair."""
    return run.rng.random((100, run.n_assets))


def with_metaport(optimizer: object, budget: int) -> Callable[[metaport.Problem], int]:
    return lambda problem: sum(
        p.evaluations for p in metaport.frontier(problem, optimizer, budget=budget)
    )


def under_a_mandate(
    plain: metaport.Problem, optimizer: str, budget: int
) -> Callable[[metaport.Problem], int]:
    """pymoo's run stays as it is, though a mandate could only slow it."""
    assets = plain.market.assets
    problem = plain.with_constraints(
        groups={asset: place % 6 for place, asset in enumerate(assets)}, group_cap=0.25,
        group_floor={0: 0.1}, group_most=3,
        holdings=dict.fromkeys(assets[:K], 1 / K), max_turnover=0.3,
    )  # fmt: skip
    metaport.frontier(problem, optimizer, points=2, budget=1500)  # Compiles it.
    return lambda _: with_metaport(optimizer, budget)(problem)


def evaluation_alone(problem: metaport.Problem) -> int:
    portfolios = random_portfolios(Block(problem, [metaport.Goal("risk_weight", 1)], 1, 0), 1000)
    evaluate = CompiledEvaluator().lockstep(problem)
    for _ in range(1000):
        evaluate(portfolios)
    return 1000 * 1000


def microseconds_each(
    contestant: Callable[[metaport.Problem], int], problem: metaport.Problem
) -> float:
    started = time.perf_counter()
    evaluations = contestant(problem)
    return 1e6 * (time.perf_counter() - started) / evaluations


def race(name: str, rounds: int, budget: int) -> None:
    problem = metaport.MeanVariance(metaport.load_market(name), k=K, floor=FLOOR)
    contestants = {"pymoo GA": pymoo_ga}
    if find_spec("mealpy"):
        contestants |= {f"mealpy {each}": with_mealpy(each) for each in ("GA", "PSO")}
    for optimizer in ("ga", "tabu", "annealing", "pbil", "pso"):
        metaport.frontier(problem, optimizer, points=2, budget=1500)  # Compiles it.
        contestants[optimizer] = with_metaport(optimizer, budget)
    for optimizer in ("ga", "pbil"):
        contestants[f"{optimizer} under a mandate"] = under_a_mandate(problem, optimizer, budget)
    metaport.frontier(problem, plain_plugin, points=2, budget=1)
    contestants["plain plugin"] = with_metaport(plain_plugin, budget // 10)
    contestants["evaluation alone"] = evaluation_alone
    costs = np.array(
        [[microseconds_each(each, problem) for each in contestants.values()] for _ in range(rounds)]
    )
    ratios, shares = (np.median(costs[:, [column]] / costs, axis=0) for column in (0, -1))
    print(f"\n| {name} | µs an evaluation | Against pymoo's GA | Share that is evaluation |")
    print("|---|---|---|---|")
    for label, cost, ratio, share in zip(
        contestants, np.median(costs, axis=0), ratios, shares, strict=True
    ):
        ours = not label.startswith(("pymoo", "mealpy"))
        print(
            f"| {label} | {cost:.3g} | {ratio:.3g}× | {f'{share:.0%}' if ours else ''} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markets", nargs="*", default=["dax", "nikkei"])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=30_000, help="evaluations a point, of 50")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for market_name in arguments.markets:
            race(market_name, arguments.rounds, arguments.budget)
