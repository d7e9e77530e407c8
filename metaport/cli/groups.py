"""Lets commands share flags: a parameter typed as a dataclass stands for all its fields."""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout
from contextvars import ContextVar
from typing import Any, NamedTuple

import typer

from metaport.cli.output import require_separate_files, stdout_withheld
from metaport.core.errors import PluginError

# The command line being run, which a study records so that it can be repeated.
typed_command: ContextVar[str | None] = ContextVar("typed_command", default=None)


class Output(NamedTuple):
    """What a command prints, and its exit status."""

    text: str
    status: int = 0


def with_groups(command: Callable[..., Output]) -> Callable[..., None]:
    """The command as Typer needs it. Whatever a plugin prints meanwhile goes to stderr."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        require_separate_files(flags)
        for name, group in groups.items():
            flags[name] = group(**{f.name: flags.pop(f.name) for f in dataclasses.fields(group)})
        try:
            withheld = stdout_withheld() if flags.get("json") else nullcontext()
            with withheld, redirect_stdout(sys.stderr):
                output = command(**flags)
        except SystemExit as exit_:
            raise PluginError(
                f"A plugin called sys.exit({exit_.code!r}), so there is no result. It should "
                "return, or raise an error."
            ) from exit_
        except KeyboardInterrupt:
            resumes = " The same command continues a study." * ("trials" in flags)
            print(f"Interrupted.{resumes}", file=sys.stderr)
            raise typer.Exit(1) from None
        print(output.text)
        raise typer.Exit(output.status)

    keyword_only = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(keyword_only)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
