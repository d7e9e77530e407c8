"""Whether `exact` ever beats `swap`, on the five markets with other k, floors and caps.

METAPORT_DATA=... python benchmarks/agreement.py
"""

from collections import Counter

import metaport

SETTINGS = (
    {"k": 3, "floor": 0.05, "cap": 0.6},
    {"k": 6, "floor": 0.1, "cap": 0.25},
    {"k": 20, "floor": 0.02, "cap": 0.15},
    {"k": 8, "floor": 0.05, "cap": 0.4, "at_most": True},
)
EXACT = "exact:time_limit=2"

if __name__ == "__main__":
    print("| Market | Points | Proved | `swap` worse |")
    print("|---|---|---|---|")
    for name in ("hangseng", "dax", "ftse", "sp100", "nikkei"):
        counts: Counter[str] = Counter()
        for settings in SETTINGS:
            problem = metaport.MeanVariance(metaport.load_market(name), **settings)
            highest = metaport.solve(problem, risk_weight=0).expected_return
            for goal in (
                {"risk_weight": 0.4},
                {"risk_weight": 0.8},
                {"target_return": 0.85 * highest},
            ):
                ours = metaport.solve(problem, **goal)
                theirs = metaport.solve(problem, optimizer=EXACT, **goal)
                worse = ours.objective > theirs.objective + 1e-12
                counts.update(points=1, proved=theirs.optimal, worse=worse)
        print(
            f"| {name} | {counts['points']} | {counts['proved']} | {counts['worse']} |", flush=True
        )
