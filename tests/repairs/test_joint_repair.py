"""The repair under limits on groups and turnover, against the rules stated afresh."""

import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mandates import Statement, random_mandate
from metaport import InputError, Repairer, repair_weights
from metaport.core.constraints import joint
from metaport.core.constraints.joint.fit import JointRules, Tally, tally_set
from metaport.repairs.joint.bracketing import find_surely
from metaport.repairs.joint.shifts import Projection
from metaport.repairs.joint.weights import project_weights

seeds = st.integers(0, 2**32)
numbers = st.one_of(
    st.just(0.0), st.floats(-1, 2), st.floats(allow_nan=False, allow_infinity=False)
)


def drawn(seed, most_assets, largest_k):
    rng = np.random.default_rng(seed)
    names = [f"a{place}" for place in range(rng.integers(2, most_assets + 1))]
    mandate = random_mandate(rng, names, largest_k)
    return rng, names, mandate, Statement(names, mandate)


def repairer_or_none(names, mandate, **options):
    """Without the search for the reason of a refusal, which has its own test."""
    with joint.unexplained():
        try:
            return Repairer(names, **mandate, **options)
        except InputError:
            return None


@given(seeds, st.lists(numbers, min_size=10, max_size=10), st.sampled_from(["projection", "chang"]))
def test_any_numbers_become_a_feasible_portfolio_which_then_stays(seed, values, method):
    _, names, mandate, statement = drawn(seed, 10, 6)
    repairer = repairer_or_none(names, mandate, method=method)
    assume(repairer)
    weights = repairer(values[: len(names)])
    assert statement.admits(weights)
    assert Repairer(names, **mandate)(weights).tolist() == weights.tolist()


@given(seeds)
def test_it_holds_for_many_assets_and_many_candidates(seed):
    rng, names, mandate, statement = drawn(seed, 80, 30)
    repairer = repairer_or_none(names, mandate)
    assume(repairer)
    shape = (40, len(names))
    scales = 10.0 ** rng.integers(-3, 9, (40, 1))
    candidates = rng.normal(0.5, 1, shape) * (rng.random(shape) < rng.random((40, 1))) * scales
    repaired = repairer(candidates)
    assert repairer.constraints.violation(repaired) is None
    assert all(statement.meets_weight_limits(w, np.flatnonzero(w), 1e-12) for w in repaired)
    assert (repairer(repaired) == repaired).all()


@given(seeds)
def test_a_mandate_is_refused_only_if_no_set_admits_a_portfolio(seed):
    _, names, mandate, statement = drawn(seed, 5, 3)
    assume(repairer_or_none(names, mandate) is None)
    assert statement.least_turnover() > mandate.get("max_turnover", 1) + 1e-13


@given(seeds)
def test_a_mandate_drawn_tight_around_a_portfolio_is_accepted_and_keeps_it(seed):
    rng = np.random.default_rng(seed)
    n_assets = int(rng.integers(2, 25))
    k, weights = int(rng.integers(1, n_assets + 1)), np.zeros(n_assets)
    weights[rng.choice(n_assets, k, replace=False)] = rng.dirichlet(np.ones(k) * 3)
    labels, owned = rng.integers(4, size=n_assets), rng.dirichlet(np.ones(n_assets))
    totals = {group: min(weights[labels == group].sum(), 1) for group in set(labels.tolist())}
    counts = {group: int((weights[labels == group] > 0).sum()) for group in totals}
    limits = {
        "group_floor": totals, "group_cap": totals, "group_fewest": counts, "group_most": counts,
        "max_turnover": np.maximum(owned - weights, 0).sum(),
        "floor": weights[weights > 0].min(), "cap": weights.max(),
    }  # fmt: skip
    repairer = Repairer(
        n_assets, k, groups=dict(enumerate(labels)), holdings=dict(enumerate(owned)),
        **{name: limit for name, limit in limits.items() if rng.random() < 0.7},
    )  # fmt: skip
    assert repairer(weights).tolist() == weights.tolist()
    assert repairer.constraints.violation(repairer(rng.random((10, n_assets)))) is None


