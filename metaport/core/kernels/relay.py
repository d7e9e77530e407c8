"""Calls a row of kernels round after round in machine code, with no Python in between.

The kernels stay as they were compiled. Only the loop around them is made here, in milliseconds, so
any row of them can be relayed. It runs without the GIL.
"""

import ctypes
import struct
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from metaport.core.kernels.calling import Call

_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
# The table of words begins with the loop's report. Then come each kernel's address and arguments.
_ROUNDS_DONE, _AT_KERNEL, _STATUS, _FIRST_KERNEL = range(4)
_numbers = count()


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
        for call in calls:
            compiled = call.compiled
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            words += [struct.pack("Q", address), *_as_words(call.arguments, _types_of(call))]
        self._table = np.frombuffer(bytearray(b"".join(words)), np.int64)
        self._address = self._table.ctypes.data
        self._loop, _ = _loop_over(tuple(call.compiled.signature for call in calls))

    def run(self, rounds: int) -> Stop:
        """At least one round."""
        self._loop(self._address, rounds)
        done, kernel, status = self._table[:_FIRST_KERNEL].tolist()
        if done == rounds:
            return Stop(done)
        return Stop(done, kernel, status not in (RETCODE_OK.constant, RETCODE_NONE.constant))


def can_relay(call: Call) -> bool:
    signature = call.compiled.signature
    is_plain = isinstance(signature.return_type, types.NoneType | types.Boolean | types.Integer)
    return is_plain and _is_plain(_types_of(call))


def _types_of(call: Call) -> Any:
    return types.Tuple(call.compiled.signature.args)


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    return type(kind) in (types.Array, types.Integer, types.Float, types.Boolean, types.NoneType)


def _as_words(value: Any, kind: Any) -> Iterator[bytes]:
    """Numba passes a tuple member by member, and an array as the fields of its descriptor."""
    if isinstance(kind, types.BaseTuple):
        for member, member_kind in zip(value, kind, strict=True):
            yield from _as_words(member, member_kind)
    elif isinstance(kind, types.Array):
        fields = {
            "nitems": [value.size], "itemsize": [value.itemsize], "data": [value.ctypes.data],
            "shape": value.shape, "strides": value.strides, "meminfo": [0], "parent": [0],
        }  # fmt: skip
        for name in cpu_target.target_context.data_model_manager[kind]._fields:
            yield struct.pack(f"{len(fields[name])}q", *fields[name])
    else:
        yield bytes(8) if value is None else np.array(value, str(kind)).tobytes().ljust(8, b"\0")


@cache
@global_compiler_lock  # type: ignore[untyped-decorator]
def _loop_over(signatures: tuple[Any, ...]) -> tuple[Any, Any]:
    """A function of the table's address and a number of rounds, and the owner of its code."""
    context, name = cpu_target.target_context, f"metaport_relay_{next(_numbers)}"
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
