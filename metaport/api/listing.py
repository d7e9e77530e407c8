"""What is installed, with parameters, for `metaport plugins`."""

import inspect
import textwrap
from typing import Any

from metaport.core.errors import InputError
from metaport.core.registry import KINDS, OWN, Entry, kind_of, registry
from metaport.core.registry.method import parameters_of, problem_parameters


def installed_plugins() -> dict[str, list[dict[str, Any]]]:
    """Entries by kind, and under `errors` whatever failed to load or clashes."""
    found = registry()
    listing: dict[str, list[dict[str, Any]]] = {f"{kind}s": [] for kind in KINDS}
    errors = dict(found.failures)
    for entry in sorted(found.entries, key=lambda entry: entry.name):
        try:
            listing[f"{entry.kind}s"].append(_description(entry))
        except InputError as error:
            errors[f"{entry.name} ({entry.source})"] = str(error)
        try:
            found.find(entry.kind, entry.name)
        except InputError as clash:
            errors[entry.name] = str(clash)
    return {**listing, "errors": [{"plugin": who, "error": why} for who, why in errors.items()]}


def _description(entry: Entry) -> dict[str, Any]:
    target = entry.load()
    if kind_of(target) != entry.kind:
        raise InputError(
            f"{entry.source} registers it, but it is no metaport.{entry.kind.title()}."
        )
    parameters = (problem_parameters if entry.kind == "problem" else parameters_of)(target)
    summary = inspect.cleandoc(target.__doc__ or "").partition("\n")[0]
    described: dict[str, Any] = {
        "name": registry().shortest_name(entry),
        "source": entry.source,
        "summary": summary,
        "parameters": {
            name: "(required)" if value is inspect.Parameter.empty else repr(value)
            for name, value in parameters.items()
        },
    }
    if entry.kind == "optimizer":
        described["repair"] = getattr(target, "default_repair", "projection")
        described["looks_inside"] = getattr(target, "looks_inside", False)
    return described


def listing_text(listing: dict[str, list[dict[str, Any]]]) -> str:
    lines = []
    for kind in KINDS:
        lines.append(f"{kind.title()}s")
        for each in listing[f"{kind}s"]:
            origin = "" if each["source"] == OWN else f" [{each['source']}]"
            inside = " Looks inside the problem." if each.get("looks_inside") else ""
            settings = [f"{name}={value}" for name, value in each["parameters"].items()]
            settings += [f"repair={each['repair']}"] if "repair" in each else []
            lines.append(f"  {each['name']:<14} {each['summary']}{inside}{origin}")
            lines += [" " * 19 + line for line in textwrap.wrap(", ".join(settings), 80)]
        lines.append("")
    if listing["errors"]:
        lines += ["Errors", *(f"  {each['plugin']}: {each['error']}" for each in listing["errors"])]
    return "\n".join(lines).rstrip()
