"""JSON, files and progress, for the commands."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metaport.core.errors import InputError, MetaportError

if TYPE_CHECKING:
    from metaport.api.study import Study

_READ = "market markets cov mean benchmark bounds groups holdings plugin config results".split()
_WRITTEN = ("csv", "plot", "out")


def as_json(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def study_output(study: "Study", json: bool) -> str:
    report = study._report
    if json:
        return as_json({**study.to_dict(), "report": str(report)})
    return f"{study}\n\nReport: {report}"


@contextmanager
def stdout_withheld() -> Iterator[None]:
    """Sends to stderr what is written below Python too, as by a C library or another program."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def check_writable(path: Path | None) -> None:
    """Called before the search, so that a typing mistake does not cost its result."""
    if path is None:
        return
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path} cannot be written. Name a file in a folder you may write to.")


def require_separate_files(flags: dict[str, Any]) -> None:
    """A file that a command writes may be neither one that it reads, nor another that it writes."""
    files = [
        (name, os.path.realpath(os.path.expanduser(value)))  # noqa: PTH111 - Any text.
        for name in (*_READ, *_WRITTEN)
        for value in (flags[name] if isinstance(flags.get(name), list) else [flags.get(name)])
        if value is not None
    ]
    for place, (name, path) in enumerate(files):
        users = [other for other, same in files[:place] if same == path]
        is_file = os.path.isfile(path)  # noqa: PTH113 - Path's own raises on an impossible name.
        if name in _WRITTEN and any(is_file or other in _WRITTEN for other in users):
            raise InputError(
                f"--{name} would overwrite {flags[name]}, which this command also uses. "
                "Name another file."
            )


def check_picture(path: Path | None) -> None:
    if path is not None:
        from metaport.reports.style import picture_format

        picture_format(path)
        check_writable(path)


def write_file(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise MetaportError(f"{path} could not be written: {error.strerror}.") from error
    print(f"Wrote {path}", file=sys.stderr)


@contextmanager
def progress_on_stderr(what: str = "Frontiers") -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line for each twentieth."""
    if not sys.stderr.isatty():
        started, last = time.monotonic(), -1

        def print_line(done: int, total: int) -> None:
            nonlocal last
            if total and (done == 0 or 20 * done // total > last):
                seconds, last = time.monotonic() - started, 20 * done // total
                print(f"{what}: {done} of {total} after {seconds:.0f} s", file=sys.stderr)

        yield print_line
        return

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
