"""Where the weights of whole shares depart from a problem's rules."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metaport.core.constraints import Constraints
from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.groups import Groups
from metaport.core.kernels.arrays import Floats

# A weight that was at its limit is almost never exactly there in whole shares, whatever the
# capital. Less than this does not show in a percentage with two decimals.
LEEWAY = 5e-5


class Breach(NamedTuple):
    """`rule` is a problem's argument, or `dropped`. `subject` is an asset or a group."""

    rule: str
    subject: str | None
    value: float
    limit: float

    @property
    def size(self) -> float:
        return 1.0 if self.rule == "dropped" else abs(self.value - self.limit)


def breaches_of(
    rounded: Floats, wanted: Floats, before: Floats, rules: Constraints, assets: Sequence[str]
) -> list[Breach]:
    """Each is a weight for every asset: of the shares, of the portfolio, and of the holdings."""
    return [each for each in _all(rounded, wanted, before, rules, assets) if each.size > LEEWAY]


def _all(
    rounded: Floats, wanted: Floats, before: Floats, rules: Constraints, assets: Sequence[str]
) -> Iterator[Breach]:
    is_dropped = (wanted > TOLERANCE) & (rounded == 0)
    for place in np.flatnonzero(is_dropped).tolist():
        yield Breach("dropped", assets[place], 0.0, float(wanted[place]))
    # An asset with a floor of 0 fills a place without a weight.
    fills_place = (rounded > 0) | (rules.floor <= TOLERANCE)
    for place in np.flatnonzero(is_dropped & rules.held).tolist():
        yield Breach("hold", assets[place], 0, 1)
    if not rules.at_most and (count := int(fills_place.sum())) < rules.k:
        yield Breach("k", None, count, rules.k)
    yield from _outside("floor", "cap", assets, np.where(rounded > 0, rounded, np.nan), rules)
    if (groups := rules.groups) is not None:
        members = groups.membership
        yield from _outside("group_floor", "group_cap", groups.names, members @ rounded, groups)
        counts = members @ fills_place
        for place in np.flatnonzero(counts < groups.fewest).tolist():
            figures = int(counts[place]), int(groups.fewest[place])
            yield Breach("group_fewest", groups.names[place], *figures)
    limit = rules.trading.max_turnover if rules.trading else None
    if limit is not None and (sold := float(np.maximum(before - rounded, 0).sum())) > limit:
        yield Breach("max_turnover", None, sold, limit)


def _outside(
    below: str, above: str, names: Sequence[str], weights: Floats, limits: Constraints | Groups
) -> Iterator[Breach]:
    for rule, limit, is_outside in (
        (below, limits.floor, weights < limits.floor),
        (above, limits.cap, weights > limits.cap),
    ):
        for place in np.flatnonzero(is_outside).tolist():
            yield Breach(rule, names[place], float(weights[place]), float(limit[place]))
