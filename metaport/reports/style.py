"""The look of every figure, and how a figure is saved."""

import io
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from metaport.core.errors import InputError

# Petroff's ten colours (2021), which stay apart under the common kinds of colour blindness.
COLOURS = (
    "#3f90da", "#ffa90e", "#bd1f01", "#832db6", "#94a4a2",
    "#a96b59", "#e76300", "#b9ac70", "#717581", "#92dadd",
)  # fmt: skip
_MARKERS = "os^DvPX<>*h"
INK = "#222222"


class Look(NamedTuple):
    """One optimizer's colour and marker, the same in every figure."""

    colour: str
    marker: str

    @classmethod
    def at(cls, position: int) -> "Look":
        return cls(COLOURS[position % len(COLOURS)], _MARKERS[position % len(_MARKERS)])


def as_text(name: str, width: int = 26) -> str:
    """A user's name for a chart: never read as mathematics, and wrapped instead of cut off."""
    spaced = re.sub(r"([,:])(?=\S)", r"\1 ", name) if len(name) > width else name
    return "\n".join(textwrap.wrap(spaced, width)).replace("$", r"\$")


def percent(value: float, _position: Any = None) -> str:
    return f"{100 * value:.10f}".rstrip("0").rstrip(".").replace("-", "−") + "%"


def new_figure(width: float, height: float) -> Figure:
    """Made without pyplot, so that no window opens and no global state changes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    return ax


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)


def rendered(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "metaport", "pdf.fonttype": 42}
    with mpl.rc_context(settings), warnings.catch_warnings():
        # An SVG keeps names as text, so the viewer's fonts supply any missing glyph.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        undated = {"metadata": {"Date": None}} if file_format == "svg" else {}
        figure.savefig(buffer, format=file_format, dpi=130, **undated)  # type: ignore[arg-type]
    return buffer.getvalue()


def picture_format(path: Path) -> str:
    file_format = path.suffix.lower().lstrip(".")
    if file_format not in ("png", "svg", "pdf", "jpg", "jpeg", "eps", "webp"):
        raise InputError(f"{path} is not the name of a picture. End it in .png, .svg or .pdf.")
    return file_format
