"""Work as it travels to a worker and back, with the checks that the worker has the same code."""

import logging
import pickle
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from metaport.core.errors import MetaportError
from metaport.core.kernels.compiling import NOTICE
from metaport.core.registry import describe
from metaport.studies.fingerprint import Fingerprint
from metaport.studies.overrides import apply_overrides
from metaport.studies.packing import packed, unpacked
from metaport.studies.process import Job
from metaport.studies.sources import module_digest

Answer = TypeVar("Answer")


class Failure(NamedTuple):
    error: str
    details: str = ""


def code_behind(*plugins: object) -> tuple[dict[str, str], Sequence[str], bytes]:
    """An errand's digests, folders and overrides."""
    digest = Fingerprint()
    digest.of(*plugins)
    sources = digest.sources
    return sources.digests, sources.folders, packed(sources.overrides, "What was set on a module")


@dataclass(frozen=True)
class Errand(ABC, Generic[Answer]):
    """A subclass carries plugins packed, so that a failure to unpack is an ordinary one.

    Attributes:
        digests: Of the modules that the work rests on, as the planner saw them.
        folders: Where the planner found those that are not installed.
        overrides: What the planner's script has set on them, packed.
    """

    seed: int
    timeout: float | None
    digests: dict[str, str]
    folders: Sequence[str]
    overrides: bytes

    @abstractmethod
    def carry_out(self, on_clock: Callable[[bool], object]) -> Answer: ...

    def as_job(self, *, speaks_for_all: bool = False) -> Job:
        """One worker may say that it is compiling."""
        is_heard = logging.getLogger("metaport.compiling").isEnabledFor(logging.WARNING)
        call = partial(self._run_in_worker, speaks_for_all and is_heard and not NOTICE.shown)
        return Job(pickle.dumps(call), repr((self.digests, self.overrides)), self.timeout)

    def run(self, on_clock: Callable[[bool], object] = lambda is_running: None) -> Answer | Failure:
        try:
            apply_overrides(unpacked(self.overrides, self.seed))
            return self.carry_out(on_clock)
        except (Exception, SystemExit) as error:
            message = str(error) if isinstance(error, MetaportError) else describe(error)
            return Failure(message, traceback.format_exc())

    def _run_in_worker(
        self, announces: bool, on_clock: Callable[[bool], object]
    ) -> Answer | Failure:
        NOTICE.shown |= not announces
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        # Checked afterwards too, as a module that is imported late may be edited meanwhile.
        if not (failure := self._other_code()):
            result = self.run(on_clock)
        return failure or self._other_code() or result

    def _other_code(self) -> Failure | None:
        for name, digest in self.digests.items():
            if module_digest(name) != digest:
                return Failure(
                    f"The worker's copy of {name} differs from the one that planned the study. "
                    "Install the same version everywhere, and edit none while a study runs."
                )
        return None
