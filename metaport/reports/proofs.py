"""What is proved about a portfolio or a frontier, in words."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_UP, Context
from typing import Any

from metaport.core.registry import OWN, registry

_USELESS_GAP = 100.0


def at_most(gap: float) -> str:
    """A percentage, rounded up so that it stays true."""
    return f"{Context(prec=3, rounding=ROUND_UP).create_decimal(f'{100 * gap:.12g}'):f}%"


def proof_in_words(portfolios: Sequence[Mapping[str, Any]], optimizer: str | None = None) -> str:
    """Empty without bounds. Rows are `Portfolio.to_dict`'s, and `optimizer` the user's."""
    if any(each["bound"] is None for each in portfolios):
        return ""
    gaps, total = [each["gap"] for each in portfolios if not each["optimal"]], len(portfolios)
    if not gaps:
        return "Proved optimal." if total == 1 else f"Proved optimal at all {total} points."
    if total == 1:
        lead = "Not proved: the optimum is"
    elif len(gaps) == total:
        lead = "No point is proved: the optimum is"
    else:
        lead = f"Proved optimal at {total - len(gaps)} of {total} points. Elsewhere the optimum is"
    extent = f"at most {at_most(max(gaps))} better"
    if max(gaps) > _USELESS_GAP:
        extent = "not bounded in any useful way"
    return f"{lead} {extent}.\n{_how_to_try_longer(optimizer)}"


def _how_to_try_longer(optimizer: str | None) -> str:
    branch = registry().shortest_name(registry().find("optimizer", f"{OWN}/branch"))
    if optimizer is not None and optimizer.partition(":")[0] == "exact":
        return f"To try longer, raise its time_limit, or use -o {branch}."
    if optimizer is not None and optimizer.partition(":")[0] == branch:
        return "To try longer, raise its effort, nodes or time_limit."
    return f"To try longer, use -o {branch} for up to a minute, or -o {branch}:effort=600 for ten."
