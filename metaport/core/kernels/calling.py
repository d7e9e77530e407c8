"""Calls a kernel again and again, without paying each time to recognise its arguments."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar

import numba
from numba._dispatcher import compute_fingerprint

Result = TypeVar("Result")


def prepared(kernel: Callable[..., Result], *fixed: Any) -> Callable[..., Result]:
    """A function that calls `kernel` with up to two arguments of its own, and then `fixed`.

    Numba takes about a microsecond to recognise each named tuple. This recognises `fixed` once,
    and the others only when they are not the very objects of the call before.
    """
    if numba.config.DISABLE_JIT:
        return lambda *given: kernel(*given, *fixed)
    return _Prepared(kernel, fixed)


def bound(kernel: Any, *arguments: Any) -> Callable[[], Any]:
    """The same where no argument varies. It runs no Python, and cannot be copied."""
    if numba.config.DISABLE_JIT:
        return partial(kernel, *arguments)
    entries = _entries_of(kernel, compute_fingerprint(arguments))
    if None not in entries:
        entries[None] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return partial(entries[None], *arguments)


@lru_cache(maxsize=1000)
def _entries_of(kernel: Any, fixed_types: bytes) -> dict[object, Any]:
    """The kernel's compiled forms, by the types of the other arguments."""
    return {}


class _Prepared(Generic[Result]):
    __slots__ = ("_arguments", "_entries", "_entry", "_first", "_fixed", "_kernel", "_second")

    def __init__(self, kernel: Any, fixed: tuple[Any, ...]) -> None:
        self._kernel, self._fixed = kernel, fixed
        self._entries = _entries_of(kernel, compute_fingerprint(fixed))
        self._entry: Callable[..., Result] = kernel
        self._arguments = fixed
        self._first = self._second = object()

    def __call__(self, first: Any = None, second: Any = None) -> Result:
        if first is not self._first or second is not self._second:
            self._recognise(first, second)
        return self._entry(*self._arguments)

    def _recognise(self, first: Any, second: Any) -> None:
        given = () if first is None else (first,) if second is None else (first, second)
        self._arguments = given + self._fixed
        # A slice of a named tuple is a plain one, which is quick to recognise.
        plain = (
            first[:] if isinstance(first, tuple) else first,
            second[:] if isinstance(second, tuple) else second,
        )
        key = type(first), type(second), compute_fingerprint(plain)
        if key not in self._entries:
            self._entries[key] = self._kernel.compile(tuple(map(numba.typeof, self._arguments)))
        self._entry, self._first, self._second = self._entries[key], first, second

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a search must work on its own arrays."""
        return _Prepared, (self._kernel, self._fixed)
