"""What reading a history ends with."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import positions_listed
from metaport.reading.options import Options

Kind: TypeAlias = Literal["prices", "returns", "moments"]


class History(NamedTuple):
    """Simple returns, one row a period and oldest first, with no gaps."""

    assets: tuple[str, ...]
    returns: Floats
    kind: Kind
    dates: Any = None
    periods_per_year: float | None = None


def kept_assets(assets: Sequence[str], options: Options) -> list[int]:
    excluded = set(positions_listed(options.exclude, assets))
    if len(excluded) == len(assets):
        raise InputError("Every asset is excluded. Keep at least one.")
    return [place for place in range(len(assets)) if place not in excluded]
