"""Figures as PNG, SVG and PDF."""

import gc
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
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
# A user's default layout must not replace the figure's own.
_SETTINGS: dict[Any, Any] = {"svg.hashsalt": "liquidbench", "figure.autolayout": False}
# STIX suits a journal's text, and is embedded several times as fast as matplotlib's default font.
_SETTINGS |= {"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix", "font.size": 11}


@contextmanager
def drawing() -> Iterator[None]:
    """Around the making and the saving of a figure."""
    with _DRAWING, matplotlib.rc_context(_SETTINGS):
        yield


def render(figure: Figure, *formats: str, truetype: bool = True) -> list[bytes]:
    """It is laid out once for all the formats. Publishers ask for `truetype` fonts, which take time."""
    streams, layout = [io.BytesIO() for _ in formats], figure.get_layout_engine()
    with drawing(), matplotlib.rc_context({"pdf.fonttype": 42 if truetype else 3}):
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
