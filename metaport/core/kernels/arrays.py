"""Names for the array types that cross the contracts."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Counts: TypeAlias = NDArray[np.int64]
# Unsigned, so that kernels skip the check for negative indices.
Indices: TypeAlias = NDArray[np.uint32]
Streams: TypeAlias = NDArray[np.uint64]
Records: TypeAlias = NDArray[Any]

Item = TypeVar("Item", bound=np.generic)


def frozen(array: NDArray[Item]) -> NDArray[Item]:
    """A read-only copy, so that neither the caller nor a plugin can change it afterwards."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


class FrozenArrays:
    """Keeps an object's arrays read-only through copying and pickling, which would thaw them."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value
