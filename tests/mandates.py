"""Random mandates, and answers under them worked out independently of the code under test."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from support import stationary_point


def random_mandate(rng, names, largest_k):
    """Arguments that may or may not admit a portfolio. Round numbers make limits meet exactly."""
    n_assets, k = len(names), int(rng.integers(1, min(largest_k, len(names)) + 1))
    digits = rng.choice([1, 2, 12])
    size = n_assets if rng.random() < 0.3 else None
    floor = np.round(rng.choice([0, 0.2, 0.7]) * rng.uniform(0.5, 1, size) / k, digits)
    cap = np.round(rng.choice([1.8, 2.5, 50]) * rng.uniform(0.6, 1, size) / k, digits)
    mandate = {
        "k": k,
        "floor": floor,
        "cap": np.clip(cap, floor, 1),
        "at_most": bool(rng.random() < 0.4),
        "hold": list(rng.choice(names, rng.choice([0, 0, 0, 1]))),
    }
    if rng.random() < 0.75:
        labels = rng.choice(["X", "Y", "Z", "W"][: rng.integers(2, 5)], n_assets)
        groups = {n: str(g) for n, g in zip(names, labels, strict=True) if rng.random() < 0.9}
        mandate["groups"] = groups or {names[0]: "X"}
        draws = {
            "group_floor": lambda: round(rng.uniform(0, 0.4), digits),
            "group_cap": lambda: round(rng.uniform(0.25, 0.8), digits),
            "group_fewest": lambda: int(rng.choice([1, 1, 1, 2])),
            "group_most": lambda: int(rng.integers(0, k // 2 + 2)),
        }
        for limit, draw in draws.items():
            if rng.random() < 0.5:
                present = sorted(set(mandate["groups"].values()))
                mandate[limit] = {group: draw() for group in present if rng.random() < 0.6}
    if rng.random() < 0.7:
        owned = rng.choice(names, min(rng.integers(1, k + 3), n_assets), replace=False)
        shares = rng.dirichlet(np.ones(len(owned))) * rng.choice([1, 1, 0.8])
        shares = np.floor(shares * 10.0**digits) / 10.0**digits
        mandate["holdings"] = dict(zip(map(str, owned), shares.tolist(), strict=True))
        if rng.random() < 0.8:
            mandate["max_turnover"] = max(round(rng.uniform(-0.1, 0.7), digits), 0.0)
    return mandate


class Statement:
    """A mandate's rules, stated afresh from its arguments."""

    def __init__(self, names, mandate):
        self.names, self.mandate, n_assets = list(names), mandate, len(names)
        self.floor = np.broadcast_to(mandate["floor"], n_assets)
        self.cap = np.broadcast_to(mandate["cap"], n_assets)
        self.owned = np.array([mandate.get("holdings", {}).get(name, 0.0) for name in names])
        self.turnover = mandate.get("max_turnover")
        self.held = {self.names.index(name) for name in mandate.get("hold", ())}
        self.members = {
            group: np.array([mandate["groups"].get(name) == group for name in names], float)
            for group in sorted(set(mandate.get("groups", {}).values()))
        }

    def limit(self, name, group, default):
        given = self.mandate.get(name, {})
        return given.get(group, default) if isinstance(given, dict) else given

    def weight_limits(self):
        """Rows and their upper ends."""
        for group, members in self.members.items():
            if (cap := self.limit("group_cap", group, 1)) < 1:
                yield members, cap
            if floor := self.limit("group_floor", group, 0):
                yield -members, -floor

    def has_right_counts(self, chosen):
        k = self.mandate["k"]
        return (
            self.held <= set(chosen)
            and (1 if self.mandate.get("at_most") else k) <= len(chosen) <= k
            and all(
                self.limit("group_fewest", group, 0)
                <= members[list(chosen)].sum()
                <= self.limit("group_most", group, k)
                for group, members in self.members.items()
            )
        )

    def sets(self):
        every = range(len(self.names))
        sets = (s for size in range(1, self.mandate["k"] + 1) for s in combinations(every, size))
        return map(list, filter(self.has_right_counts, sets))

    def meets_weight_limits(self, weights, chosen, slack):
        sold = np.maximum(self.owned - weights, 0).sum()
        return (
            abs(weights.sum() - 1) <= slack
            and (weights[chosen] >= self.floor[chosen] - slack).all()
            and (weights[chosen] <= self.cap[chosen] + slack).all()
            and all(row @ weights <= end + slack for row, end in self.weight_limits())
            and (self.turnover is None or sold <= self.turnover + slack)
        )

    def admits(self, weights):
        """An asset with a floor of 0 may count as chosen without any weight."""
        chosen = sorted({*np.flatnonzero(weights).tolist(), *self.held})
        spare = [i for i in range(len(weights)) if i not in chosen and self.floor[i] == 0]
        sizes = range(self.mandate["k"] - len(chosen) + 1)
        fillings = (more for size in sizes for more in combinations(spare, size))
        return self.meets_weight_limits(weights, chosen, 1e-12) and any(
            self.has_right_counts([*chosen, *more]) for more in fillings
        )

    def least_turnover(self):
        """Over every set, by a linear programme in the weights and the amounts sold."""
        n_assets, least = len(self.names), np.inf
        limits = [([*row, *0 * row], end) for row, end in self.weight_limits()]
        limits += zip(-np.tile(np.eye(n_assets), 2), -self.owned, strict=True)
        rows, ends = zip(*limits, strict=True)
        is_weight = np.repeat([1.0, 0.0], n_assets)
        for chosen in self.sets():
            if self.floor[chosen].sum() < 1 + 1e-9 and self.cap[chosen].sum() > 1 - 1e-9:
                bounds = [(0, 0)] * n_assets + [(0, 1)] * n_assets
                for asset in chosen:
                    bounds[asset] = self.floor[asset], self.cap[asset]
                found = linprog(1 - is_weight, rows, ends, [is_weight], [1], bounds)
                least = min(least, found.fun if found.success else np.inf)
        return least

    def faces(self, chosen):
        """Each way to put the assets at a corner or between two, and to make limits bind.

        Gives the fixed weights, the free assets, which of those are being sold, and the equations.
        """
        n_assets, limits = len(self.names), list(self.weight_limits())
        states = [
            [
                *{(weight, 0) for weight in (low, high, min(max(owned, low), high))},
                *[(0.0, -1)] * bool(low < owned),
                *[(0.0, 1)] * bool(owned < high),
            ]
            for low, high, owned in zip(
                self.floor[chosen], self.cap[chosen], self.owned[chosen], strict=True
            )
        ]
        for state in product(*states):
            fixed, sides = np.zeros((2, n_assets))
            fixed[chosen], sides[chosen] = np.transpose(state)
            free, selling = np.flatnonzero(sides), (sides < 0).astype(float)
            optional = [limit for limit in limits if limit[0][free].any()]
            if self.turnover is not None and selling.any():
                sold = np.maximum(self.owned - fixed, 0)[sides <= 0].sum()
                optional.append((selling, sold - self.turnover))
            for size in range(max(len(free), 1)):
                for binding in combinations(optional, size):
                    rows, ends = zip((np.ones(n_assets), 1.0), *binding, strict=True)
                    yield fixed, free, selling, rows, np.array(ends)

    def nearest(self, values, sets=None):
        """The least squared distance from `values`."""
        identity = np.eye(len(values))
        return min(
            ((weights - values) ** 2).sum()
            for chosen in sets or self.sets()
            for fixed, free, _, *equations in self.faces(chosen)
            for weights in [stationary_point(identity, 2 * values, fixed, free, *equations)]
            if self.meets_weight_limits(weights, chosen, 1e-11)
        )

    def best(self, market, goals):
        """Each goal's least objective. A face's own frontier is safest + slope·direction."""
        covariance, least = market.covariance, np.full(len(goals), np.inf)
        rate = self.mandate.get("cost", 0) / self.mandate.get("horizon", 1)

        def figures(weights):
            net = market.mean @ weights - rate * abs(weights - self.owned).sum()
            return weights @ covariance @ weights, net

        for chosen in self.sets():
            for fixed, free, selling, rows, ends in self.faces(chosen):
                gains = market.mean + rate * (2 * selling - 1)
                safest = stationary_point(covariance, 0 * gains, fixed, free, rows, ends)
                if abs(np.array(rows) @ safest - ends).max() > 1e-11:
                    continue
                direction = stationary_point(covariance, gains, fixed, free, rows, ends) - safest
                is_free = np.isin(np.arange(len(gains)), free)
                traded = np.where(
                    is_free, (1 - 2 * selling) * (safest - self.owned), abs(safest - self.owned)
                )
                start = safest @ covariance @ safest, market.mean @ safest - rate * traded.sum()
                for place, goal in enumerate(goals):
                    for slope in _slopes(goal, *start, rise=direction @ gains):
                        weights = safest + slope * direction
                        if self.meets_weight_limits(weights, chosen, 1e-11):
                            least[place] = min(least[place], _objective(goal, *figures(weights)))
        return least


def _slopes(goal, variance, gain, rise):
    """Along a face's frontier the return grows by rise·slope, and the variance by rise·slope²/2."""
    yield 0.0
    if rise < 1e-16:
        return
    if goal.kind == "risk_weight" and goal.value:
        yield (1 - goal.value) / goal.value
    if goal.kind == "target_return":
        yield (goal.value - gain) / rise
    if goal.kind == "max_sharpe" and gain > goal.value:
        yield 2 * variance / (gain - goal.value)
    if goal.kind == "max_volatility" and goal.value**2 > variance:
        yield np.sqrt(2 * (goal.value**2 - variance) / rise)


def _objective(goal, variance, gain):
    if goal.kind == "risk_weight":
        return goal.value * variance - (1 - goal.value) * gain
    if goal.kind == "target_return":
        return variance if gain >= goal.value - 1e-14 else np.inf
    if goal.kind == "max_sharpe":
        return (goal.value - gain) / np.sqrt(variance)
    return -gain if variance <= goal.value**2 * (1 + 1e-11) else np.inf
