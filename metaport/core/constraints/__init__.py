"""What makes a portfolio feasible.

Each kind of constraint is one file: `size`, `bounds`, `held`, `groups` and `trading`. A `Mandate`
is what the user asks for. `value` checks it, kind by kind, into `Constraints`. Whether the kinds
admit a portfolio together is the matter of `joint`.
"""

from metaport.core.constraints.mandate import Bound, GroupLimit, Mandate
from metaport.core.constraints.value import KEPT_BY_THE_CORE, Constraints, in_words, unhonoured

__all__ = [
    "KEPT_BY_THE_CORE",
    "Bound",
    "Constraints",
    "GroupLimit",
    "Mandate",
    "in_words",
    "unhonoured",
]
