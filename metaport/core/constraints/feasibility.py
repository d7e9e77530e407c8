"""Which sets of assets can hold all the capital within their floors and caps."""

import numpy as np

from metaport.core.errors import InputError, NoAnswerError
from metaport.core.kernels.arrays import Flags, Floats

TOLERANCE = 1e-12
# Sets are judged more strictly than portfolios, which leaves room for rounding in their weights.
SET_TOLERANCE = 2.5e-13
_SOLVER_SECONDS = 20.0


def sizes_and_set(
    k: int, at_most: bool, floor: Floats, cap: Floats, held: Flags
) -> tuple[range, Flags]:
    """The sizes that may fit, and one set that does. Raises, with the cause, if none does."""
    possible = possible_sizes(floor, cap, held)
    sizes = range(max(possible.start, 1 if at_most else k), min(possible.stop, k + 1))
    if not sizes:
        raise NoAnswerError(_explain_impossible_size(k, floor, cap, held, possible))
    feasible_set = find_feasible_set(floor, cap, held, sizes)
    if feasible_set is None:
        raise NoAnswerError(
            f"No choice of {'at most ' * at_most}{k} assets has floors that sum to at most 1 and "
            "caps that sum to at least 1. Lower some floors, raise some caps, or change k."
        )
    return sizes, feasible_set


def fits(floor: Floats, cap: Floats, chosen: Flags) -> bool:
    return bool(floor[chosen].sum() <= 1 + SET_TOLERANCE and cap[chosen].sum() >= 1 - SET_TOLERANCE)


def running_totals(fractions: Floats) -> Floats:
    """Plain sums of thousands would round by more than the tolerance. Leading bits add exactly."""
    leading = np.round(fractions * 2.0**30) * 2.0**-30
    totals: Floats = np.cumsum(leading) + np.cumsum(fractions - leading)
    return totals


def possible_sizes(floor: Floats, cap: Floats, held: Flags) -> range:
    """Sizes that the smallest floors and the largest caps allow. Exact when bounds are uniform."""

    def totals(bounds: Floats, others: Floats) -> Floats:
        return running_totals(np.concatenate([bounds[held], others]))

    least = totals(floor, np.sort(floor[~held]))
    most = totals(cap, np.sort(cap[~held])[::-1])
    sizes = 1 + np.flatnonzero((least <= 1 + SET_TOLERANCE) & (most >= 1 - SET_TOLERANCE))
    sizes = sizes[sizes >= held.sum()]
    return range(sizes[0], sizes[-1] + 1) if len(sizes) else range(0)


def find_feasible_set(floor: Floats, cap: Floats, held: Flags, sizes: range) -> Flags | None:
    """One set of a size in `sizes` that fits, or None when there is none."""
    for reluctance in (floor - cap, floor, -cap):
        order = np.lexsort((floor - cap, reluctance, ~held))
        for size in reversed(sizes):
            chosen = np.zeros_like(held)
            chosen[order[:size]] = True
            if fits(floor, cap, chosen):
                return chosen
    return _search_for_set(floor, cap, held, sizes)


def _search_for_set(floor: Floats, cap: Floats, held: Flags, sizes: range) -> Flags | None:
    """The general case contains subset sum, so it goes to SciPy's integer solver."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    scale = 1e6  # Lifts the bounds clear of the solver's tolerance.
    rules = [
        LinearConstraint(np.ones(len(floor)), sizes[0], sizes[-1]),
        LinearConstraint(scale * floor, -np.inf, scale),
        LinearConstraint(scale * cap, scale, np.inf),
    ]
    for _ in range(100):
        found = milp(
            np.zeros(len(floor)),
            integrality=np.ones(len(floor)),
            bounds=Bounds(held.astype(float), 1),
            constraints=rules,
            options={"time_limit": _SOLVER_SECONDS},
        )
        if found.x is None:
            if found.status == 2:
                return None
            break
        chosen: Flags = found.x > 0.5
        if fits(floor, cap, chosen):
            return chosen
        rules.append(LinearConstraint(np.where(chosen, 1.0, -1.0), -np.inf, chosen.sum() - 1))
    raise InputError(
        "These floors and caps are so tight that no set of assets meeting them was found in "
        f"{_SOLVER_SECONDS:g} seconds. Leave more room between each floor and its cap."
    )


def _explain_impossible_size(k: int, floor: Floats, cap: Floats, held: Flags, sizes: range) -> str:
    others = k - held.sum()
    need = floor[held].sum() + np.sort(floor[~held])[:others].sum()
    room = cap[held].sum() + np.sort(cap[~held])[::-1][:others].sum()
    if room < 1:
        bound = f"a cap of {cap[0]:g}" if np.ptp(cap) == 0 else "their caps"
        cause = f"{k} assets at {bound} hold only {room:.13g} of the capital."
    else:
        bound = f"a floor of {floor[0]:g}" if np.ptp(floor) == 0 else "their floors"
        cause = f"{k} assets at {bound} need {need:.13g} of the capital."
    if not sizes:
        return f"{cause} No k works with these bounds: lower the floor or raise the cap."
    choice = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else f"only {sizes[0]}"
    return f"{cause} With these bounds, k can be {choice}."
