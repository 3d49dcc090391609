"""Draws a chart with matplotlib."""

import html
import re
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from ..charts.chart import LINES, TRIANGLE, Chart, Role, Series
from ..charts.paper import paper_charts
from ..files.sample import SIMULATED_MARK
from ..fit import Fit

__all__: list[str] = []

# Okabe and Ito's colours, which stay apart with any common kind of colour blindness.
_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#707070"
# Viridis without its palest end, which is lost on white paper.
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.8, 256)))
_MARKERS = "os^Dv<>ph"
_SMALL_MARKERS_FROM, _RASTERIZED_FROM = 300, 2000
_LOOKS: dict[Role, dict[str, Any]] = {
    "data": {"ls": "", "color": _BLUE, "ms": 4, "mew": 0.9, "mfc": "white", "zorder": 3},
    "unused": {"ls": "", "color": _GREY, "marker": "x", "ms": 4, "zorder": 3.2},
    "outlier": {"ls": "", "color": _VERMILION, "marker": "o", "ms": 9, "mfc": "none", "zorder": 4},
    "fitted": {"ls": "", "color": "black", "marker": "_", "ms": 8},
    "literature": {"ls": "", "color": _VERMILION, "marker": "*", "mfc": "none"},
    "outside": {"ls": "", "color": _GREY, "marker": "*", "mfc": "none"},
    "landmark": {"ls": "", "color": _VERMILION, "marker": "*", "ms": 10, "zorder": 4},
    # A curve without a shade lies on top, where dense symbols cannot hide it.
    "curve": {"color": "black", "lw": 1, "zorder": 3.5},
    "extrapolated": {"color": "black", "lw": 1, "ls": ":"},
    "guide": {"color": _GREY, "lw": 1, "ls": "--"},
    "band": {"color": _GREY, "ls": ""},
    "boundary": {"color": _VERMILION, "lw": 1},
}


def figures_for(fit: Fit) -> dict[str, Figure]:
    """Draw a fit's figures for a paper. They use no pyplot, so any thread may make them.

    Parameters
    ----------
    fit : Fit
        A fit of any model.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        By names that suit a file: "fit" (the data with the curve), "deviations", the model's own figures,
        and the comparisons. A figure's ``get_label()`` is its caption.
    """
    return {name: figure_of(chart, fit.simulated) for name, chart in paper_charts(fit).items()}


def figure_of(chart: Chart, simulated: bool) -> Figure:
    """The caption is the figure's label. It is not drawn, because a paper sets its own captions."""
    heights_in = {"values": 3.9, "deviations": 3.2, "ternary": 4.8, "bars": 1.1 + 0.19 * len(chart.names)}
    figure = Figure(figsize=(6.3, heights_in[chart.kind]), layout="constrained")
    figure.set_label(chart.full_caption)
    if simulated:
        figure.suptitle(SIMULATED_MARK, color=_VERMILION, fontsize=11)
    axes = figure.add_subplot(xlabel=_mathtext(chart.x_title), ylabel=_mathtext(chart.y_title))
    axes.tick_params(direction="in", top=True, right=True, labelsize=9)
    axes.ticklabel_format(useOffset=False)
    {"ternary": _draw_triangle, "bars": _draw_bar_axes}.get(chart.kind, _draw_axes)(axes, chart)
    for series in chart.series:
        _draw_series(axes, chart, series)
    if scale := chart.colour_scale:
        shades = ScalarMappable(Normalize(scale.low, scale.high), _SHADES)
        place: dict[str, Any] = {"shrink": 0.75} if chart.kind == "ternary" else {"pad": 0.02}
        bar = figure.colorbar(shades, ax=axes, label=_mathtext(scale.title), **place).ax
        bar.tick_params(labelsize=9)
        if chart.kind == "ternary":
            isolines = list({each.shade for each in chart.having(*LINES) if each.shade is not None})
            bar.hlines(np.interp(isolines, (0, 1), (scale.low, scale.high)), 0, 1, color="white", lw=0.8)
    if any(series.label not in ("", "data") for series in chart.series):
        # Beside the axes or the triangle, where it cannot hide a point.
        owner, loc = (axes, "upper left") if chart.kind == "ternary" else (figure, "outside right center")
        owner.legend(loc=loc, frameon=False, fontsize=8.5, handletextpad=0.4)
    return figure


