import sys

import pytest

import metaport
from metaport import MeanVariance, solve
from support import brute_force, four_goals, optima, random_market, random_problem


@pytest.mark.parametrize("seed", range(8))
def test_it_proves_the_brute_force_optimum_from_a_poor_start(seed):
    problem = random_problem(seed, n_assets=7, largest_k=3)
    for goal in four_goals(problem, seed):
        start = "random" if goal.kind == "risk_weight" else "swap"
        found = solve(problem, goal=goal, optimizer=f"exact:warm_start={start}")
        assert found.objective == pytest.approx(brute_force(problem, goal), rel=1e-7, abs=1e-14)
        assert (found.optimal, found.gap) == (True, 0)


def test_scip_improves_on_a_poor_start_for_every_goal():
    metaport.register(
        lambda run: None if run.evaluations else run.problem.market.mean + 1, "greedy"
    )
    problem = MeanVariance(random_market(9, seed=3), k=3, floor=0.1)
    for goal in ({"min_risk": True}, {"target_return": 0.005}, {}):
        best = solve(problem, **goal).objective
        assert solve(problem, optimizer="greedy", **goal).objective > best + 1e-6
        found = solve(problem, optimizer="exact:warm_start=greedy", **goal)
        assert (found.objective, found.optimal) == (pytest.approx(best), True)


def test_the_sharpe_ratio_is_proved_with_a_singular_covariance():
    problem = MeanVariance(random_market(12, seed=1, periods=5), k=2, floor=0.1)
    found = solve(problem, optimizer="exact")
    assert (found.objective, found.optimal) == (pytest.approx(solve(problem).objective), True)


@pytest.mark.parametrize(
    ("market", "settings", "risk_weight"),
    [
        ("hangseng", {"k": 5, "floor": 0.1, "cap": 0.3}, 0.95),
        ("dax", {"k": 4, "floor": 0.05, "cap": 0.4}, 0.6),
        ("ftse", {"k": 15, "floor": 0.02, "cap": 0.2}, 0.6),
    ],
)
def test_swap_and_branch_agree_with_it_on_other_settings(orlib, market, settings, risk_weight):
    problem = MeanVariance(metaport.load_market(market), **settings)
    proved = solve(problem, risk_weight=risk_weight, optimizer="exact")
    assert proved.optimal
    for optimizer in ("swap", "branch"):
        found = solve(problem, risk_weight=risk_weight, optimizer=optimizer)
        assert found.objective == pytest.approx(proved.objective)


@pytest.mark.parametrize("seconds", [0, 0.5])
def test_at_its_time_limit_it_gives_a_gap_and_never_says_optimal(data, orlib, cli, seconds):
    command = f"solve sp100 --min-risk -o exact:time_limit={seconds}"
    found = cli(command, "--json").json
    assert found["bound"] < optima(data, "sp100")["objective"][-1] <= found["objective"] + 1e-15
    assert (found["optimal"], found["gap"] > 0, len(found["weights"])) == (False, True, 10)
    assert "optimal" not in cli(command).out


def test_a_study_says_whether_its_reference_is_proved(problem):
    settings = {"trials": 1, "points": 3, "budget": 50, "jobs": 1}
    proved = metaport.compare(problem, ["ga", "swap"], reference="exact", **settings).summary()
    assert proved.reference.tolist() == ["proved"] * 2
    assert proved.set_index("optimizer").hit_rate["swap"] == 1
    unproved = metaport.compare(problem, "ga", reference="swap", **settings)
    assert "not proved" in str(unproved)
    assert unproved.summary().mean_gap[0] == pytest.approx(proved.mean_gap[1])


def test_without_the_extra_one_message_names_the_command_and_all_else_works(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    ran = cli("solve -o exact")
    assert (ran.status, "pip install" in ran.err) == (2, True)
    assert cli("solve").status == cli("plugins").status == 0
