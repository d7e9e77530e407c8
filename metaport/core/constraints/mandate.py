"""The constraints as the user gives them, and what each kind of constraint must provide."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from metaport.core.kernels.arrays import Floats

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

Bound: TypeAlias = ArrayLike | Mapping[Any, float | str]


@dataclass(frozen=True)
class Mandate:
    """Named as the arguments of `Problem`, which describes them. Nothing is checked yet."""

    k: int
    floor: Bound
    cap: Bound
    at_most: bool
    hold: Iterable[object]


class Kind(Protocol):
    """A module for one kind of constraint."""

    @property
    def FEATURES(self) -> Mapping[str, str]:
        """What a plugin must `honour` for this kind, by name and in words."""

    def checked(
        self, mandate: Mandate, assets: Sequence[str], usual_floor: float
    ) -> dict[str, Any]:
        """Its fields of `Constraints`. Raises where the mandate cannot be meant."""

    def features_of(self, rules: "Constraints") -> set[str]:
        """Those of its FEATURES that are in use."""

    def violation(self, rules: "Constraints", rows: Floats) -> str | None:
        """How one of `rows` breaks it, if any does."""

    def as_json(self, rules: "Constraints", assets: Sequence[str]) -> dict[str, Any]:
        """Its fields of a `Mandate` that gives these rules. A study stores them."""

    def in_words(self, stored: Mapping[str, Any]) -> str:
        """What `as_json` gave, for a report. Empty where there is nothing to say."""
