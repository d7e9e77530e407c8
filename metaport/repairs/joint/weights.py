"""The nearest weights for one set of assets that fits, under limits on groups and turnover."""

from metaport.core.constraints.feasibility import TOLERANCE
from metaport.core.constraints.joint.fit import JointRules, Tally
from metaport.core.kernels.arrays import Floats, Indices
from metaport.core.kernels.compiling import inline, kernel
from metaport.repairs.joint.bracketing import find_surely
from metaport.repairs.joint.newton import GAVE_UP, find_quickly
from metaport.repairs.joint.shifts import CAP, FLOOR, OWNED, SHIFT, TOTAL, VALUE, Projection


@inline
def _load(rules: JointRules, work: Projection, count: int, assets: Indices, values: Floats) -> bool:
    """Returns whether the values are a portfolio already."""
    groups, total, kept, is_inside = work.groups, 0.0, 0.0, True
    for each in range(len(groups)):
        groups[each, SHIFT] = groups[each, TOTAL] = 0.0
    for place in range(count):
        own, row, value = rules.by_asset[assets[place]], work.members[place], values[place]
        row[VALUE], row[FLOOR], row[CAP], row[OWNED] = value, own[0], own[1], own[2]
        group = work.group_of[place] = rules.group_of[assets[place]]
        groups[group, TOTAL] += value
        total, kept = total + value, kept + min(value, own[2])
        is_inside &= (own[0] <= value) & (value <= own[1])
    slack = 0.5 * TOLERANCE  # Strict enough that weights left unchanged still pass every check.
    for each in range(len(groups)):
        weight, limits = groups[each, TOTAL], rules.by_group[each]
        is_inside &= (limits[0] - slack <= weight) & (weight <= limits[1] + slack)
    return is_inside and abs(total - 1.0) <= slack and kept >= rules.must_keep - slack


@kernel
def project_weights(
    rules: JointRules, tally: Tally, work: Projection, count: int, assets: Indices, weights: Floats
) -> float:
    """Replace `weights` by the nearest feasible ones. Returns the pull.

    `tally` must be of these assets, and they must fit. The result is as exact as the largest of
    the given weights allows, so after large ones it needs a second call.
    """
    if _load(rules, work, count, assets, weights):
        return 0.0
    pull = find_quickly(rules, work, count, weights)
    return find_surely(rules, tally, work, count, weights) if pull == GAVE_UP else pull
