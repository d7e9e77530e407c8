"""Calls a row of kernels round after round in machine code, with no Python in between.

The kernels stay as they were compiled. Only the loop around them is made here, in milliseconds, so
any row of them can be relayed. It runs without the GIL.
"""

import ctypes
import struct
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.core.compiler_lock import global_compiler_lock
from numba.core.datamodel import default_manager, models
from numba.core.registry import cpu_target

from metaport.core.kernels.calling import Call

_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
# The table of words begins with the loop's report. Then come each kernel's address and arguments.
_ROUNDS_DONE, _AT_KERNEL, _STATUS, _FIRST_KERNEL = range(4)
_NUMBERS = (int, float, np.bool_, np.integer, np.float32)
# Should Numba ever change this layout, every step goes through Python again.
_DESCRIPTOR = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")
_IS_KNOWN = models.ArrayModel(default_manager, types.float64[:])._fields == _DESCRIPTOR
_loops: dict[tuple[str, ...], tuple[Any, Any]] = {}
_serial = count()


class Stop(NamedTuple):
    """`kernel` is the place of the one that ended the round after `rounds` whole ones, if any."""

    rounds: int
    kernel: int | None = None
    has_raised: bool = False


class Relay:
    """A kernel that returns False stops it. Check `can_relay` first."""

    def __init__(self, calls: Sequence[Call]) -> None:
        self.calls = calls  # This keeps their arrays alive.
        words = [bytes(8 * _FIRST_KERNEL)]
        names = tuple(call.compiled.fndesc.llvm_func_name for call in calls)
        for name, call in zip(names, calls, strict=True):
            words.append(struct.pack("Q", call.compiled.library.get_pointer_to_function(name)))
            words += map(_as_words, _members(call.arguments))
        self._table = np.frombuffer(bytearray(b"".join(words)), np.int64)
        self._address = self._table.ctypes.data
        if names not in _loops:
            _loops.setdefault(names, _loop_over([call.compiled.signature for call in calls]))
        self._loop, _ = _loops[names]

    def run(self, rounds: int) -> Stop:
        """At least one round."""
        self._loop(self._address, rounds)
        done, kernel, status = self._table[:_FIRST_KERNEL].tolist()
        if done == rounds:
            return Stop(done)
        return Stop(done, kernel, status not in (RETCODE_OK.constant, RETCODE_NONE.constant))


def can_relay(call: Call) -> bool:
    returned = call.compiled.signature.return_type
    is_plain = isinstance(returned, types.NoneType | types.Boolean | types.Integer)
    return _IS_KNOWN and is_plain and all(map(_is_plain, _members(call.arguments)))


def _members(value: Any) -> list[Any]:
    """Numba passes a tuple member by member."""
    if not isinstance(value, tuple):
        return [value]
    return [member for each in value for member in _members(each)]


def _is_plain(value: Any) -> bool:
    return value is None or type(value) is np.ndarray or isinstance(value, _NUMBERS)


def _as_words(value: Any) -> bytes:
    """An array goes as the fields of its descriptor. With no owner, nothing counts references."""
    if type(value) is not np.ndarray:
        return bytes(8) if value is None else np.array(value).tobytes().ljust(8, b"\0")
    fields = (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
    return struct.pack(f"{len(fields)}q", *fields)


@global_compiler_lock  # type: ignore[untyped-decorator]
def _loop_over(signatures: Sequence[Any]) -> tuple[Any, Any]:
    """A function of the table's address and a number of rounds, and the owner of its code."""
    context, name = cpu_target.target_context, f"metaport_relay_{next(_serial)}"
    library = context.codegen().create_library(name)
    module = library.create_ir_module(name)
    function = ir.Function(
        module, ir.FunctionType(ir.VoidType(), [_WORD.as_pointer(), _WORD]), name
    )
    table, rounds = function.args
    start, again, end = (function.append_basic_block() for _ in range(3))
    build = ir.IRBuilder(start)
    returned = build.alloca(_WORD)

    def word(place: int, kind: Any = _WORD) -> Any:
        return build.bitcast(build.gep(table, [_WORD(place)]), kind.as_pointer())

    kinds = [context.call_conv.get_function_type(s.return_type, s.args) for s in signatures]
    raised = build.alloca(kinds[0].args[1].pointee)
    build.store(_WORD(0), word(_ROUNDS_DONE))
    build.branch(again)
    build.position_at_end(again)
    places = count(_FIRST_KERNEL)
    for number, (kind, signature) in enumerate(zip(kinds, signatures, strict=True)):
        kernel, *arguments = (
            build.load(word(next(places), each)) for each in (kind.as_pointer(), *kind.args[2:])
        )
        status = build.call(kernel, [build.bitcast(returned, kind.args[0]), raised, *arguments])
        build.store(_WORD(number), word(_AT_KERNEL))
        build.store(build.sext(status, _WORD), word(_STATUS))
        goes_on = build.or_(
            *(build.icmp_signed("==", status, fine) for fine in (RETCODE_OK, RETCODE_NONE))
        )
        if isinstance(signature.return_type, types.Boolean):
            answer = build.load(build.bitcast(returned, _BYTE.as_pointer()))
            goes_on = build.select(goes_on, build.icmp_signed("!=", answer, _BYTE(0)), goes_on)
        build.cbranch(goes_on, following := function.append_basic_block(), end)
        build.position_at_end(following)
    done = build.add(build.load(word(_ROUNDS_DONE)), _WORD(1))
    build.store(done, word(_ROUNDS_DONE))
    build.cbranch(build.icmp_signed("<", done, rounds), again, end)
    build.position_at_end(end)
    build.ret_void()
    library.add_ir_module(module)
    prototype = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
    return prototype(library.get_pointer_to_function(name)), library
