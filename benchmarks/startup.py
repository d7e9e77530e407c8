"""Start-up times, against bare imports, and a first `solve` with nothing compiled.

python benchmarks/startup.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

METAPORT = str(Path(sys.executable).with_name("metaport"))


def seconds(*command: str, **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - started


def against_import(argument: str, library: str) -> None:
    seconds(METAPORT, argument)
    pairs = np.array(
        [
            (seconds(METAPORT, argument), seconds(sys.executable, "-c", f"import {library}"))
            for _ in range(9)
        ]
    )
    ratio = np.median(pairs[:, 0] / pairs[:, 1])
    print(f"metaport {argument}: {np.median(pairs[:, 0]):.2f} s, {ratio:.2f}× import {library}")


if __name__ == "__main__":
    against_import("--help", "numpy")
    against_import("solve", "numba")
    examples = Path(__file__).parents[1] / "examples"
    mandate = (
        f"{examples}/prices.csv -k 5 --holdings {examples}/holdings.csv --max-turnover 30% "
        f"--cost 0.1% --groups {examples}/sectors.csv --group-cap 40%"
    )
    for label, arguments in (
        ("", ""),
        (" by ga", "-o ga --min-risk"),
        (" under a mandate", mandate),
    ):
        with tempfile.TemporaryDirectory() as folder:
            first = seconds(METAPORT, "solve", *arguments.split(), NUMBA_CACHE_DIR=folder)
        print(f"The first metaport solve{label}, with compilation: {first:.0f} s")
