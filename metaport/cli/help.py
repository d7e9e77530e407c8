"""Lists a command's flags under headings, the common ones first."""

from typing import Any

from typer.core import TyperCommand

GOAL, CONSTRAINTS, SEARCH, OUTPUT = "Goal", "Constraints", "Search", "Output"
MANDATE = "Mandate: groups, current holdings and costs"
MARKET, READING = "Market", "Reading a file, where it is not detected"
_ORDER = ("Arguments", GOAL, CONSTRAINTS, MANDATE, "Options", OUTPUT, SEARCH, MARKET, READING)


class HeadedCommand(TyperCommand):
    """Typer shows its panels only through Rich, which would double the time `--help` takes."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _ORDER}
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            if record := parameter.get_help_record(ctx):
                sections[getattr(parameter, "rich_help_panel", None) or usual].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
