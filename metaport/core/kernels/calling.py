"""Calls a kernel again and again, without paying each time to recognise its arguments."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Generic, NamedTuple, TypeVar

import numba
from numba._dispatcher import compute_fingerprint

Result = TypeVar("Result")


class Call(NamedTuple):
    """One compiled form of a kernel, as Numba describes it, and its arguments."""

    compiled: Any
    arguments: tuple[Any, ...]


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


def last_calls(*parts: object) -> list[Call] | None:
    """The kernel calls that `parts` last made, or None if any of them may have done more.

    A part is a prepared kernel, an object with a `last_calls` of its own, or a method of one.
    """
    calls = []
    for part in parts:
        own = getattr(getattr(part, "__self__", part), "last_calls", None)
        if own is None or (made := own()) is None:
            return None
        calls += made
    return calls


@lru_cache(maxsize=1000)
def _entries_of(kernel: Any, fixed_types: bytes) -> dict[object, Any]:
    """The kernel's compiled forms, by the types of the other arguments."""
    return {}


class _Prepared(Generic[Result]):
    __slots__ = (
        "_arguments", "_call", "_entries", "_entry", "_first", "_fixed", "_kernel", "_second",
    )  # fmt: skip

    def __init__(self, kernel: Any, fixed: tuple[Any, ...]) -> None:
        self._kernel, self._fixed = kernel, fixed
        self._entries = _entries_of(kernel, compute_fingerprint(fixed))
        self._entry: Callable[..., Result] = kernel
        self._arguments = fixed
        self._first = self._second = object()
        self._call: Call | None = None

    def __call__(self, first: Any = None, second: Any = None) -> Result:
        if first is not self._first or second is not self._second:
            self._recognise(first, second)
        return self._entry(*self._arguments)

    def last_calls(self) -> list[Call] | None:
        """The same object for as long as the arguments are."""
        if self._call is None or self._call.arguments is not self._arguments:
            forms = self._kernel.overloads.values()
            compiled = next((form for form in forms if form.entry_point is self._entry), None)
            if compiled is None or compiled.objectmode:
                return None
            self._call = Call(compiled, self._arguments)
        return [self._call]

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
