"""Groups of assets, such as sectors, with limits on each one's weight and number of holdings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.group_arguments import by_group, entries, label_each, require_count
from metaport.core.constraints.mandate import Mandate, require_share
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Counts, Floats, FrozenArrays, frozen

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

FEATURES = {
    "group_weights": "limits on a group's weight",
    "group_counts": "limits on a group's number of assets",
}
LIMITS = ("floor", "cap", "fewest", "most")
_NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class Groups(FrozenArrays):
    """The groups of a mandate, and their limits.

    Attributes:
        names: The groups that have an asset in the market.
        of_asset: For each asset, the position of its group in `names`, or −1.
        floor: For each group, its least weight.
        cap: Its greatest weight.
        fewest: The least number of its assets to hold.
        most: The greatest number. Without a limit it is the number of assets in the market.
    """

    names: tuple[str, ...]
    of_asset: Counts
    floor: Floats
    cap: Floats
    fewest: Counts
    most: Counts

    @property
    def membership(self) -> Floats:
        """One row a group and one column an asset, with 1 for its members."""
        return np.equal.outer(np.arange(len(self.names)), self.of_asset).astype(float)

    def without_limit(self, limit: str) -> float:
        """The value at which `limit`, such as `"cap"`, does nothing."""
        return {"floor": 0.0, "cap": 1.0, "fewest": 0, "most": len(self.of_asset)}[limit]

    def limits_in_use(self, limit: str) -> dict[str, Any]:
        pairs = zip(self.names, getattr(self, limit).tolist(), strict=True)
        return {name: value for name, value in pairs if value != self.without_limit(limit)}


def checked(mandate: Mandate, assets: Sequence[str], usual_floor: float) -> dict[str, Any]:
    given = {limit: getattr(mandate, f"group_{limit}") for limit in LIMITS}
    in_use = [limit for limit in LIMITS if next(entries(given[limit]), None)]
    if mandate.groups is None:
        if in_use:
            raise InputError(
                f"group_{in_use[0]} limits groups, but there are none. Say which group each asset "
                "is in, with --groups FILE or groups={asset: group}."
            )
        return {}
    labels = label_each(assets, mandate.groups)
    names = tuple(sorted(set(filter(None, labels))))
    places = {name: place for place, name in enumerate(names)}
    of_asset = np.array([places.get(label, _NO_GROUP) for label in labels], dtype=np.int64)
    floor = by_group("group_floor", given["floor"], names, 0.0, require_share)
    cap = by_group("group_cap", given["cap"], names, 1.0, require_share)
    fewest = by_group("group_fewest", given["fewest"], names, 0, require_count)
    most = np.minimum(
        by_group("group_most", given["most"], names, len(assets), require_count), len(assets)
    )
    return {"groups": Groups(names, frozen(of_asset), *map(frozen, (floor, cap, fewest, most)))}


def features_of(rules: "Constraints") -> set[str]:
    if (groups := rules.groups) is None:
        return set()
    pairs = {"group_weights": LIMITS[:2], "group_counts": LIMITS[2:]}
    return {feature for feature, pair in pairs.items() if any(map(groups.limits_in_use, pair))}


def violation(rules: "Constraints", rows: Floats) -> str | None:
    if (groups := rules.groups) is None:
        return None
    members = np.vstack([groups.membership, groups.of_asset == _NO_GROUP]).T
    totals = (rows @ members)[:, :-1]
    selected = (rows != 0) | rules.held
    counts = selected @ members
    # An asset with a floor of 0 can fill a place with a weight of 0.
    fillable = counts + (~selected & (rules.floor <= TOLERANCE)) @ members
    for wrong, figures, fault in (
        (totals > groups.cap + TOLERANCE, totals, "has a weight of {:.15g}, above its cap"),
        (totals < groups.floor - TOLERANCE, totals, "has a weight of {:.15g}, below its floor"),
        (counts[:, :-1] > groups.most, counts, "has {:g} assets held, which is too many"),
        (fillable[:, :-1] < groups.fewest, counts, "has {:g} assets held, which is too few"),
    ):
        if wrong.any():
            row, group = np.argwhere(wrong)[0]
            return f"the group {groups.names[group]} {fault.format(figures[row, group])}"
    needed = np.maximum(counts[:, :-1], groups.fewest).sum(axis=1) + counts[:, -1]
    possible = np.minimum(fillable[:, :-1], groups.most).sum(axis=1) + fillable[:, -1]
    if ((needed > rules.k) | (possible < rules.fewest)).any():
        return f"the groups' numbers of assets cannot add up to k={rules.k}"
    return None


def as_json(rules: "Constraints", assets: Sequence[str]) -> dict[str, Any]:
    if (groups := rules.groups) is None:
        return {}
    places = zip(assets, groups.of_asset.tolist(), strict=True)
    limits = {f"group_{limit}": groups.limits_in_use(limit) for limit in LIMITS}
    return {
        "groups": {asset: groups.names[place] for asset, place in places if place != _NO_GROUP},
        **{name: values for name, values in limits.items() if values},
    }


def in_words(stored: Mapping[str, Any]) -> str:
    if "groups" not in stored:
        return ""
    n_groups, limits = len(set(stored["groups"].values())), []
    for limit in LIMITS:
        values = stored.get(f"group_{limit}", {})
        if len(values) == n_groups and len(set(values.values())) == 1:
            limits.append(f"{limit} {next(iter(values.values())):g} each")
        elif values:
            limits.append(f"{limit} {', '.join(f'{n} {x:g}' for n, x in values.items())}")
    return f"{n_groups} group{'s' * (n_groups > 1)}" + f" ({'; '.join(limits)})" * bool(limits)
