"""How many assets are held: exactly k, or at most k. Equation 6."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.mandate import Mandate
from metaport.core.errors import NoAnswerError, require_whole
from metaport.core.kernels.arrays import Floats

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

FEATURES = {"at_most": "at most k assets"}


def checked(mandate: Mandate, assets: Sequence[str], usual_floor: float) -> dict[str, Any]:
    k = require_whole("k", mandate.k, 1)
    if k > len(assets) and not mandate.at_most:
        raise NoAnswerError(
            f"k is {k}, but there are only {len(assets)} assets. Choose a smaller k."
        )
    return {"k": min(k, len(assets)), "at_most": bool(mandate.at_most)}


def features_of(rules: "Constraints") -> set[str]:
    return {"at_most"} if rules.at_most else set()


def violation(rules: "Constraints", rows: Floats) -> str | None:
    selected = (rows != 0) | rules.held
    counts = selected.sum(axis=1)
    # An asset with a floor of 0 can fill a place with a weight of 0.
    fillers = (~selected & (rules.floor <= TOLERANCE)).sum(axis=1)
    if (wrong := (counts > rules.k) | (counts + fillers < rules.fewest)).any():
        return f"{counts[wrong][0]} assets are held, with k={rules.k}"
    return None


def as_json(rules: "Constraints", assets: Sequence[str]) -> dict[str, Any]:
    return {"k": rules.k, "at_most": rules.at_most}


def in_words(stored: Mapping[str, Any]) -> str:
    return f"k {'≤' if stored['at_most'] else '='} {stored['k']}"
