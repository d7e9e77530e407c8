"""A few doubles in one vector register, for sums that the compiler would keep in memory."""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

# Eight accumulators of this width fit in the registers of any 64-bit processor.
WIDTH = 8 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[-1] else 4
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_Lanes)(_Model)
_LANES = _Lanes("metaport_lanes")


def _load(_: Any, row: Any, start: Any) -> Any:
    """`WIDTH` numbers of a contiguous row."""

    def lower(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(row)(context, build, arguments[0]).data
        first = build.gep(data, [arguments[1]])
        return build.load(build.bitcast(first, _VECTOR.as_pointer()), align=8)

    is_row = (row.ndim, row.layout, row.dtype) == (1, "C", types.float64)
    return (_LANES(row, types.intp), lower) if is_row else None


def _spread(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def lower(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        first = build.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return build.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    return _LANES(types.float64), lower


def _add_product(_: Any, total: Any, first: Any, second: Any) -> Any:
    """total + first·second, lane by lane."""

    def lower(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(build.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
        return build.call(fused, [*arguments[1:], arguments[0]])

    return _LANES(_LANES, _LANES, _LANES), lower


def _sum_of(_: Any, lanes: Any) -> Any:
    def lower(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        parts = [build.extract_element(arguments[0], _INDEX(lane)) for lane in range(WIDTH)]
        while half := len(parts) // 2:
            parts = list(map(build.fadd, parts[:half], parts[half:]))
        return parts[0]

    return types.float64(_LANES), lower


_IN_NUMPY = (
    lambda row, start: row[start : start + WIDTH],
    partial(np.full, WIDTH),
    lambda total, first, second: total + first * second,
    np.sum,
)
_STEPS: Any = (
    _IN_NUMPY if config.DISABLE_JIT else map(intrinsic, (_load, _spread, _add_product, _sum_of))
)
load, spread, add_product, sum_of = _STEPS
