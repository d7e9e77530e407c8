"""The Optimizer contract, in its plain and its tuned form."""

from abc import ABC, abstractmethod
from typing import ClassVar, NoReturn, Protocol, final

from numpy.typing import ArrayLike

from metaport.core.contracts.component import Component
from metaport.core.contracts.problem import Problem
from metaport.core.goals.goal import GOAL_KINDS, Goal
from metaport.core.loop.batch import Batch, Scored, Scores
from metaport.core.loop.block import Block, Run


class Optimizer(Component, ABC):
    """Proposes candidates for one run. Each run works on its own copy of the optimizer.

    Attributes:
        run: The run, set before `start` is called.
        default_repair: The repair to use unless the user picks another.
        looks_inside: It reads the problem's data (gradients, a QP, a MIP), so its evaluation
            counts cannot be compared with those of other optimizers.
        goal_kinds: The kinds of goal it can pursue. Any other is refused. One that pursues the
            usual three and does not look inside also gets `max_volatility`.
    """

    default_repair: ClassVar[str] = "projection"
    looks_inside: ClassVar[bool] = False
    goal_kinds: ClassVar[frozenset[str]] = frozenset(GOAL_KINDS) - {"max_volatility"}
    run: Run

    def start(self) -> None:
        """Set up the state of a run. Optional."""

    @abstractmethod
    def ask(self) -> ArrayLike | None:
        """Return one candidate or a batch of them, or None to end the run early.

        A candidate is one finite number an asset. It need not be feasible: a positive number
        selects its asset and proposes its weight, and the repair does the rest.
        """

    def tell(self, scored: Scored) -> None:
        """Learn from the last batch. Optional. A batch that the budget cut short is not told."""


def goal_kinds_of(optimizer: Optimizer) -> frozenset[str]:
    """One that sees only objectives need not know what they stand for."""
    kinds = frozenset(optimizer.goal_kinds)
    is_general = kinds >= Optimizer.goal_kinds and not optimizer.looks_inside
    return frozenset(GOAL_KINDS) if is_general else kinds


class Lockstep(Protocol):
    """The state of a block of runs."""

    def ask(self) -> Batch | None:
        """Return candidates for any of the runs, or None when all have ended."""

    def tell(self, portfolios: Batch, scores: Scores) -> None:
        """Learn from the last batch, row for row. The arrays are reused: copy what you keep."""


class LockstepOptimizer(Optimizer):
    """The tuned form: holds only parameters, and advances a block of runs at once.

    Attributes:
        shares_portfolios: A portfolio paid for by one run is offered to every run of the block,
            as suits an optimizer that searches for the whole frontier.
        has_routine: What `lockstep` returns also has `routine()`, which gives a `Routine` or None.
            A subclass does not inherit this, since its steps may do more.
    """

    shares_portfolios: ClassVar[bool] = False
    has_routine: ClassVar[bool] = False

    @abstractmethod
    def lockstep(self, block: Block) -> Lockstep:
        """Start every run of `block`."""

    def block_size(self, problem: Problem) -> int | None:
        """The most runs to advance at once, or None for a whole frontier in one block."""
        return None if self.shares_portfolios else 64

    def compile_ahead(self, problem: Problem, goal: Goal) -> None:
        """Optional: call, on any data, the kernels that such a search needs last.

        On a first run another process does so, while this one compiles the others.
        """

    @final
    def ask(self) -> NoReturn:
        raise TypeError(f"{type(self).__name__} advances blocks. Step it with metaport.AskTell.")


def has_routine(optimizer: Optimizer) -> bool:
    is_own = vars(type(optimizer)).get("has_routine") is True
    return is_own and isinstance(optimizer, LockstepOptimizer)
