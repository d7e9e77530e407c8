"""Limits on groups and turnover, which tie the assets together.

Whether a set of assets can meet them all has a closed form (`fit`). `mending` exchanges assets
until it does. Where that fails, `integer` settles whether any set does, and `clash` says why not.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from metaport.core.constraints.joint.clash import explain_clash
from metaport.core.constraints.joint.integer import feasible_set_of
from metaport.core.errors import NoAnswerError
from metaport.core.kernels.arrays import Flags

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

_EXPLAINS = ContextVar("explains", default=True)


@contextmanager
def unexplained() -> Iterator[None]:
    """Inside, a refusal does without the search for its cause, which takes far longer."""
    token = _EXPLAINS.set(False)
    try:
        yield
    finally:
        _EXPLAINS.reset(token)


def require_feasible_set(rules: "Constraints") -> Flags:
    found = feasible_set_of(rules)
    if found is None:
        raise NoAnswerError(
            explain_clash(rules) if _EXPLAINS.get() else "The mandate cannot be met."
        )
    return found
