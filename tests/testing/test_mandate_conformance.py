"""The conformance check under a mandate, and pymoo's view of one."""

import numpy as np
import pytest

import metaport
from mandates import Statement
from metaport.testing.checks import run_checks
from metaport_pymoo import PortfolioProblem
from support import Projecting, random_market

LIMITS = ("group_weights", "group_counts", "turnover")


def under_a_mandate(kind, plugin):
    return next(each for each in run_checks(kind, plugin) if each.name.startswith("groups"))


def claiming(base, *features):
    return type(base.__name__, (base,), {"honours": base.honours | set(features)})


class Blind(metaport.Optimizer):
    """Proposes the best of many portfolios, as if there were no mandate."""

    looks_inside = True

    def ask(self):
        if self.run.evaluations:
            return None
        problem, weight = self.run.problem, self.run.goal.value
        found = self.repaired(self.run.rng.random((200, problem.n_assets)), problem)
        return found[np.argmin(weight * problem.risk(found) - (1 - weight) * self.gain(found))]

    def repaired(self, candidates, problem):
        return Projecting().repair(candidates, problem.constraints, self.run.rng)

    def gain(self, weights):
        return weights @ self.run.problem.market.mean


class Heedful(Blind):
    def repaired(self, candidates, problem):
        rules = problem.constraints.as_json(problem.market.assets)
        limits = {name: rules[name] for name in rules.keys() - {"cost", "horizon"}}
        return metaport.Repairer(problem.market.assets, **limits)(candidates)

    def gain(self, weights):
        return self.run.problem.expected_return(weights)


@pytest.mark.parametrize(
    ("kind", "base", "feature", "words"),
    [
        *(
            ("repair", Projecting, feature, "returned an infeasible portfolio")
            for feature in LIMITS
        ),
        *(("optimizer", Blind, name, f"honours '{name}', but") for name in (*LIMITS, "costs")),
    ],
)
def test_a_false_claim_is_caught(kind, base, feature, words):
    result = under_a_mandate(kind, claiming(base, feature))
    assert result.status == "failed"
    assert words in result.detail


@pytest.mark.parametrize(
    ("kind", "plugin", "status"),
    [
        ("repair", Projecting, "passed"),
        ("optimizer", Blind, "skipped"),
        ("optimizer", claiming(Heedful, "turnover"), "passed"),
        ("optimizer", claiming(Heedful, *LIMITS, "costs"), "passed"),
    ],
)
def test_a_plugin_that_claims_no_more_than_it_does_is_not_failed(kind, plugin, status):
    assert under_a_mandate(kind, plugin).status == status


class OwnReturn(metaport.MeanVariance):
    def expected_return(self, weights):
        return weights @ self.market.mean


@pytest.mark.parametrize("model", [metaport.MeanVariance, OwnReturn])
def test_pymoos_genes_stand_for_portfolios_within_the_mandate(model):
    market = random_market(9)
    mandate = {
        "k": 4, "floor": 0.05, "cap": 0.5, "group_cap": 0.4, "group_fewest": 1,
        "groups": dict(zip(market.assets, "XYZ" * 3, strict=True)), "max_turnover": 0.3,
        "holdings": dict.fromkeys(market.assets[:4], 0.25), "cost": 0.01, "horizon": 2,
    }  # fmt: skip
    genes, rules = np.random.default_rng(0).random((20, 9)), Statement(market.assets, mandate)
    wrapped = PortfolioProblem(model(market, **mandate))
    scores, weights = wrapped.evaluate(genes, return_values_of=["F", "weights"])
    assert all(map(rules.admits, weights))
    net = weights @ market.mean - 0.005 * abs(weights - rules.owned).sum(axis=1)
    assert -scores[:, 1] == pytest.approx(net)
