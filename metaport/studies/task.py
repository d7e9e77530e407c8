"""One piece as it travels to a worker and back."""

import importlib
import traceback
from dataclasses import dataclass
from typing import NamedTuple

import cloudpickle

from metaport.core.errors import InputError, MetaportError
from metaport.core.goals.goal import risk_weight_goals
from metaport.core.registry import describe
from metaport.search.outcome import Outcome, find_outcome
from metaport.studies.fingerprint import package_digest


class Failure(NamedTuple):
    error: str
    details: str = ""


def packed(value: object, name: str) -> bytes:
    """Classes from a notebook, a script or a plugin file travel by value."""
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker ({describe(error)}). Open files, locks and "
            "connections in start(), not in the constructor or at the top of the module."
        ) from error


@dataclass(frozen=True)
class Task:
    """Packed apart from the pool's pickling, so that a failure to unpack is an ordinary one."""

    problem: bytes
    method: bytes
    points: int
    budget: int
    seed: int
    packages: dict[str, str]

    def run(self) -> Outcome | Failure:
        try:
            problem, method = cloudpickle.loads(self.problem), cloudpickle.loads(self.method)
            for name, digest in self.packages.items():
                importlib.import_module(name)
                if package_digest(name) != digest:
                    return Failure(
                        f"The worker's copy of {name} differs from the one that planned the study. "
                        "Install the same version everywhere."
                    )
            goals = risk_weight_goals(self.points)
            return find_outcome(problem, method, goals, self.budget, self.seed)
        except (Exception, SystemExit) as error:
            message = str(error) if isinstance(error, MetaportError) else describe(error)
            return Failure(message, traceback.format_exc())
