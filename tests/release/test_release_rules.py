"""The compatibility check passes what is harmless, and fails on what is not."""

import pytest
from release_rules import breaks, describe, shapes

PRELUDE = """
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol
"""
FUNCTION = "def x(a, b=1, *, c=2): ..."
FIELDS = "class x(NamedTuple):\n a: int\n b: int"
CONTRACT = "class x(ABC):\n size = 1\n def step(self, a): ...\n @property\n def k(self): ..."


def lines_of(source):
    names = {"__name__": "sample"}
    exec(PRELUDE + source, names)
    return describe("x", names["x"]) if "x" in names else {}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (FUNCTION, "def x(a, b=1, d=0, *, e=0, c=2): ..."),
        (FUNCTION, "def x(a=0, b=1, c=2, **more): ..."),
        ("def x(a, /): ...", "def x(b, c=0): ..."),
        (FIELDS, FIELDS + "\n c: int = 0"),
        (CONTRACT, CONTRACT + "\n def more(self): ..."),
        (CONTRACT, CONTRACT + "\n k = 3"),
    ],
)
def test_a_harmless_change_passes(old, new):
    assert lines_of(old) != lines_of(new)
    assert breaks(lines_of(old), lines_of(new)) == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (FUNCTION, "", "x: is gone"),
        (FUNCTION, "x = 1", "and is '= 1'"),
        (FUNCTION, "def x(a, b=1): ...", "lost the parameter c"),
        (FUNCTION, "def x(z, b=1, *, c=2): ...", "lost the parameter a"),
        (FUNCTION, "def x(a, /, b=1, *, c=2): ...", "lost the parameter a"),
        (FUNCTION, "def x(a, d=0, b=1, *, c=2): ...", "moved the parameter b"),
        (FUNCTION, "def x(a, *, b=1, c=2): ...", "moved the parameter b"),
        (FUNCTION, "def x(a, b, *, c=2): ...", "now requires b"),
        (FUNCTION, "def x(a, b=1, *, c=2, d): ...", "now requires d"),
        (FUNCTION, "def x(a, b=1, *, c=3): ...", "default of c from 2 to 3"),
        ("def x(*a): ...", "def x(b=0, *a): ...", "lost *a"),
        ("def x(**a): ...", "def x(): ...", "lost **a"),
        ("x = 0", "x = 1", "was '= 0'"),
        (FIELDS, "class x(NamedTuple):\n b: int\n a: int", "moved the parameter a"),
        (FIELDS, FIELDS + "\n c: int", "now requires c"),
        (FIELDS, "@dataclass\nclass x:\n a: int\n b: int", "lost builtins.tuple"),
        (CONTRACT, CONTRACT + "\n @abstractmethod\n def more(self): ...", "must now write more"),
        (CONTRACT, CONTRACT + "\n def step(self): ...", "x.step: lost the parameter a"),
        (CONTRACT, CONTRACT + "\n def k(self): ...", "x.k: was 'exists'"),
        (CONTRACT, CONTRACT + "\n del k", "x.k: is gone"),
        (CONTRACT, CONTRACT + "\n size = 2", "x.size: was '= 1'"),
        ("class x(Protocol): ...", "class x(Protocol):\n def a(self): ...", "must now write a"),
        ("class x(ValueError): ...", "class x(Exception): ...", "lost builtins.ValueError"),
    ],
)
def test_a_breaking_change_fails(old, new, fault):
    assert fault in "\n".join(breaks(lines_of(old), lines_of(new)))


def test_a_default_that_is_not_held_may_change_but_not_go():
    old = describe("x", lambda a="swap": a, unheld=["a"])
    assert breaks(old, describe("x", lambda a="other": a)) == []
    assert breaks(old, describe("x", lambda a: a)) == ["x: now requires a"]


@pytest.mark.parametrize(
    ("new", "faults"),
    [
        ({"n": 2, "gap": 0.5, "rows": [{"a": 1, "b": 1}], "more": 0}, []),
        ({"n": 1, "rows": [{"a": 0.5}]}, ["x: lost gap"]),
        ({"n": 1.0, "gap": None, "rows": [{"a": 0.5}]}, ["x: n was int, and is float"]),
        ({"n": None, "gap": None, "rows": [{"a": 0.5}]}, ["x: n was int, and is null"]),
        ({"n": 1, "gap": None, "rows": [{"b": 0.5}]}, ["x.rows: lost a"]),
        ({"n": 1, "gap": None, "rows": {"a": 0.5}}, ["x: rows was list, and is dict"]),
    ],
)
def test_json_may_gain_keys_and_keeps_its_types(new, faults):
    old = {"n": 1, "gap": None, "rows": [{"a": 0.5}]}
    assert breaks(shapes("x", old), shapes("x", new)) == faults
