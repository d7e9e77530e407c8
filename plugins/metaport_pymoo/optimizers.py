"""Six of pymoo's algorithms, with pymoo's defaults. Each is imported only when it runs."""

from dataclasses import dataclass
from typing import Any

from metaport.tuned import require_between, require_whole
from metaport_pymoo.wrapping import SingleObjective, WholeFrontier


@dataclass
class _Sized:
    population: int = 100

    def __post_init__(self) -> None:
        require_whole("population", self.population, 6)


class PymooGa(_Sized, SingleObjective):
    """pymoo's genetic algorithm."""

    def algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA

        return GA(pop_size=self.population)


class PymooDe(_Sized, SingleObjective):
    """pymoo's differential evolution."""

    def algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.de import DE

        return DE(pop_size=self.population)


@dataclass
class PymooPso(_Sized, SingleObjective):
    """pymoo's particle swarm."""

    population: int = 25

    def algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        return PSO(pop_size=self.population)


@dataclass
class PymooCmaes(SingleObjective):
    """pymoo's CMA-ES. It may stop before its budget."""

    sigma: float = 0.1

    def __post_init__(self) -> None:
        require_between("sigma", self.sigma, 1e-9, 1)

    def algorithm(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.cmaes import CMAES

        return CMAES(sigma=self.sigma)


class PymooNsga2(_Sized, WholeFrontier):
    """pymoo's NSGA-II, run once for the whole frontier."""

    def algorithm(self) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(pop_size=self.population)


class PymooSmsemoa(_Sized, WholeFrontier):
    """pymoo's SMS-EMOA, run once for the whole frontier."""

    def algorithm(self) -> Any:
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(pop_size=self.population)
