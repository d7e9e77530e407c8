import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from metaport import InputError, Repairer, repair_weights

ROWS = np.random.default_rng(0).normal(0.1, 0.2, (30, 12))
RULES = {"floor": 0.05, "cap": 0.5, "hold": [3]}
MANDATE = {"groups": {asset: asset % 3 for asset in range(12)}, "group_cap": 0.4}


@pytest.mark.parametrize("method", ["projection", "two-step", "cura", "chang"])
@pytest.mark.parametrize("mandate", [{}, MANDATE])
def test_one_vector_at_a_time_gives_what_a_batch_does(method, mandate):
    repairer, given = Repairer(12, 4, method=method, seed=7, **RULES, **mandate), ROWS.copy()
    together = repair_weights(ROWS, 4, method=method, seed=7, **RULES, **mandate)
    assert np.array([repairer(row) for row in given]).tolist() == together.tolist()
    assert (given == ROWS).all()


def test_a_generator_varies_the_draws_between_calls():
    repairer = Repairer(12, 4, floor=0.1, method="chang", seed=np.random.default_rng(0))
    assert len({tuple(repairer(np.zeros(12))) for _ in range(5)}) > 1


def test_labelled_weights_are_matched_by_name_and_keep_their_order():
    repairer = Repairer(["A", "B", "C"], 2, cap={"A": 0.6})
    repaired = repairer(pd.Series({"C": 0.1, "A": 0.9, "B": 0.0}))
    assert repaired.to_dict() == pytest.approx({"C": 0.4, "A": 0.6, "B": 0.0})
    assert list(repaired.index) == ["C", "A", "B"]
    with pytest.raises(InputError, match="no asset named 'D'"):
        repairer({"A": 0.5, "B": 0.5, "D": 0.0})


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        (np.zeros(11), "one vector of 12 weights"),
        (np.zeros((2, 2, 12)), "not shape"),
        (np.array([*[0.0] * 11, np.nan]), "asset 11 is nan"),
        (["much"] * 12, "must be numbers"),
    ],
)
def test_bad_weights_are_refused_and_leave_it_working(weights, words):
    repairer = Repairer(12, 4, **MANDATE)
    before = repairer(ROWS[0])
    with pytest.raises(InputError, match=words):
        repairer(weights)
    assert repairer(ROWS[0]).tolist() == before.tolist()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_it_can_be_copied_and_sent_to_a_worker_after_use(duplicate):
    repairer = Repairer(12, 4, **MANDATE)
    repairer(ROWS[0])
    assert duplicate(repairer)(ROWS[1]).tolist() == repairer(ROWS[1]).tolist()


def test_threads_can_share_one():
    repairer, rows, interval = Repairer(12, 4), np.tile(ROWS, (200, 1)), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            parts = list(pool.map(lambda part: list(map(repairer, part)), np.split(rows, 4)))
    finally:
        sys.setswitchinterval(interval)
    assert (np.concatenate(parts) == repairer(rows)).all()


def test_numbered_assets_are_matched_by_their_numbers_too():
    repairer = Repairer(4, 2, holdings={2: 0.5, 3: 0.5}, max_turnover=0)
    assert repairer({3: 0.4, 2: 0.3, 1: 0.2, 0: 0.1}) == {3: 0.5, 2: 0.5, 1: 0, 0: 0}
