"""Records a release: its surface in surface-VERSION.txt, and a sample study in study-VERSION.

Run `python tests/release/record_release.py` with that release installed. A record is a promise,
so an existing one is never replaced.
"""

import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from release_surface import HERE, SECTIONS, public_names, study_contents, write_port, write_prices

import metaport


def without_inherited(lines):
    """Leave out each member that is already held, unchanged, on a public base class."""
    names, repeats = public_names(), set()
    for name, cls in names.items():
        for base, value in names.items():
            if isinstance(cls, type) and value in cls.__mro__[1:]:
                repeats |= {
                    key
                    for key, line in lines.items()
                    if key.startswith(f"{name}.") and lines.get(base + key[len(name) :]) == line
                }
    return {key: line for key, line in lines.items() if key not in repeats}


def record_surface(path):
    text = [f"# metaport {metaport.__version__}, by record_release.py. See release_rules.py."]
    for title, section in SECTIONS.items():
        with TemporaryDirectory() as scratch, chdir(scratch):
            lines = without_inherited(section())
        text += ["", f"[{title}]", *(f"{name}: {line}" for name, line in lines.items())]
    path.write_text("\n".join([*text, ""]), "utf-8")


def record_study(folder):
    with TemporaryDirectory() as scratch, chdir(scratch):
        write_prices("weekly.csv", "ABCDEFGH")
        write_port("moments.txt")
        weekly, moments = map(metaport.load_market, ("weekly.csv", "moments.txt"))
        problems = {
            "weekly": metaport.MeanVariance(weekly, 4, at_most=True, hold=["C"], floor=0.05),
            "moments": metaport.MeanVariance(moments, 3, floor={"2": 0.2}, cap={"12": 0.4}),
        }
        shared = {"points": 3, "budget": 60, "seed": 7, "jobs": 1, "out": "study"}
        # The second plan has no use for these trials, so the first is archived as plan-1.json.
        metaport.compare(problems["weekly"], "tabu:samples=10", trials=2, reference=None, **shared)
        optimizers = {"pbil": "pbil", "small ga": "ga:population=10", "random": "random"}
        metaport.compare(problems, optimizers, trials=3, reference="exact", **shared)
        derived = shutil.ignore_patterns("report.html", "*.png", "tables", "figures", ".lock")
        shutil.copytree("study", folder, ignore=derived)
    for plan in sorted(folder.glob("plan*.json")):
        tables = (
            f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]"
            for name, rows in study_contents(metaport.load_study(plan)).items()
        )
        (folder / f"expected-{plan.name}").write_text("{" + ",\n".join(tables) + "}\n")


if __name__ == "__main__":
    surface, study = (
        Path(HERE, name.format(metaport.__version__)).absolute()
        for name in ("surface-{}.txt", "study-{}")
    )
    if surface.exists() or study.exists():
        sys.exit(f"metaport {metaport.__version__} is already recorded.")
    record_surface(surface)
    record_study(study)
