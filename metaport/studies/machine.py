"""Names the machine and the libraries that made a result."""

import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_RECORDED_PACKAGES = ("metaport", "numpy", "numba", "scipy", "pymoo", "moocore", "pyscipopt")


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _RECORDED_PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


@cache
def this_machine() -> str:
    """The processor and the system. Not the host's name, since a study is made to be shared."""
    return f"{_processor() or platform.machine()} ({platform.system()})"


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            asked = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(asked, text=True).strip()
        found = re.search(r"model name\s*:(.*)", Path("/proc/cpuinfo").read_text())
        return " ".join(found[1].split()) if found else ""
    return platform.processor()