def _draw_axes(axes: Axes, chart: Chart) -> None:
    if chart.x_scale == "log":
        axes.set_xscale("log")
        axes.minorticks_off()
    if ticks := chart.x_ticks:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    axes.set_title(_literal(chart.note), fontsize=8.5, loc="right")
    if chart.kind == "deviations":
        axes.axhline(0, color="black", linewidth=0.7)


def _draw_bar_axes(axes: Axes, chart: Chart) -> None:
    axes.set_yticks(range(len(chart.names)), list(map(_literal, chart.names)))
    axes.tick_params(axis="y", length=0)
    axes.set(xmargin=0.14, ylim=(len(chart.names) - 0.3, -0.7))


def _draw_triangle(axes: Axes, chart: Chart) -> None:
    for k, (title, rotation) in enumerate(zip(chart.names, (0, -60, 60), strict=True)):
        corner, start, opposite = TRIANGLE[k], TRIANGLE[k - 1], TRIANGLE[k - 2]
        # A tick continues its grid line, which shows which way to read the scale.
        tick, middle = start - opposite, (start + corner) / 2
        for share in np.linspace(0, 1, 6):
            on_edge = start + share * (corner - start)
            axes.plot(*np.transpose([on_edge, opposite + share * (corner - opposite)]), color="0.86", lw=0.6)
            axes.plot(*np.transpose([on_edge, on_edge + 0.025 * tick]), color="black", lw=0.8)
            x, y = on_edge + 0.06 * tick
            axes.text(x, y, f"{share:.1f}", ha="center", va="center", fontsize=8.5)
        x, y = middle + 0.16 * (middle - opposite)
        axes.text(x, y, _mathtext(title), rotation=rotation, ha="center", va="center")
    axes.fill(*TRIANGLE.T, fill=False, edgecolor="black", linewidth=0.9, zorder=2.5)
    axes.set(xlim=(-0.1, 1.1), ylim=(-0.17, 0.95), aspect="equal")
    axes.set_axis_off()


def _draw_series(axes: Axes, chart: Chart, series: Series) -> None:
    x, y, U, count = series.x, series.y, series.U, sum(each.x.size for each in chart.having("data"))
    look: dict[str, Any] = _LOOKS[series.role] | {"label": _literal(series.label)}
    if series.shade is not None:
        look |= {"color": _SHADES(series.shade), "zorder": 3 if series.role == "data" else 2}
    colour, dense = look["color"], count >= _RASTERIZED_FROM
    if series.role == "data":
        look |= {"marker": _MARKERS[series.symbol], "rasterized": dense}
        if chart.kind == "ternary":
            look |= {"ms": 5.5, "mfc": colour, "mec": "black", "mew": 0.5}
        elif count >= _SMALL_MARKERS_FROM:
            look |= {"ms": 2.5, "mfc": colour if chart.colour_scale else "white"}
    if chart.kind == "bars":
        axes.bar_label(axes.barh(y, x, 0.65, color=colour), fmt="%.3g", padding=3, fontsize=8, color=_GREY)
    elif series.role == "boundary":
        axes.axvline(x[0], **look)
    else:
        axes.plot(x, y, **look)
    if U is None or not np.isfinite(U).any():
        return
    if series.role == "boundary":
        axes.axvspan(x[0] - U[0], x[0] + U[0], color=colour, alpha=0.15, lw=0)
    elif series.role in LINES:
        axes.fill_between(x, y - U, y + U, color=colour, alpha=0.15, lw=0)
    else:
        alpha = 0.35 if chart.kind == "deviations" else 1
        axes.vlines(x, y - U, y + U, [colour], lw=0.7, alpha=alpha, rasterized=dense)


def _literal(text: str) -> str:
    """Plain text, in a form that matplotlib does not take for mathematics."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")


def _mathtext(title: str) -> str:
    """An axis title, with its <i> and <sub> in matplotlib's notation."""
    title = re.sub("<i>(.*?)</i>", r"$\1$", _literal(title))
    return html.unescape(re.sub("<sub>(.*?)</sub>", r"$_\\mathrm{\1}$", title))
