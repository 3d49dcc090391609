"""Figures as PNG, SVG and PDF."""

import gc
import io
import threading
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..errors import InputError
from ..writing import write_file

# matplotlib's settings and its parser of mathematics are shared by all threads.
_DRAWING = threading.Lock()
_UNDATED = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Publishers ask for TrueType fonts in a PDF. A user's default layout must not replace the figure's own.
_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "liquidbench", "figure.autolayout": False}


def render(figure: Figure, *formats: str) -> list[bytes]:
    """The figure is laid out once for all the formats."""
    streams, layout = [io.BytesIO() for _ in formats], figure.get_layout_engine()
    with _DRAWING, matplotlib.rc_context(_SETTINGS):
        # Embedding a font makes so many objects that collecting them would take a quarter of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            if layout:
                layout.execute(figure)
            figure.set_layout_engine(None)
            for stream, format in zip(streams, formats, strict=True):
                figure.savefig(stream, format=format, dpi=200, metadata=_UNDATED[format], facecolor="white")
        finally:
            figure.set_layout_engine(layout)
            if collecting:
                gc.enable()
    return [stream.getvalue() for stream in streams]


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    """Write a figure to a file, whole or not at all.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Such as one from `figures_for`.
    path : path-like
        Its ending chooses the format: .png, .svg or .pdf.
    """
    path = Path(path)
    format = path.suffix.lower().lstrip(".")
    if format not in _UNDATED:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    write_file(path, *render(figure, format))
