"""The constraints as the user gives them, and what each kind of constraint must provide."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.rates import as_fraction

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

Bound: TypeAlias = ArrayLike | Mapping[Any, float | str]
GroupLimit: TypeAlias = float | str | Mapping[Any, float | str] | Sequence[float | str] | None


@dataclass(frozen=True)
class Mandate:
    """Named as the arguments of `Problem`, which describes them. Nothing is checked yet."""

    k: int
    floor: Bound
    cap: Bound
    at_most: bool
    hold: Iterable[object]
    groups: Mapping[Any, Any] | None = None
    group_floor: GroupLimit = None
    group_cap: GroupLimit = None
    group_fewest: GroupLimit = None
    group_most: GroupLimit = None
    holdings: Mapping[Any, float | str] | None = None
    max_turnover: float | str | None = None
    cost: float | str | None = None
    horizon: float | None = None


def by_name(what: str, given: Any, form: str, loader: str) -> list[tuple[Any, Any]]:
    """The pairs of a mapping or a pandas Series."""
    if not hasattr(given, "keys") or hasattr(given, "columns"):
        raise InputError(
            f"Give {what} as {form}, not as a {type(given).__name__}. "
            f"metaport.{loader} reads them from a file or a table."
        )
    return list(given.items())


def require_share(what: str, value: Any) -> float:
    share = as_fraction(value)
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise InputError(
            f"{what} must be a share of the capital from 0 to 1, such as 0.2 or 20%, not {value!r}."
        )
    return float(share)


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
