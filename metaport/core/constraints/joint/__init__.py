"""Limits on groups and turnover, which tie the assets together.

Whether a set of assets can meet them all has a closed form (`fit`). `mending` exchanges assets
until it does. Where that fails, `integer` settles whether any set does, and `clash` says why not.
"""

from typing import TYPE_CHECKING

from metaport.core.constraints.joint.clash import explain_clash
from metaport.core.constraints.joint.integer import feasible_set_of
from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Flags

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints


def require_feasible_set(rules: "Constraints") -> Flags:
    found = feasible_set_of(rules)
    if found is None:
        raise InputError(explain_clash(rules))
    return found
