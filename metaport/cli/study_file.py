"""A study in a TOML file. Its keys are the flags of `compare`, which override it."""

import tomllib
from pathlib import Path
from typing import Any

import typer

from metaport.core.errors import InputError, unknown_name

_PATHS = ("out", "bounds", "plugin", "cov", "mean", "results", "groups", "holdings")
_GROUP_LIMITS = ("group_cap", "group_floor", "group_most", "group_fewest")
_LISTS = ("markets", "optimizers", "plugin", "hold", "exclude", "k", "results", *_GROUP_LIMITS)


def read_study_file(path: Path) -> dict[str, Any]:
    try:
        return _tidied(tomllib.loads(path.read_text("utf-8-sig")), path.parent)
    except OSError as error:
        raise InputError(f"The study file {path} cannot be read: {error.strerror}.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from None


def _tidied(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Keys as Python spells them, lists where one value was given, and paths from the file."""
    tidy = {key.replace("-", "_"): value for key, value in table.items()}
    for key in tidy.keys() & _LISTS:
        tidy[key] = tidy[key] if isinstance(tidy[key], list) else [tidy[key]]
    for key in tidy.keys() & _GROUP_LIMITS:
        tidy[key] = [text for limit in tidy[key] for text in _as_flags(limit)]
    for key in tidy.keys() & _PATHS:
        if isinstance(value := tidy[key], dict):
            raise InputError(f'In a study file, {key} names a file, as in {key} = "{key}.csv".')
        tidy[key] = [folder / str(v) for v in value] if key in _LISTS else folder / str(value)
    if "markets" in tidy:
        tables = [each if isinstance(each, dict) else {"source": each} for each in tidy["markets"]]
        tidy["markets"] = [_tidied(each, folder) for each in tables]
    for key in tidy.keys() & {"source", "benchmark"}:  # A name, unless there is such a file.
        if (folder / str(tidy[key])).exists():
            tidy[key] = folder / str(tidy[key])
    return tidy


def _as_flags(limit: object) -> list[str]:
    """A table of limits by group stands for one NAME=X each."""
    if isinstance(limit, dict):
        return [f"{name}={value}" for name, value in limit.items()]
    return [str(limit)]


def use_as_defaults(context: typer.Context, path: Path | None) -> Path | None:
    """Typer's callback for `--config`: the file's values are then checked as flags are."""
    if path is not None:
        settings = read_study_file(path)
        known = {str(parameter.name) for parameter in context.command.params} - {"config"}
        for key in settings.keys() - known:
            raise unknown_name(f"setting for {path}", key, known)
        context.default_map = {
            key: [str(each) for each in value] if isinstance(value, list) else str(value)
            for key, value in settings.items()
            if key not in ("markets", "optimizers")
        }
    return path


def optimizer_entry(entry: object) -> tuple[str, str]:
    """The label and the text form of `"ga"`, or of a table with a name, a label and settings."""
    if isinstance(entry, str):
        return entry, entry
    if not isinstance(entry, dict) or "name" not in entry:
        raise InputError(f'An optimizer needs a name, as in {{ name = "ga" }}, not {entry!r}.')
    settings = ",".join(f"{k}={v}" for k, v in entry.items() if k not in ("name", "label"))
    text = f"{entry['name']}:{settings}" if settings else str(entry["name"])
    return str(entry.get("label", text)), text
