"""Assets that must be held. They count towards k."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.mandate import Mandate
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats, frozen
from metaport.core.names import positions_listed

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

FEATURES = {"held": "assets that must be held"}


def checked(mandate: Mandate, assets: Sequence[str], usual_floor: float) -> dict[str, Any]:
    held = np.zeros(len(assets), dtype=bool)
    held[positions_listed(mandate.hold, assets)] = True
    if held.sum() > mandate.k:
        raise InputError(
            f"{held.sum()} assets must be held, but k is {mandate.k}. Raise k or hold fewer."
        )
    return {"held": frozen(held)}


def features_of(rules: "Constraints") -> set[str]:
    return {"held"} if rules.held.any() else set()


def violation(rules: "Constraints", rows: Floats) -> str | None:
    is_missing = rows[:, rules.held & (rules.floor > TOLERANCE)] == 0
    return "a weight of 0 is below its floor" if is_missing.any() else None


def as_json(rules: "Constraints", assets: Sequence[str]) -> dict[str, Any]:
    return {"hold": [assets[place] for place in np.flatnonzero(rules.held).tolist()]}


def in_words(stored: Mapping[str, Any]) -> str:
    return f"holding {', '.join(stored['hold'])}" if stored["hold"] else ""
