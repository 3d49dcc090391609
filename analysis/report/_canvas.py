"""What all figures share: colours, text, and saving."""

import html
import io
import re
import threading
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from ..charts.chart import ColourScale
from ..errors import InputError
from ..writing import write_file

# Okabe and Ito's colours, which stay apart with any common kind of colour blindness.
BLUE, VERMILION = "#0072B2", "#D55E00"
GREY = "#707070"
# Viridis without its palest end, which is lost on white paper.
SHADES = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.8, 256)))
OUTLIER_RING: dict[str, Any] = {
    "marker": "o",
    "ls": "",
    "ms": 9,
    "mfc": "none",
    "color": VERMILION,
    "zorder": 4,
}

_FORMATS = ("png", "svg", "pdf")
# matplotlib's settings and its parser of mathematics are shared by all threads.
_DRAWING = threading.Lock()


def literal(text: str) -> str:
    """Plain text, in a form that matplotlib does not take for mathematics."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")


def mathtext(title: str) -> str:
    """An axis title, with its <i> and <sub> in matplotlib's notation."""
    title = re.sub("<sub>(.*?)</sub>", r"$_\\mathrm{\1}$", re.sub("<i>(.*?)</i>", r"$\1$", literal(title)))
    return html.unescape(title)


def add_colour_bar(axes: Axes, scale: ColourScale, **place: Any) -> Colorbar:
    shades = ScalarMappable(Normalize(scale.low, scale.high), SHADES)
    bar = axes.figure.colorbar(shades, ax=axes, label=mathtext(scale.title), **place)
    bar.ax.tick_params(labelsize=9)
    return bar


def render(figure: Figure, format: str) -> bytes:
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    # Publishers ask for TrueType fonts in a PDF.
    with _DRAWING, matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "liquidbench"}):
        figure.savefig(stream, format=format, dpi=200, metadata=undated, facecolor="white")
    return stream.getvalue()


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    """Write a figure to a file, whole or not at all.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Such as one from `figures_for`.
    path : path-like
        Its ending chooses the format: .png, .svg or .pdf.

    Raises
    ------
    InputError
        If the name has another ending.
    """
    path = Path(path)
    format = path.suffix.lower().lstrip(".")
    if format not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    write_file(path, render(figure, format))
