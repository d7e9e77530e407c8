"""Copies of problems and of searches, and what 0.1.0 left on users' disks."""

import copy
import pickle

import numpy as np
import pytest

import metaport
from metaport import InputError
from metaport.tuned import Batch, kernel, prepared
from metaport_cvar import MeanCvar


def test_a_copy_changes_one_constraint_and_keeps_all_else():
    floor = np.linspace(0, 0.1, 60)
    old = MeanCvar(
        metaport.load_market("demo"), 5, level=0.8, floor=floor, at_most=True, hold="BANK1"
    )
    new = old.with_constraints(k=3)
    assets = old.market.assets
    assert (type(new), new.level, new.k, old.k) == (MeanCvar, 0.8, 3, 5)
    assert new.constraints.as_json(assets) == old.constraints.as_json(assets) | {"k": 3}
    with pytest.raises(InputError, match="hold only"):
        old.with_constraints(cap=0.1)


@pytest.mark.parametrize(
    ("module", "name", "found"),
    [("goal", "Goal", metaport.Goal), ("batch", "Batch", Batch),
     ("problem", "Problem", metaport.Problem),
     ("constraints", "Constraints", metaport.Constraints)],
)  # fmt: skip
def test_a_pickle_that_names_a_module_of_the_first_release_opens(module, name, found):
    assert pickle.loads(f"cmetaport.core.{module}\n{name}\n.".encode()) is found


@kernel
def add_last(values, totals):
    totals[0] += values[-1]
    return totals[0]


def test_a_prepared_call_notices_other_types_and_a_copy_has_its_own_arrays():
    add, values = prepared(add_last, np.zeros(1)), np.arange(6.0)
    assert [add(each) for each in (values, values, values[::2], values.astype(int))] == [
        5,
        10,
        14,
        19,
    ]
    assert (copy.deepcopy(add)(values), add(values)) == (24, 24)


def test_help_has_headed_groups_with_the_common_flags_first(cli):
    text = cli("solve --help").out
    order = ["Goal:", "--min-risk", "Constraints:", "--cap", "Search:", "Market:", "--encoding"]
    assert sorted(order, key=text.index) == order
