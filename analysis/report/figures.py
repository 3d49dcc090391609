"""Draws a chart with matplotlib."""

import html
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from ..charts.chart import LINES, TRIANGLE, Chart, Role, Series
from ..charts.derived import derived_charts
from ..charts.paper import paper_charts
from ..derived.properties import DerivedProperties
from ..files.sample import SIMULATED_MARK
from ..fit import Fit
from ..temperatures import chart_in, unit_named
from ._saving import drawing

__all__: list[str] = []

# Okabe and Ito's colours, which stay apart with any common kind of colour blindness.
_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#707070"
_APART = (_BLUE, _VERMILION, "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":")
# For a colour scale: viridis without its palest end, which is lost on white paper.
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.8, 256)))
_MARKERS = "os^Dv<>ph"
_SMALL_MARKERS_FROM, _RASTERIZED_FROM = 300, 2000
_LOOKS: dict[Role, dict[str, Any]] = {
    "data": {"ls": "", "color": _BLUE, "ms": 4, "mew": 0.9, "mfc": "white", "zorder": 3},
    "unused": {"ls": "", "color": "black", "marker": "x", "ms": 6, "zorder": 3.6},
    "off_scale": {"ls": "", "color": "black", "marker": "X", "ms": 7, "mew": 0, "zorder": 4},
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
    "reading": {"lw": 1, "solid_capstyle": "round"},
    "measured": {
        "ls": "",
        "color": "black",
        "marker": "o",
        "ms": 3.5,
        "mew": 0.7,
        "mfc": "white",
        "zorder": 3,
    },
    "calibration": {"ls": "", "color": "black", "marker": "D", "ms": 2.5, "zorder": 3},
    "prompt": {"ls": "", "color": _GREY, "marker": "|", "ms": 6, "mew": 0.7},
    "warning": {
        "ls": "",
        "color": "#E69F00",
        "marker": "^",
        "ms": 6,
        "mec": "black",
        "mew": 0.5,
        "zorder": 4,
    },
    "trip": {"color": _VERMILION, "lw": 1.6, "ls": "-.", "zorder": 4},
    "resumed": {"color": "black", "lw": 1, "ls": ":"},
}
_SCRIPTS = re.compile("(?P<low>[₀-₉ₐ-ₜᵢⱼᵥ]+)|[⁰¹²³⁴-⁻ᴱ˙]+")
_WIDTH_IN = 6.3
# The margins of a figure of panels. They are fixed, because finding them would take as long as drawing.
_LEFT_IN, _LEGEND_IN, _X_AXIS_IN, _GAP_IN, _MARK_IN = 0.72, 1.55, 0.47, 0.1, 0.22
_LEGEND_ROW_IN, _PANEL_IN = 0.16, 1.45
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": 9.5,
    "handletextpad": 0.4,
    "labelspacing": 0.2,
    "handlelength": 1.6,
}


def figures_for(fit: Fit | DerivedProperties, temperature_unit: str = "K") -> dict[str, Figure]:
    """Draw a fit's figures for a paper. They use no pyplot, so any thread may make them.

    Parameters
    ----------
    fit : Fit or DerivedProperties
        A fit of any model; or a result of `derive`, which has one figure for each property.
    temperature_unit : {"K", "°C"}, optional

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        By names that suit a file: "fit" (the data with the curve), "deviations", the model's own figures,
        and the comparisons. A figure's ``get_label()`` is its caption.
    """
    charts = derived_charts(fit) if isinstance(fit, DerivedProperties) else paper_charts(fit)
    unit = unit_named(temperature_unit)
    return {name: figure_of(chart_in(unit, chart), fit.simulated) for name, chart in charts.items()}


@drawing()
def figure_of(chart: Chart, simulated: bool) -> Figure:
    """The caption is the figure's label. It is not drawn, because a paper sets its own captions."""
    heights_in = {"values": 3.9, "deviations": 3.2, "ternary": 4.8, "bars": 1.1 + 0.19 * len(chart.names)}
    figure = Figure(figsize=(_WIDTH_IN, heights_in[chart.kind]), layout="constrained")
    figure.set_label(chart.full_caption)
    if simulated:
        figure.suptitle(SIMULATED_MARK, color=_VERMILION, fontsize=11)
    axes = figure.add_subplot()
    _draw(axes, chart)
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
        owner.legend(loc=loc, **_LEGEND)
    return figure


