"""Keeps the modules of 0.1.0 importable where they held a public class.

Users' pickles name those modules, and so does Numba's cache of a plugin's own kernels.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_HOMES = {
    "metaport.core.batch": "metaport.core.loop.batch",
    "metaport.core.block": "metaport.core.loop.block",
    "metaport.core.evaluator": "metaport.core.contracts.evaluator",
    "metaport.core.goal": "metaport.core.goals.goal",
    "metaport.core.optimizer": "metaport.core.contracts.optimizer",
    "metaport.core.problem": "metaport.core.contracts.problem",
    "metaport.core.repair": "metaport.core.contracts.repair",
}


class _MovedModules:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NEW_HOMES[module.__name__])


def keep_importable() -> None:
    sys.meta_path.append(_MovedModules())
