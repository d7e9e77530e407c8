from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import metaport
from metaport_cvar import MeanCvar
from support import random_market

DEMO = metaport.load_market("demo")


@pytest.mark.parametrize("level", [0, 0.9, 0.93, 0.95, 0.999])
def test_cvar_equals_rockafellar_and_uryasevs_linear_programme(level):
    weights = np.random.default_rng(0).dirichlet(np.ones(60))
    losses = -DEMO.returns @ weights
    periods = len(losses)
    solved = linprog(
        [1, *[1 / ((1 - level) * periods)] * periods],
        A_ub=-np.column_stack([np.ones(periods), np.eye(periods)]),
        b_ub=-losses,
        bounds=[(-1, 1)] + [(0, None)] * periods,
    )
    assert MeanCvar(DEMO, level=level).risk(weights[None]) == pytest.approx([solved.fun])


@pytest.mark.parametrize("optimizer", ["pbil", "ga", "pso", "tabu", "annealing", "pymoo-nsga2"])
def test_optimizers_that_only_ask_and_tell_run_unchanged(cli, optimizer):
    ran = cli(f"frontier --problem cvar:level=0.9 -o {optimizer} --points 2 --budget 1500 --json")
    boldest, safest = ran.json["portfolios"]
    assert safest["objective"] == safest["risk"] < boldest["risk"]
    assert safest["variance"] < safest["risk"] / 10


@pytest.mark.parametrize("choice", ["-o hopfield", "-o ga --evaluator compiled"])
def test_whatever_needs_a_covariance_refuses_with_the_reason(cli, choice):
    ran = cli("frontier --problem cvar", choice)
    assert (ran.status, "risk is CVaR" in ran.err) == (2, True)


def test_a_market_without_history_is_refused():
    with pytest.raises(metaport.InputError, match="needs a return history"):
        MeanCvar(random_market(12))


@pytest.mark.parametrize("name", ["cvar", "var"])
def test_a_users_own_market_needs_only_what_the_core_asks_of_one(name):
    fields = ("name", "assets", "mean", "covariance", "returns", "has_mean", "periods_per_year")
    own = SimpleNamespace(**{field: getattr(DEMO, field) for field in fields})
    weights = np.full((1, 60), 1 / 60)
    risks = [metaport.build_problem(name, market).risk(weights) for market in (own, DEMO)]
    assert risks[0] == risks[1]
