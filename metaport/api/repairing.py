"""The repairs, on anyone's weights."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from metaport.builtin import REPAIRS
from metaport.core.constraints import (
    KEPT_BY_THE_CORE,
    Bound,
    Constraints,
    GroupLimit,
    Mandate,
    unhonoured,
)
from metaport.core.contracts.following import Followed, needs_following
from metaport.core.contracts.repair import Repair, checked_repair
from metaport.core.errors import InputError, PluginError, require_whole
from metaport.core.kernels.arrays import Floats
from metaport.core.loop.batch import InvalidCandidateError
from metaport.core.names import positions_of
from metaport.core.registry import OWN, Entry
from metaport.core.registry.method import RepairChoice, build
from metaport.repairs.compiled import CompiledRepair, VectorRepairing
from metaport.repairs.projection import ProjectionRepair


class Repairer:
    """Checks its rules once. Calling it then repairs a vector or a batch, as `repair_weights` does.

    Args:
        assets: Their number, or their names. Labelled weights are matched by name. With a
            number the names are 0, 1 and so on, and any other labels are taken in order.
        k: This and the rest are as in `repair_weights`.

    Attributes:
        constraints: The checked rules.
    """

    def __init__(
        self,
        assets: int | Iterable[object],
        k: int | None = None,
        *,
        floor: Bound = 0.0,
        cap: Bound = 1.0,
        at_most: bool = False,
        hold: Iterable[object] = (),
        groups: Mapping[Any, Any] | None = None,
        group_floor: GroupLimit = None,
        group_cap: GroupLimit = None,
        group_fewest: GroupLimit = None,
        group_most: GroupLimit = None,
        holdings: Mapping[Any, float | str] | None = None,
        max_turnover: float | str | None = None,
        method: RepairChoice = "projection",
        seed: int | np.random.Generator = 0,
    ) -> None:
        self._has_names = isinstance(assets, Iterable) and not isinstance(assets, str)
        self._names = _names_of(assets)
        mandate = Mandate(
            k=len(self._names) if k is None else k, floor=floor, cap=cap, at_most=at_most,
            hold=hold, groups=groups, group_floor=group_floor, group_cap=group_cap,
            group_fewest=group_fewest, group_most=group_most,
            holdings=holdings, max_turnover=max_turnover,
        )  # fmt: skip
        self.constraints = Constraints.of(mandate, self._names, usual_floor=0.0)
        self._method_name, self._repair = _repair_named(method, self.constraints)
        self._is_own_kernel = type(self._repair).__module__.startswith("metaport.repairs.")
        is_generator = isinstance(seed, np.random.Generator)
        self._seed = seed if is_generator else require_whole("The seed", seed, 0)
        self._fixed_stream = None if is_generator else self._next_stream()
        self._idle: list[VectorRepairing] = []  # One for each thread that has called at once.

    def __call__(self, weights: Any) -> Any:
        """The repaired weights, in the form in which they came. Those are never changed."""
        if type(weights) is np.ndarray and weights.dtype.kind == "f":
            return self._repaired(weights)
        labels, values = _labels_and_values(weights)
        if labels is None:
            return self._repaired(values)
        names = list(map(str, labels))
        is_by_name = self._has_names or set(names) == set(self._names)
        if is_by_name and names != self._names and len(names) == len(self._names):
            places = positions_of(names, self._names)
            if len(set(places)) < len(places):
                raise InputError("The weights name an asset twice. Give one weight for each.")
            repaired = self._repaired(values[..., np.argsort(places)])[..., places]
        else:
            repaired = self._repaired(values)
        if hasattr(weights, "columns"):
            return type(weights)(repaired, index=weights.index, columns=weights.columns)
        if isinstance(weights, dict):
            return dict(zip(weights, map(float, repaired.ravel()), strict=True))
        return type(weights)(repaired, index=weights.index, name=weights.name)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    def _repaired(self, values: Floats) -> Floats:
        n_assets = len(self._names)
        if values.shape == (n_assets,) and self._is_own_kernel:
            try:
                return self._one_vector(values)
            except InvalidCandidateError:
                pass  # The checks below say what is wrong.
        if values.ndim not in (1, 2) or values.shape[-1] != n_assets:
            raise InputError(
                f"Give one vector of {n_assets} weights or a batch of such rows, not shape "
                f"{values.shape}."
            )
        rows = np.array(values, dtype=float, order="C").reshape(-1, n_assets)
        if not np.isfinite(rows).all():
            row, column = np.argwhere(~np.isfinite(rows))[0].tolist()
            raise InputError(
                f"The weight of asset {self._names[column]}{f' in row {row}' * (values.ndim == 2)} "
                f"is {rows[row, column]}. Replace it with a number: 0 for an asset that is not "
                "held."
            )
        try:
            rng = np.random.default_rng(self._seed)
            return checked_repair(self._repair, rows, self.constraints, rng).reshape(values.shape)
        except PluginError as error:
            raise PluginError(f"The repair {self._method_name!r} {error}.") from None

    def _one_vector(self, vector: Floats) -> Floats:
        try:
            repairing = self._idle.pop()
        except IndexError:
            repairing = VectorRepairing(cast(CompiledRepair, self._repair), self.constraints)
        stream = self._next_stream() if self._fixed_stream is None else self._fixed_stream
        repaired = repairing.repair(vector, stream)
        self._idle.append(repairing)
        return repaired

    def _next_stream(self) -> np.uint64:
        return np.uint64(np.random.default_rng(self._seed).integers(2**64, dtype=np.uint64))


def repair_weights(
    weights: Any,
    k: int | None = None,
    *,
    floor: Bound = 0.0,
    cap: Bound = 1.0,
    at_most: bool = False,
    hold: Iterable[object] = (),
    groups: Mapping[Any, Any] | None = None,
    group_floor: GroupLimit = None,
    group_cap: GroupLimit = None,
    group_fewest: GroupLimit = None,
    group_most: GroupLimit = None,
    holdings: Mapping[Any, float | str] | None = None,
    max_turnover: float | str | None = None,
    method: RepairChoice = "projection",
    seed: int | np.random.Generator = 0,
) -> Any:
    """Turn any weights into a portfolio of `k` assets within their bounds that sums to 1.

    Each call checks the rules again. In a loop, make one `Repairer` and call that.

    Args:
        weights: One vector, or a batch with one row a vector. It is never changed.
        k: The number of assets to hold. By default all.
        floor: The least weight of a held asset: one number, one an asset, or a mapping by label.
            With the default of 0, fewer than `k` weights may end above 0.
        cap: The greatest weight, in the same forms.
        at_most: Allow fewer than `k` assets.
        hold: Assets that must be held: by label, or by position from 0 where there are no labels.
        groups: This and the arguments up to `max_turnover` are as in `Problem`, with assets
            named as in `hold`.
        method: `"projection"` gives the nearest portfolio. `"two-step"` and `"chang"` are the
            published repairs. Any other registered repair, class or instance works too.
            The projection follows one that does not know of groups or turnover.
        seed: For the methods that draw random numbers. Pass a generator to vary between calls.

    Returns:
        A Series, DataFrame or dict with the same labels if one was given, and otherwise an array.
    """
    labels, values = _labels_and_values(weights)
    if values.ndim not in (1, 2) or not values.shape[-1]:
        raise InputError(
            f"Give one vector of weights or a batch of rows, not shape {values.shape}."
        )
    return Repairer(
        values.shape[-1] if labels is None else labels, k, floor=floor, cap=cap, at_most=at_most,
        hold=hold, groups=groups, group_floor=group_floor, group_cap=group_cap,
        group_fewest=group_fewest, group_most=group_most, holdings=holdings,
        max_turnover=max_turnover, method=method, seed=seed,
    )(weights)  # fmt: skip


def _names_of(assets: Any) -> list[str]:
    if isinstance(assets, str) or not isinstance(assets, Iterable):
        assets = range(require_whole("The number of assets", assets, 1))
    if not (names := list(map(str, assets))):
        raise InputError("There are no assets. Give their number, or their names.")
    return names


def _labels_and_values(weights: Any) -> tuple[list[Any] | None, Floats]:
    labels = list(weights.keys()) if hasattr(weights, "keys") else None
    try:
        given = list(weights.values()) if isinstance(weights, dict) else weights
        return labels, np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The weights must be numbers, in rows of one length ({error}).") from None


def _repair_named(method: RepairChoice, constraints: Constraints) -> tuple[str, Repair]:
    if isinstance(method, str) and method in REPAIRS:  # These need no discovery of plugins.
        name, repair = method, Entry("repair", method, REPAIRS[method], OWN).load()()
    else:
        name, repair = build("repair", method)
    if reason := unhonoured(constraints, frozenset(repair.honours) | KEPT_BY_THE_CORE):
        raise InputError(f"The repair {name!r} {reason}.")
    if needs_following(repair, constraints):
        return name, Followed(repair, ProjectionRepair(search=False))
    return name, repair
