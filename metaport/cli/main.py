"""Builds the command line, and turns errors into one message and an exit status."""

import atexit
import codecs
import gc
import glob
import logging
import os
import shlex
import sys
from contextlib import suppress

import typer

from metaport.cli import (
    backtest,
    compare,
    crosscheck,
    frontier,
    inspect,
    plugins,
    report,
    reproduce,
    solve,
)
from metaport.cli.groups import typed_command, with_groups
from metaport.cli.help import HeadedCommand
from metaport.core.errors import InputError, MetaportError

# Plain help: Rich's would double the time that `--help` takes.
app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    compare.compare,
    frontier.frontier,
    solve.solve,
    backtest.backtest,
    reproduce.reproduce,
    report.report,
    inspect.inspect,
    crosscheck.crosscheck,
):
    app.command(cls=HeadedCommand)(with_groups(command))
app.add_typer(plugins.app, name="plugins")


def _print_version(wanted: bool) -> None:
    if wanted:
        import metaport

        print(metaport.__version__)
        raise typer.Exit


@app.callback()
def _overview(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Choose K of N assets and their weights, and compare the algorithms that do so."""


class _Notices(logging.Handler):
    """Looks stderr up each time, so that notices appear above a progress bar."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() != self.last:
            self.last = record.getMessage()
            print(self.last, file=sys.stderr)


def with_wildcards_expanded(arguments: list[str]) -> list[str]:
    """Windows' shells leave that to the program. Brackets stay as they are, for sweeps."""

    def matches(argument: str) -> list[str]:
        is_pattern = not argument.startswith("-") and ("*" in argument or "?" in argument)
        return sorted(glob.glob(argument.replace("[", "[[]"))) if is_pattern else []  # noqa: PTH207

    return [each for argument in arguments for each in matches(argument) or [argument]]


def main(arguments: list[str] | None = None) -> None:
    owns_the_process = arguments is None
    if arguments is None:
        arguments = with_wildcards_expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
        # Numba's imports make many objects that last. Searching them for garbage again and again,
        # and once more at exit, would take a quarter of a short command's time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    typed_command.set(shlex.join(["metaport", *arguments]))
    if arguments[:1] == ["compare"] and arguments[1:] and arguments[1].endswith(".toml"):
        arguments = ["compare", "--config", *arguments[1:]]
    log, notices = logging.getLogger("metaport"), _Notices()
    level = log.level
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A console that is not UTF-8 must not cause a crash.
            # A bare ASCII locale is nearly always an unset one, on a terminal that shows UTF-8.
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="replace")
    try:
        app(arguments, prog_name="metaport")
    except MetaportError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        log.removeHandler(notices)
        log.setLevel(level)
        if owns_the_process:  # C libraries and exit handlers may still have something to print.
            with suppress(OSError):
                sys.stdout.flush()
                os.dup2(2, 1)