@settings(max_examples=15)
@given(seeds)
def test_the_turnover_that_a_refusal_suggests_is_the_least_that_works(seed):
    _, names, mandate, statement = drawn(seed, 5, 3)
    assume(1e-9 < (least := statement.least_turnover()) < np.inf)
    with pytest.raises(InputError) as raised:
        Repairer(names, **mandate | {"max_turnover": least / 2})
    suggested = re.search(r"least turnover that meets these limits is (\S+)%", str(raised.value))
    assert least - 1e-9 <= float(suggested[1]) / 100 < least + 1.001e-4
    Repairer(names, **mandate | {"max_turnover": f"{suggested[1]}%"})


def test_the_result_is_the_nearest_for_its_assets_and_nearly_always_of_all():
    ratios = []
    for seed in range(150):
        rng, names, mandate, statement = drawn(seed, 6, 3)
        repairer = repairer_or_none(names, mandate)
        if repairer and repairer.constraints.has_joint_limits:
            values = rng.dirichlet(np.ones(len(names))) + rng.normal(0, 0.1, len(names))
            weights = repairer(values)
            distance, chosen = ((weights - values) ** 2).sum(), np.flatnonzero(weights).tolist()
            assert distance == pytest.approx(statement.nearest(values, [chosen]), rel=1e-9)
            ratios.append(np.sqrt(distance / statement.nearest(values)))
    assert len(ratios) > 40
    assert np.mean(np.array(ratios) < 1 + 1e-9) > 0.95
    assert max(ratios) < 1.2


@settings(max_examples=25)
@given(seeds)
def test_with_only_counts_by_group_and_common_bounds_it_is_the_nearest_of_all(seed):
    rng, names = np.random.default_rng(seed), list("abcdef")
    mandate = {
        "k": 3, "floor": rng.uniform(0, 0.3), "cap": rng.uniform(0.35, 1),
        "groups": dict(zip(names, rng.permutation(list("XXXYYZ")), strict=True)),
        "group_most": {"X": int(rng.integers(1, 3))}, "group_fewest": {"Z": int(rng.integers(2))},
    }  # fmt: skip
    values = rng.normal(0.2, 0.4, 6)
    distance = ((Repairer(names, **mandate)(values) - values) ** 2).sum()
    assert distance == pytest.approx(Statement(names, mandate).nearest(values), rel=1e-9)


@given(seeds)
def test_the_sure_method_finds_the_weights_that_the_quick_one_does(seed):
    rng, names, mandate, _ = drawn(seed, 30, 15)
    repairer = repairer_or_none(names, mandate)
    assume(repairer)
    rules = JointRules.of(repairer.constraints)
    assets = np.flatnonzero(repairer.constraints.feasible_set).astype(np.uint32)
    tally, work, count = Tally.empty(rules), Projection.empty(rules), len(assets)
    quick, sure = rng.normal(1 / count, 0.1, count), np.zeros(count)
    assert tally_set(rules, tally, count, assets) == 0
    project_weights(rules, tally, work, count, assets, quick)
    find_surely(rules, tally, work, count, sure)
    assert sure == pytest.approx(quick, abs=1e-12)


def test_hand_worked_projections():
    halves = {0: "X", 1: "X", 2: "Y", 3: "Y"}
    capped = repair_weights([0.5, 0.3, 0.15, 0.05], groups=halves, group_cap=0.6)
    assert capped == pytest.approx([0.4, 0.2, 0.25, 0.15])
    held_back = repair_weights([0.6, 0.4, 0, 0], holdings={2: 0.5, 3: 0.5}, max_turnover=0.4)
    assert held_back == pytest.approx([0.3, 0.1, 0.3, 0.3])


def test_thousands_of_assets_still_sum_to_one():
    rng = np.random.default_rng(0)
    repairer = Repairer(
        3000, floor=1e-4, groups={asset: asset % 70 for asset in range(3000)}, group_cap=0.015,
        holdings=dict(enumerate(rng.dirichlet(np.ones(3000)))), max_turnover=0.2,
    )  # fmt: skip
    assert repairer.constraints.violation(repairer(rng.normal(size=(3, 3000)))) is None
