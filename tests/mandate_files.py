"""Four uncorrelated assets with their groups and holdings, small enough to work by hand."""

from pathlib import Path


def write_mandate_files(folder=Path(), bold="Bold"):
    files = {
        "cov.csv": ",A,B,C,D\nA,0.01,0,0,0\nB,0,0.02,0,0\nC,0,0,0.04,0\nD,0,0,0,0.08\n",
        "mean.csv": "asset,mean\nA,0.04\nB,0.06\nC,0.08\nD,0.10\n",
        "groups.csv": f"asset,sector\nA,Safe\nB,Safe\nC,{bold}\nD,{bold}\n",
        "held.csv": "asset,weight\nC,0.5\nD,0.5\n",
    }
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
