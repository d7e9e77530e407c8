"""The study folder. docs/study-format.md describes its files."""

import io
import json
import logging
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from metaport.core.errors import InputError, MetaportError
from metaport.problems.unconstrained import Curve
from metaport.search.outcome import Outcome
from metaport.studies.conduct import Conduct
from metaport.studies.plan import MarketPlan, Piece, Plan
from metaport.studies.task import Result

_PARTIAL = ".partial"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, NotImplementedError)
_log = logging.getLogger("metaport")


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash at any moment, `path` holds either its old content or all the new."""
    partial = path.with_name(path.name + _PARTIAL)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise MetaportError(
            f"{path} could not be written: {error.strerror}. Finished results are safe. "
            "Mend the cause and run the same command again."
        ) from error


def _as_json(value: Any) -> bytes:
    return json.dumps(value, indent=1, allow_nan=False).encode()


def _as_archive(**arrays: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def read_plan(path: Path) -> Plan:
    try:
        return Plan.from_json(json.loads(path.read_bytes()))
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{path.parent} is not a study: it has no {path.name}. Make one with metaport compare."
        ) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not a study's plan ({error!r}). If it is damaged, delete it and run the "
            "study's command again: finished trials are kept. Otherwise choose another folder."
        ) from None


class Store:
    """Reads and writes one study folder. Results are filed under their keys and never replaced."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Hold the folder. The system drops the lock if this process dies."""
        lock = FileLock(self.folder / ".lock", timeout=0)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another process is using {self.folder}. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.folder} cannot be a study folder: {error.strerror}. Choose another."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def adopt(self, plan: Plan) -> None:
        """Make `plan` the folder's plan. An earlier one that it does not contain is archived."""
        path = self.folder / "plan.json"
        if path.exists():
            earlier, wanted = read_plan(path), {piece.key for piece in plan.pieces()}
            unused = [p for p in earlier.pieces() if p.key not in wanted and self._run(p).exists()]
            if unused:
                number = 1
                while (archived := self.folder / f"plan-{number}.json").exists():
                    number += 1
                write_atomically(archived, path.read_bytes())
                _log.warning(
                    "%d stored results in %s do not belong to this study, as %s. They are kept, "
                    "and not used. To see them again: metaport report %s",
                    len(unused), self.folder, _what_changed(unused[0], earlier, plan), archived,
                )  # fmt: skip
        write_atomically(path, _as_json(plan.to_json()))

    def has(self, piece: Piece) -> bool:
        """Whether the piece is stored and intact."""
        if not self._run(piece).exists():
            return False
        try:
            with zipfile.ZipFile(self._run(piece)) as archive:
                if archive.testzip() is None:
                    return True
        except _DAMAGE:
            pass
        _log.warning("%s is damaged, so %s will run again.", self._run(piece), piece)
        return False

    def save(self, piece: Piece, result: Result) -> None:
        outcome = result.outcome
        about = {
            "market": piece.market.label,
            "optimizer": piece.optimizer.label,
            "trial": piece.trial,
            "seed": piece.seed,
            "versions": result.versions,
            "machine": result.machine,
            **result.conduct._asdict(),
        }
        arrays = {field.name: getattr(outcome, field.name) for field in fields(outcome)}
        write_atomically(self._run(piece), _as_archive(about=json.dumps(about), **arrays))
        self._failure(piece).unlink(missing_ok=True)

    def load(self, piece: Piece) -> Outcome | None:
        """The piece's outcome, or None if it has not finished."""
        stored = self._read(self._run(piece), [field.name for field in fields(Outcome)])
        return (stored and Outcome(*(a if a.ndim else a.item() for a in stored))) or None

    def load_result(self, piece: Piece) -> Result | None:
        """With its conduct and its machine, which format 1 did not record."""
        if (outcome := self.load(piece)) is None:
            return None
        about = json.loads(self._read(self._run(piece), ["about"])[0].item())
        conduct = Conduct(**{name: about[name] for name in Conduct._fields if name in about})
        return Result(outcome, conduct, about.get("machine"), about["versions"])

    def save_failure(self, piece: Piece, error: str, details: str) -> None:
        failure = {"piece": str(piece), "error": error, "traceback": details}
        write_atomically(self._failure(piece), _as_json(failure))

    def load_failure(self, piece: Piece) -> str | None:
        path = self._failure(piece)
        return str(json.loads(path.read_bytes())["error"]) if path.exists() else None

    def save_unconstrained(self, market: MarketPlan, curve: Curve) -> None:
        write_atomically(self._market(market), _as_archive(**curve._asdict()))

    def has_unconstrained(self, market: MarketPlan) -> bool:
        try:
            return self.load_unconstrained(market) is not None
        except InputError:
            return False

    def load_unconstrained(self, market: MarketPlan) -> Curve | None:
        stored = self._read(self._market(market), list(Curve._fields))
        return Curve(*stored) if stored else None

    def _read(self, path: Path, names: list[str]) -> list[Any]:
        if not path.exists():
            return []
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                return [archive[name] for name in names]
        except _DAMAGE:
            raise InputError(
                f"{path} is damaged. Run the study's command again to replace it."
            ) from None

    def _run(self, piece: Piece) -> Path:
        return self.folder / "runs" / f"{piece.key}.npz"

    def _failure(self, piece: Piece) -> Path:
        return self.folder / "failures" / f"{piece.key}.json"

    def _market(self, market: MarketPlan) -> Path:
        return self.folder / "markets" / f"{market.key}.npz"


def _what_changed(piece: Piece, earlier: Plan, plan: Plan) -> str:
    market = next((m for m in plan.markets if m.key == piece.market.key), None)
    market = market or next((m for m in plan.markets if m.label == piece.market.label), None)
    optimizers = [plan.reference] if piece.is_reference else plan.optimizers
    optimizer = next((o for o in optimizers if o and o.label == piece.optimizer.label), None)
    if market is None or optimizer is None:
        return f"{(piece.market if market is None else piece.optimizer).label} is no longer in it"
    if market.data_sha256 != piece.market.data_sha256:
        return f"the data of {market.label} changed"
    before, now = piece.market.constraints, market.constraints
    if changed := [name for name in before | now if before.get(name) != now.get(name)]:
        return f"the constraints for {market.label} changed ({', '.join(changed)})"
    if market.key != piece.market.key:
        return f"the constraints or the problem's code for {market.label} changed"
    if optimizer.keys.get(market.key) != piece.optimizer.keys[market.key]:
        return f"the settings or the code of {optimizer.label} changed, or a package that it uses"
    design = (
        earlier.points,
        piece.market.targets,
        piece.market.budget,
        earlier.seconds,
        earlier.seed,
    )
    if design != (plan.points, market.targets, market.budget, plan.seconds, plan.seed):
        return "the points, the budget, the seconds or the seed changed"
    return "it has fewer trials"
