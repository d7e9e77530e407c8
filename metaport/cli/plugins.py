"""`metaport plugins`."""

import typer

from metaport.cli.flags import Json
from metaport.cli.groups import Output, with_groups
from metaport.cli.output import as_json

app = typer.Typer(rich_markup_mode=None, help="List, start and check plugins.")


def _listing(*, json: Json = False) -> Output:
    from metaport.api.listing import installed_plugins, listing_text

    installed = installed_plugins()
    return Output(as_json(installed) if json else listing_text(installed))


@app.callback(invoke_without_command=True)
def plugins(context: typer.Context, json: Json = False) -> None:
    """List what is installed, with parameters; or start or check a plugin."""
    if context.invoked_subcommand is None:
        with_groups(_listing)(json=json)
