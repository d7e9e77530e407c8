"""Writes a new plugin package, for `metaport plugins new`."""

import re
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from string import Template

from metaport.core.errors import InputError
from metaport.core.registry import registry


def write_plugin_package(name: str, parent: Path) -> Path:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot name a package. Start with a letter, and use letters, digits and "
            "hyphens, as in my-search."
        )
    folder, package = parent / f"metaport-{name}", f"metaport_{name.lower().replace('-', '_')}"
    if folder.exists():
        raise InputError(f"{folder} exists already. Choose another name, or move that folder.")
    if find_spec(package) or any(e.name == name and not e.gives_way for e in registry().entries):
        raise InputError(f"The name {name!r} is taken by an installed plugin. Choose another.")
    class_name = "".join(word.title() for word in re.split("[-_]", name)) + "Optimizer"
    for template, target in {
        "pyproject.toml.in": "pyproject.toml",
        "README.md.in": "README.md",
        "optimizer.py.in": f"{package}/__init__.py",
        "test.py.in": f"tests/test_{package}.py",
    }.items():
        text = (resources.files("metaport.testing") / "template" / template).read_text("utf-8")
        try:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).write_text(
                Template(text).substitute(name=name, package=package, class_name=class_name),
                "utf-8",
            )
        except OSError as error:
            raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return folder
