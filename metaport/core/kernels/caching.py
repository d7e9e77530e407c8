"""A disk cache for kernels that follows all the code and constants they were built from.

Numba's own looks only at a kernel's file, so it goes on running steps that have since changed.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching

# Numba has its own versions of what these offer, and its cache notes its release.
_REIMPLEMENTED = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_LONGEST_WAIT = 120.0  # Seconds. The other process may have been suspended.
_turns: dict[object, Any] = {}


class SourceCache(caching.FunctionCache):  # type: ignore[misc]
    """The digest is in the files' names, so no process can pair a new index with old code."""

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self._plain_file = self.__dict__.pop("_cache_file")

    @cached_property
    def _stem(self) -> str:
        """Worked out at the first call, when the names that the kernel uses are all defined."""
        parts = "\0".join(_ingredients(self._py_func, (), set(), is_compiled=True))
        return f"{self._impl.filename_base}-{hashlib.sha256(parts.encode()).hexdigest()[:16]}"

    @cached_property
    def _cache_file(self) -> Any:
        return caching.IndexDataCacheFile(
            self._cache_path, self._stem, self._plain_file._source_stamp
        )

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # A stored signature names only the class of a named tuple, whose fields may have moved.
        arguments = getattr(signature, "args", signature)
        return super()._index_key(signature, codegen), tuple(_field_names(arguments))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """If another process is compiling it, wait for that. Otherwise it is this one's turn."""
        found = super().load_overload(signature, context)
        if found is not None or _turns:  # With one lock at a time, none can wait for itself.
            return found
        import filelock

        with suppress(OSError, NotImplementedError):  # A wait that was too long is an OSError.
            path = Path(self._cache_path, f"{self._impl.filename_base}.lock")
            lock = filelock.FileLock(path, _LONGEST_WAIT, thread_local=False)
            lock.acquire()
            _turns[self] = lock
        return super().load_overload(signature, context)

    def end_turn(self) -> None:
        if lock := _turns.pop(self, None):
            lock.release()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        super().save_overload(signature, compiled)
        if self._py_func.__closure__:  # Its other forms are its siblings, not its forerunners.
            return
        with suppress(OSError):
            for path in Path(self._cache_path).glob(f"{self._impl.filename_base}[-.]*nb[ic]"):
                if not path.name.startswith(self._stem):
                    path.unlink()


def names_used_by(code: CodeType) -> list[str]:
    """Globals, attributes and imports, in nested functions too."""
    nested = [name for c in code.co_consts if isinstance(c, CodeType) for name in names_used_by(c)]
    return sorted({*code.co_names, *nested})


def _field_names(types: Any) -> Iterator[str]:
    for each in types:
        yield from getattr(each, "fields", ())
        yield from _field_names(getattr(each, "types", ()))


def _ingredients(
    value: Any, names: tuple[str, ...], seen: set[object], *, is_compiled: bool = False
) -> Iterator[str]:
    """`names` are those of the function that refers to `value`: the attributes it may take."""
    parts: list[Any] = []
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()}{value.co_names}{value.co_varnames}"
        parts = list(value.co_consts)
    elif isinstance(value, tuple | frozenset):
        yield f"{len(value)}{getattr(value, '_fields', '')}"
        parts = list(value) if isinstance(value, tuple) else sorted(value, key=repr)
    elif hasattr(value, "py_func"):
        yield repr(sorted(value.targetoptions.items()))
        yield from _ingredients(value.py_func, names, seen, is_compiled=True)
    elif hasattr(value, "_defn"):  # An intrinsic.
        yield from _ingredients(value._defn, names, seen, is_compiled=True)
    elif isinstance(value, ModuleType | FunctionType | type):
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
        yield value.__name__
        visit = (value, names) if isinstance(value, ModuleType) else value
        if home.partition(".")[0] not in _REIMPLEMENTED and visit not in seen:
            seen.add(visit)
            names = tuple(names_used_by(value.__code__)) if inspect.isfunction(value) else names
            parts = _parts_of(value, names)
            if inspect.isfunction(value) and not is_compiled:
                parts += _overloads_of(value)
    else:
        yield re.sub(r" at 0x\w+", "", repr(value))
    for part in parts:
        yield from _ingredients(part, names, seen)


def _parts_of(value: Any, names: tuple[str, ...]) -> list[Any]:
    if isinstance(value, type):  # A named tuple or an enumeration.
        members = tuple(getattr(value, "__members__", {}).values())
        return [getattr(value, "_fields", ()), getattr(value, "_field_defaults", {}), members]
    scope = vars(value) if isinstance(value, ModuleType) else value.__globals__
    used = [scope[name] for name in names if name in scope]
    if isinstance(value, ModuleType):
        return used
    captured = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, *captured, *used]


def _overloads_of(function: FunctionType) -> tuple[Any, ...]:
    """What `numba.extending.overload` has put in the function's place."""
    from numba.core.typing.templates import builtin_registry

    kinds = (kind for known, kind in builtin_registry.globals if known is function)
    templates = (template for kind in kinds for template in getattr(kind, "templates", ()))
    return tuple(getattr(template, "_overload_func", None) for template in templates)
