"""What all figures share: size, colours, axis titles, the mark of simulation, and saving."""

import io
import re
import threading
from os import PathLike
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..files.sample import SIMULATED_MARK
from ..fit import Fit
from ..writing import write_file

# Okabe and Ito's colours, which stay apart with any common kind of colour blindness.
BLUE, VERMILION = "#0072B2", "#D55E00"
GREY = "#707070"
MARKERS = "os^Dv<>ph"

_SYMBOLS = {
    "T_K": ("$T$", "K"),
    "p_MPa": ("$p$", "MPa"),
    "wavelength_nm": (r"$\lambda$", "nm"),
    "w_m_s": ("$w$", r"m$\,$s$^{-1}$"),
    "rho_kg_m3": (r"$\rho$", r"kg$\,$m$^{-3}$"),
    "n": ("$n$", ""),
    "mass_fraction": ("$w$", ""),
    "size_ratio": ("$V_2/V_1$", ""),
    "alkane_critical_K": (r"$T_\mathrm{crit}$ of the alkane", "K"),
}
_FRACTIONS = {"x": ("mole", "x"), "w": ("mass", "w"), "phi": ("volume", r"\varphi")}
_FORMATS = ("png", "svg", "pdf")
# matplotlib's settings and its parser of mathematics are shared by all threads.
_DRAWING = threading.Lock()


def new_axes(fit: Fit, title: str, *, height_in: float = 3.9) -> tuple[Figure, Axes]:
    """`title` is not drawn, since a paper has captions; `figure.get_label()` gives it."""
    figure = Figure(figsize=(6.3, height_in), layout="constrained")
    figure.set_label(title)
    axes = figure.add_subplot()
    axes.tick_params(direction="in", top=True, right=True, labelsize=9)
    axes.ticklabel_format(useOffset=False)
    if fit.simulated:
        figure.suptitle(SIMULATED_MARK, color=VERMILION, fontsize=10, fontweight="bold")
    return figure, axes


def symbol_and_unit(name: str) -> tuple[str, str]:
    if match := re.fullmatch(r"(x|w|phi)(\d)", name):
        return f"${_FRACTIONS[match[1]][1]}_{match[2]}$", ""
    return _SYMBOLS.get(name, (literal(name), ""))


def axis_title(name: str, fit: Fit) -> str:
    symbol, unit = symbol_and_unit(name)
    if name == "n":
        return f"refractive index {symbol}" + (
            f" (relative to {literal(r)})" if (r := fit.index_reference) else ""
        )
    if name == "mass_fraction":
        return f"mass fraction {symbol}"
    if match := re.fullmatch(r"(x|w|phi)\d", name):
        component = "".join((fit.details.get("components") or [])[int(name[-1]) - 1 :][:1])
        return f"{_FRACTIONS[match[1]][0]} fraction {symbol}" + f" ({literal(component)})" * bool(component)
    return f"{symbol} / ({unit})" if "$" in unit else f"{symbol} / {unit}" if unit else symbol


def literal(text: str) -> str:
    """Text from a user or a file, in a form that matplotlib does not take for mathematics."""
    return "".join(c if c.isprintable() else " " for c in text[:60]).replace("$", r"\$")


def add_legend(figure: Figure, title: str | None = None) -> None:
    """Beside the axes, where it cannot hide a point."""
    axes = figure.axes[0]
    handles, labels = axes.get_legend_handles_labels()
    if not handles:
        return
    style = {"frameon": False, "fontsize": 8.5, "title_fontsize": 9, "handletextpad": 0.4}
    figure.legend(handles, labels, title=title, loc="outside right center", **style)


def render(figure: Figure, format: str) -> bytes:
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    # Publishers ask for TrueType fonts in a PDF.
    with _DRAWING, matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "liquidbench"}):
        figure.savefig(stream, format=format, dpi=200, metadata=undated, facecolor="white")
    return stream.getvalue()


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    """Write a .png, .svg or .pdf file, whole or not at all."""
    path = Path(path)
    format = path.suffix.lower().lstrip(".")
    if format not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    write_file(path, render(figure, format))
