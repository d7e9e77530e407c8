"""How near `projection` comes under a mandate, against the nearest portfolio that `branch` proves.

    python benchmarks/nearness.py

With the identity for a covariance and twice the candidate for means, the optimum at a risk weight
of one half is the nearest portfolio.
"""

import numpy as np

import metaport

N_ASSETS, K, CASES = 60, 10, 300
NAMES = [str(place) for place in range(N_ASSETS)]


def mandate_of(kind: str, rng: np.random.Generator) -> dict:
    mandate = {"floor": 0.02, "cap": 0.3, "at_most": bool(rng.random() < 0.3)}
    if kind != "Turnover":
        groups = dict(zip(NAMES, rng.permutation(N_ASSETS) % 6, strict=True))
        mandate |= {"groups": groups, "group_cap": 0.25, "group_floor": {0: 0.15}, "group_most": 3}
    if kind != "Groups":
        owned = zip(rng.choice(NAMES, K, replace=False), rng.dirichlet([5] * K), strict=True)
        mandate |= {"holdings": dict(owned), "max_turnover": rng.uniform(0.2, 0.5)}
    return mandate


def distance_ratios(kind: str, seed: int) -> list[float]:
    """With the search for a nearer set, and without. Empty for an impossible mandate."""
    rng = np.random.default_rng(seed)
    mandate, candidate = mandate_of(kind, rng), rng.dirichlet([rng.choice([0.1, 1])] * N_ASSETS)
    market = metaport.Market(2 * candidate, np.eye(N_ASSETS), assets=NAMES)
    try:
        nearest = metaport.solve(metaport.MeanVariance(market, K, **mandate), risk_weight=0.5)
    except metaport.InputError:
        return []
    if not nearest.optimal:
        raise RuntimeError(f"Case {seed} was not proved.")
    least = np.sqrt(2 * nearest.objective + candidate @ candidate)
    return [
        np.linalg.norm(metaport.repair_weights(candidate, K, method=method, **mandate) - candidate)
        / least
        for method in ("projection", "projection:search=false")
    ]


if __name__ == "__main__":
    print(
        "| Limits | Cases | The nearest | Mean excess | Worst | Without the search: mean | Worst |"
    )
    print("|---" * 7 + "|")
    for limits in ("Groups", "Turnover", "Both"):
        found = list(filter(None, (distance_ratios(limits, seed) for seed in range(CASES))))
        searched, plain = np.transpose(found) - 1
        print(
            f"| {limits} | {len(found)} | {(searched < 1e-9).mean():.0%} | {searched.mean():.3%} | "
            f"{searched.max():.1%} | {plain.mean():.1%} | {plain.max():.0%} |"
        )