@drawing()
def figure_of_panels(charts: Sequence[Chart], simulated: bool) -> Figure:
    """Charts of values or deviations, one above the other. Those with the same x axis share it."""
    axes_of = [(chart.x_title, chart.x_span or chart.x_range) for chart in charts]
    has_axis = [this != below for this, below in zip(axes_of, [*axes_of[1:], None], strict=True)]
    rows = [sum(len(each.label.splitlines()) for each in chart.series) for chart in charts]
    heights = [max(_PANEL_IN * (1 if charts[1:] else 1.6), _LEGEND_ROW_IN * count) for count in rows]
    top = _GAP_IN + (_MARK_IN if simulated else 0.0)
    whole = top + sum(heights) + _X_AXIS_IN * sum(has_axis) + _GAP_IN * (len(charts) - 1)
    figure = Figure(figsize=(_WIDTH_IN, whole))
    figure.set_layout_engine("none")
    if simulated:
        figure.suptitle(SIMULATED_MARK, color=_VERMILION, fontsize=11, y=1 - 0.06 / whole)
    is_lettered, captions = sum(bool(chart.caption) for chart in charts) > 1, []
    for number, (chart, height, shown) in enumerate(zip(charts, heights, has_axis, strict=True)):
        width = 1 - (_LEFT_IN + _LEGEND_IN) / _WIDTH_IN
        axes = figure.add_axes((_LEFT_IN / _WIDTH_IN, 1 - (top + height) / whole, width, height / whole))
        top += height + _GAP_IN + (_X_AXIS_IN if shown else 0.0)
        _draw(axes, chart)
        axes.locator_params(axis="y", nbins=4)
        axes.tick_params(top=False, right=False)
        axes.yaxis.set_label_coords(-0.125, 0.5)
        axes.xaxis.set_label_coords(0.5, -0.23 / height)
        if not shown:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        letter = f"({chr(ord('a') + number % 26)}) " if is_lettered else ""
        axes.text(0.015, 0.96, letter, transform=axes.transAxes, va="top")
        captions.append(letter + chart.caption)
        if rows[number]:
            axes.legend(loc="upper left", bbox_to_anchor=(1.025, 1), borderaxespad=0, borderpad=0, **_LEGEND)
    remarks = dict.fromkeys(chart.full_caption.removeprefix(chart.caption).strip() for chart in charts)
    figure.set_label(" ".join(filter(None, [*captions, *remarks])))
    return figure


def _draw(axes: Axes, chart: Chart) -> None:
    axes.set(xlabel=_mathtext(chart.x_title), ylabel=_mathtext(chart.y_title))
    axes.tick_params(direction="in", top=True, right=True, labelsize=10)
    axes.ticklabel_format(useOffset=False)
    {"ternary": _draw_triangle, "bars": _draw_bar_axes}.get(chart.kind, _draw_axes)(axes, chart)
    for series in chart.series:
        _draw_series(axes, chart, series)


def _colour(chart: Chart, shade: float) -> Any:
    return _SHADES(shade) if chart.colour_scale else _APART[chart.palette_place(shade) % len(_APART)]


def _draw_axes(axes: Axes, chart: Chart) -> None:
    if chart.x_scale == "log":
        axes.set_xscale("log")
        axes.minorticks_off()
    if ticks := chart.x_ticks:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    axes.set_title(_literal(chart.note), fontsize=9.5, loc="right", y=1)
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
        look |= {"color": _colour(chart, series.shade), "zorder": 3 if series.role == "data" else 2}
    if series.role == "reading":
        turn, place = divmod(series.symbol, len(_APART))
        # The first reading is the sample's, and lies on top.
        look |= {
            "color": _APART[place],
            "ls": _DASHES[turn % len(_DASHES)],
            "zorder": 2 if series.symbol else 2.5,
        }
    elif series.role == "unused" and series.symbol:
        look |= {"marker": "+", "color": _GREY}
    colour, dense = look["color"], count >= _RASTERIZED_FROM
    if series.role == "data":
        look |= {"marker": _MARKERS[series.symbol % len(_MARKERS)], "rasterized": dense}
        if chart.kind == "ternary":
            look |= {"ms": 5.5, "mfc": colour, "mec": "black", "mew": 0.5}
        elif count >= _SMALL_MARKERS_FROM:
            look |= {"ms": 2.5, "mfc": colour if chart.colour_scale else "white"}
    if chart.kind == "bars":
        axes.bar_label(axes.barh(y, x, 0.65, color=colour), fmt="%.3g", padding=3, fontsize=8, color=_GREY)
    elif series.role == "boundary":
        axes.axvline(x[0], **look)
    elif series.role in ("trip", "resumed"):
        axes.plot(
            np.repeat(x, 3), np.tile([0, 1, np.nan], x.size), transform=axes.get_xaxis_transform(), **look
        )
    elif series.role in ("prompt", "warning", "off_scale"):
        axes.plot(x, np.where(y < 0, 0.03, 0.95), transform=axes.get_xaxis_transform(), **look)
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
    title = html.unescape(re.sub("<sub>(.*?)</sub>", r"$_\\mathrm{\1}$", title))
    # The font has no raised or lowered characters.
    return _SCRIPTS.sub(_script, title)


def _script(found: re.Match[str]) -> str:
    plain = unicodedata.normalize("NFKC", found[0].replace("˙", ".")).replace("−", "-")
    return f"${'_' if found['low'] else '^'}\\mathrm{{{plain}}}$"
