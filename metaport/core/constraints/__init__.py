"""What makes a portfolio feasible. Each kind of constraint is one file: `size`, `bounds`, `held`.

A `Mandate` is what the user asks for. `value` checks it, kind by kind, into `Constraints`.
"""

from metaport.core.constraints.mandate import Bound, Mandate
from metaport.core.constraints.value import Constraints, in_words, unhonoured

__all__ = ["Bound", "Constraints", "Mandate", "in_words", "unhonoured"]
