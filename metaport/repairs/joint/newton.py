"""The shifts and the pull all at once, by Newton's method. It takes a few steps, or gives up."""

from metaport.core.constraints.joint.fit import JointRules
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.compiling import inline
from metaport.repairs.joint.shifts import (
    BUYERS,
    END,
    SELLERS,
    SHIFT,
    TOTAL,
    Projection,
    rounding_in,
    weigh,
)

GAVE_UP = -1.0
_POOLED = -1.0  # The end of a group that is at neither.
_MOST_STEPS = 12


@inline
def find_quickly(rules: JointRules, work: Projection, count: int, weights: Floats) -> float:
    """Fill in `weights`, starting from shifts of 0. Returns the pull, or GAVE_UP."""
    groups, tolerance, shift, pull = work.groups, rounding_in(count), 0.0, 0.0
    for _ in range(_MOST_STEPS + count // 8):
        unkept = rules.must_keep - weigh(work, count, pull, weights)
        error = abs(unkept) if pull > 0.0 else unkept
        # What would be left of the capital and of `unkept`, were each group moved to its place.
        spare, total, sellers, buyers, slope = 1.0, 0.0, 0.0, 0.0, 0.0
        for each in range(len(groups)):
            group, floor, cap = groups[each], rules.by_group[each, 0], rules.by_group[each, 1]
            n_free = group[SELLERS] + group[BUYERS]
            pooled = group[TOTAL] + max(n_free, 1.0) * (shift - group[SHIFT])
            placed = min(max(pooled, floor), cap)
            is_pooled, share = placed == pooled, group[SELLERS] / max(n_free, 1.0)
            group[END] = _POOLED if is_pooled else placed
            error = max(error, abs(placed - group[TOTAL]))
            spare, total = spare - placed, total + group[TOTAL]
            unkept -= share * (placed - group[TOTAL])
            sellers += group[SELLERS] * is_pooled
            buyers += group[BUYERS] * is_pooled
            slope += share * group[BUYERS] * (not is_pooled)
        if max(error, abs(total - 1.0)) <= tolerance:
            return pull
        share = sellers / max(sellers + buyers, 1.0)
        unkept, slope = unkept - share * spare, slope + share * buyers
        step = max(unkept / max(slope, 0.25), -pull) if rules.must_keep > 0.0 else 0.0
        shift, pull = shift + spare / max(sellers + buyers, 1.0) - share * step, pull + step
        for each in range(len(groups)):
            group = groups[each]
            n_free = max(group[SELLERS] + group[BUYERS], 1.0)
            own = group[SHIFT] + (group[END] - group[TOTAL] - group[SELLERS] * step) / n_free
            group[SHIFT] = shift if group[END] == _POOLED else own
    return GAVE_UP
