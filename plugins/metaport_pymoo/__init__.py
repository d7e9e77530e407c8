"""pymoo, both ways: our optimizers and problems inside it, and its algorithms here."""

from importlib import import_module
from typing import TYPE_CHECKING

from metaport import hookimpl

if TYPE_CHECKING:
    from metaport_pymoo.algorithm import MetaportAlgorithm as MetaportAlgorithm
    from metaport_pymoo.problem import PortfolioProblem as PortfolioProblem
    from metaport_pymoo.wrapping import from_pymoo as from_pymoo

_HOMES = {"MetaportAlgorithm": "algorithm", "PortfolioProblem": "problem", "from_pymoo": "wrapping"}


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    names = ("Ga", "De", "Pso", "Cmaes", "Nsga2", "Smsemoa")
    return {f"pymoo-{name.lower()}": f"metaport_pymoo.optimizers:Pymoo{name}" for name in names}


def __getattr__(name: str) -> object:
    """Imports late, so that discovering this plugin does not import pymoo."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
