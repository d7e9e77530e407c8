"""A repair that knows nothing of groups or turnover, with the projection after it."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metaport.core.constraints import Constraints, groups
from metaport.core.contracts.repair import Repair, checked_repair
from metaport.core.kernels.arrays import Floats
from metaport.core.kernels.calling import Call, last_calls
from metaport.core.loop.batch import Batch
from metaport.core.loop.block import Block


def needs_following(repair: Repair, constraints: Constraints) -> bool:
    return _known_to(repair, constraints) is not constraints


def _known_to(repair: Repair, constraints: Constraints) -> Constraints:
    unknown = constraints.features - repair.honours
    if unknown & groups.FEATURES.keys():
        constraints = replace(constraints, groups=None)
    return replace(constraints, trading=None) if "turnover" in unknown else constraints


class Followed(Repair):
    """`own` sees only the constraints that it honours. `follower` honours them all."""

    def __init__(self, own: Repair, follower: Repair) -> None:
        self.own, self.follower = own, follower
        vars(self)["takes_shares"] = own.takes_shares

    def repair(
        self, candidates: Floats, constraints: Constraints, rng: np.random.Generator
    ) -> Floats:
        first = checked_repair(self.own, candidates, _known_to(self.own, constraints), rng)
        return self.follower.repair(first, constraints, rng)

    def lockstep(self, block: Block) -> Callable[[Batch], Batch]:
        second, plainer = self.follower.lockstep(block), copy.copy(block)
        plainer.problem = block.problem._under(_known_to(self.own, block.problem.constraints))
        return InTurn(self.own.lockstep(plainer), second).repair


class InTurn:
    """A class and not a closure, so that a copy of a search works on its own arrays."""

    def __init__(self, first: Callable[[Batch], Batch], second: Callable[[Batch], Batch]) -> None:
        self._first, self._second = first, second

    def repair(self, candidates: Batch) -> Batch:
        return self._second(self._first(candidates))

    def last_calls(self) -> list[Call] | None:
        return last_calls(self._first, self._second)
