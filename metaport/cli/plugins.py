"""`metaport plugins`, with `new` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from metaport.cli.flags import Json, PluginFlags, Plugins
from metaport.cli.groups import Output, with_groups
from metaport.cli.output import as_json

app = typer.Typer(rich_markup_mode=None)


def _listing(*, json: Json = False, files: PluginFlags) -> Output:
    from metaport.api.listing import installed_plugins, listing_text

    files.load()
    installed = installed_plugins()
    return Output(as_json(installed) if json else listing_text(installed))


@app.callback(invoke_without_command=True)
def plugins(context: typer.Context, json: Json = False, plugin: Plugins = None) -> None:
    """List what is installed, with parameters; or start or check a plugin."""
    if context.invoked_subcommand is None:
        with_groups(_listing)(json=json, plugin=plugin)
    else:
        PluginFlags(plugin).load()


@app.command()
@with_groups
def new(*, name: Annotated[str, typer.Argument(help="The optimizer's name.")]) -> Output:
    """Write the package metaport-NAME, with a working optimizer and its tests."""
    from metaport.testing.scaffold import write_plugin_package

    folder = write_plugin_package(name, Path())
    return Output(
        f"Wrote {folder}. Next:\n  pip install -e ./{folder}\n  metaport plugins check {name}\n"
        f"  metaport compare -o {name} -o pbil"
    )


@app.command()
@with_groups
def check(
    *,
    name: Annotated[str, typer.Argument(help="A registered name, with any settings.")],
    json: Json = False,
    files: PluginFlags,
) -> Output:
    """Run the conformance checks on an optimizer, repair, evaluator or problem."""
    from metaport.core.registry import registry
    from metaport.testing.checks import run_checks

    files.load()
    bare = name.partition(":")[0]
    kinds = {entry.kind for entry in registry().entries if entry.name == bare.rpartition("/")[2]}
    lines, checks = [], []
    for kind in sorted(kinds) or ["optimizer"]:
        registry().find(kind, bare).load()
        results = list(run_checks(kind, name))
        lines += [f"The {kind} {name}:", *(f"  {result}" for result in results)]
        checks += [{"kind": kind, **result._asdict()} for result in results]
    passed = all(each["status"] != "failed" for each in checks)
    text = as_json({"passed": passed, "checks": checks}) if json else "\n".join(lines)
    return Output(text, 0 if passed else 1)
