"""How often `swap` falls short of `branch`, on the five markets and on generated ones.

METAPORT_DATA=... python benchmarks/agreement.py
"""

from collections.abc import Iterator

import numpy as np

import metaport
from metaport import Goal, Market, MeanVariance

Cases = Iterator[tuple[MeanVariance, Goal]]
MARKETS = ("hangseng", "dax", "ftse", "sp100", "nikkei")


def on_the_markets(settings: list[dict], risk_weights: list[float], targets: list[float]) -> Cases:
    """A target is a share of the way from the return at least risk to the highest."""
    for name in MARKETS:
        for each in settings:
            problem = MeanVariance(metaport.load_market(name), **each)
            low, high = (
                metaport.frontier(problem, "swap", points=2).to_frame().expected_return[::-1]
            )
            yield from ((problem, Goal("risk_weight", weight)) for weight in risk_weights)
            yield from ((problem, Goal("target_return", low + t * (high - low))) for t in targets)


def ordinary() -> Cases:
    settings = [
        {"k": 3, "floor": 0.05, "cap": 0.6},
        {"k": 6, "floor": 0.1, "cap": 0.25},
        {"k": 20, "floor": 0.02, "cap": 0.15},
        {"k": 8, "floor": 0.05, "cap": 0.4, "at_most": True},
    ]
    return on_the_markets(settings, [0.4, 0.8, 0.95, 1.0], [0.1, 0.3, 0.6, 0.85])


def equal_weights() -> Cases:
    settings = [
        {"k": k, "floor": (1 - room) / k, "cap": (1 + room) / k}
        for k in (5, 10)
        for room in (0, 0.05)
    ]
    return on_the_markets(settings, [], np.linspace(0.05, 0.95, 12).tolist())


def large_floors() -> Cases:
    """Markets made as Frangioni and Gentile's are, with any number of assets held."""
    for seed in range(100):
        rng = np.random.default_rng(seed)
        size = int(rng.choice([50, 100, 200]))
        noise = np.triu(rng.integers(1, 11, (size, size)), 1)
        own = rng.uniform(1, 2, size) * size * rng.choice([2.5, 10])
        market = Market(rng.uniform(0.002, 0.01, size), noise + noise.T + np.diag(own))
        floor, cap = rng.uniform(0.075, 0.125, size), rng.uniform(0.375, 0.425, size)
        problem = MeanVariance(market, size, floor=floor, cap=cap, at_most=True)
        yield problem, Goal("target_return", rng.uniform(0.002, 0.009))


if __name__ == "__main__":
    print("| Problems | Points | Proved | `swap` worse | At worst |")
    print("|---|---|---|---|---|")
    for cases in (ordinary, equal_weights, large_floors):
        excesses, proved = [], 0
        for problem, goal in cases():
            ours = metaport.solve(problem, goal=goal, optimizer="swap")
            best = metaport.solve(problem, goal=goal, optimizer="branch:effort=5")
            excesses.append((ours.objective - best.objective) / abs(best.objective))
            proved += best.optimal
        print(
            f"| {cases.__name__.replace('_', ' ').capitalize()} | {len(excesses)} | {proved} | "
            f"{sum(excess > 1e-9 for excess in excesses)} | {max(excesses):.2%} |",
            flush=True,
        )
