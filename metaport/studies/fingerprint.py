"""Digests of data, settings and plugin code. A stored result is reused only under its digest."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Only these parts of metaport decide a result, so a change to a report keeps results valid.
_SEARCH_PARTS = ("core", "problems", "repairs")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype, Path)
_CLASS_BOOKKEEPING = {"_abc_impl", "risk_scale"}


def package_digest(name: str) -> str:
    """A digest of the source files of an imported top-level package or module."""
    module = sys.modules[name]
    roots = [Path(root) for root in getattr(module, "__path__", ())]
    if name == "metaport":
        roots = [roots[0] / part for part in _SEARCH_PARTS]
    files = [file for root in roots for file in sorted(root.rglob("*.py"))]
    if not roots and (source := getattr(module, "__file__", None)):
        files = [Path(source)]
    sources = (file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file())
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


class Fingerprint:
    """Digests values with the code behind them.

    Code in a package counts by the package's files. Code in a script, a notebook or a single file
    is followed through the names it uses, so that editing other lines there changes nothing.

    Attributes:
        packages: The digest of each package met, which a remote worker must match.
    """

    def __init__(self) -> None:
        self.packages: dict[str, str] = {}

    def of(self, *values: Any) -> str:
        digest = hashlib.sha256()
        for part in self._walk(values, {}):
            digest.update(part if isinstance(part, memoryview) else f"{part}\0".encode())
        return digest.hexdigest()

    def _walk(self, value: Any, seen: dict[int, Any]) -> Iterator[str | memoryview]:
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}"
            if value.dtype.hasobject:
                yield from self._walk(value.tolist(), seen)
            else:
                yield np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
        elif id(value) not in seen:
            seen[id(value)] = value  # Kept alive, so that its id is not used again.
            yield type(value).__name__
            for part in self._parts(value):
                yield from self._walk(part, seen)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return [len(value), *value]
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, ModuleType):
            return [value.__name__, self._origin(value.__name__, whole_file=True)]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, *value.co_consts]
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property):
            return [value.fget]
        if inspect.isclass(value) or isinstance(value, FunctionType):
            return self._definition(value)
        for wrapped in ("py_func", "__func__", "__wrapped__"):
            if hasattr(value, wrapped):
                return [getattr(value, wrapped), getattr(value, "__self__", None)]
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            return [value.__name__]
        if hasattr(value, "to_numpy"):
            return [value.to_numpy(), [list(axis) for axis in getattr(value, "axes", ())]]
        if type(value).__module__.partition(".")[0] in sys.stdlib_module_names - {"types"}:
            return [repr(value) if type(value).__module__ in ("decimal", "fractions") else None]
        state = getattr(value, "__dict__", {})
        return [type(value), {k: v for k, v in state.items() if k not in _CLASS_BOOKKEEPING}]

    def _definition(self, value: Any) -> list[Any]:
        origin = self._origin(value.__module__ or "builtins", whole_file=False)
        if isinstance(value, FunctionType):
            captured = [cell.cell_contents for cell in value.__closure__ or () if _is_filled(cell)]
            if origin:
                return [value.__qualname__, origin, captured if "<" in value.__qualname__ else None]
            used = {
                n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__
            }
            return [value.__code__, value.__defaults__, value.__kwdefaults__, captured, used]
        if origin:
            return [value.__qualname__, origin, value.__bases__]
        own = {
            name: member
            for name, member in vars(value).items()
            if name not in _CLASS_BOOKKEEPING and (callable(member) or not name.startswith("__"))
        }
        return [value.__bases__, own]

    def _origin(self, module_name: str, *, whole_file: bool) -> str | None:
        """What stands for a module's code, or None where the code itself must be followed."""
        name = module_name.partition(".")[0]
        module = sys.modules.get(name)
        if name in sys.stdlib_module_names:
            return name
        if module is None or name == "__main__" or not (whole_file or hasattr(module, "__path__")):
            return None
        if name in ("numpy", "scipy", "pandas", "numba", "pymoo"):  # Large, and never edited.
            return f"{name} {module.__version__}"
        if name not in self.packages:
            self.packages[name] = package_digest(name)
        return self.packages[name]


def _names(code: CodeType) -> list[str]:
    nested = [name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c)]
    return sorted({*code.co_names, *nested})


def _is_filled(cell: Any) -> bool:
    try:
        cell.cell_contents  # noqa: B018
    except ValueError:
        return False
    return True
