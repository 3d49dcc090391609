"""Draws a chart with matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..charts.chart import LINES, AnyChart, BarChart, Chart, Role, Series
from ..charts.paper import paper_charts
from ..files.sample import SIMULATED_MARK
from ..fit import Fit
from ._canvas import BLUE, GREY, OUTLIER_RING, SHADES, VERMILION, add_colour_bar, literal, mathtext
from ._ternary import draw_ternary

__all__: list[str] = []

_WIDTH_IN = 6.3
_MARKERS = "os^Dv<>ph"
_SMALL_MARKERS_FROM = 300
_RASTERIZED_FROM = 2000
_LOOKS: dict[Role, dict[str, Any]] = {
    "data": {"ls": "", "color": BLUE, "ms": 4, "mew": 0.9, "mfc": "white", "zorder": 3},
    "unused": {"ls": "", "color": GREY, "marker": "x", "ms": 4, "zorder": 3.2},
    "outlier": OUTLIER_RING,
    "fitted": {"ls": "", "color": "black", "marker": "_", "ms": 8},
    "literature": {"ls": "", "color": VERMILION, "marker": "*", "mfc": "none"},
    "outside": {"ls": "", "color": GREY, "marker": "*", "mfc": "none"},
    "landmark": {"ls": "", "color": VERMILION, "marker": "*", "ms": 10, "zorder": 4},
    # A curve without a shade lies on top, where dense symbols cannot hide it.
    "curve": {"color": "black", "lw": 1, "zorder": 3.5},
    "extrapolated": {"color": "black", "lw": 1, "ls": ":"},
    "guide": {"color": GREY, "lw": 1, "ls": "--"},
    "band": {"color": GREY, "ls": ""},
    "boundary": {"color": VERMILION, "lw": 1},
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


def figure_of(chart: AnyChart, simulated: bool) -> Figure:
    """The caption is the figure's label. It is not drawn, because a paper sets its own captions."""
    figure = Figure(layout="constrained")
    axes = figure.add_subplot()
    axes.tick_params(direction="in", top=True, right=True, labelsize=9)
    axes.ticklabel_format(useOffset=False)
    if simulated:
        figure.suptitle(SIMULATED_MARK, color=VERMILION, fontsize=10, fontweight="bold")
    if isinstance(chart, Chart):
        height_in = 3.2 if chart.of_deviations else 3.9
        _draw_chart(axes, chart)
    elif isinstance(chart, BarChart):
        height_in = 1.1 + 0.19 * len(chart.labels)
        _draw_bars(axes, chart)
    else:
        height_in = 4.8
        draw_ternary(axes, chart)
    figure.set_size_inches(_WIDTH_IN, height_in)
    figure.set_label(chart.full_caption if isinstance(chart, Chart) else chart.caption)
    return figure


def _draw_chart(axes: Axes, chart: Chart) -> None:
    if chart.x_scale == "log":
        axes.set_xscale("log")
        axes.minorticks_off()
    if ticks := chart.x_ticks:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(
        xlim=chart.x_range, ylim=chart.y_range, xlabel=mathtext(chart.x_title), ylabel=mathtext(chart.y_title)
    )
    if chart.of_deviations:
        axes.axhline(0, color="black", linewidth=0.7)
    for series in chart.series:
        _draw_series(axes, chart, series)
    if chart.note:
        axes.set_title(literal(chart.note), fontsize=8.5, loc="right")
    if chart.colour_scale:
        add_colour_bar(axes, chart.colour_scale, pad=0.02)
    if any(series.label != "data" for series in chart.legend):
        # Beside the axes, where it cannot hide a point.
        style = {"frameon": False, "fontsize": 8.5, "handletextpad": 0.4}
        axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", **style)


def _draw_series(axes: Axes, chart: Chart, series: Series) -> None:
    x, y, U = series.x, series.y, series.U
    look = _LOOKS[series.role] | {"label": literal(series.label)}
    if series.shade is not None:
        look |= {"color": SHADES(series.shade), "zorder": 3 if series.role == "data" else 2}
    if series.role == "data":
        count = sum(each.x.size for each in chart.having("data"))
        look |= {"marker": _MARKERS[series.symbol], "rasterized": count >= _RASTERIZED_FROM}
        if count >= _SMALL_MARKERS_FROM:
            look |= {"ms": 2.5, "mfc": look["color"] if chart.colour_scale else "white"}
    shading = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
    if series.role == "boundary":
        axes.axvline(x[0], **look)
    else:
        axes.plot(x, y, **look)
    if U is None or not np.isfinite(U).any():
        return
    if series.role == "boundary":
        axes.axvspan(x[0] - U[0], x[0] + U[0], **shading)
    elif series.role in LINES:
        axes.fill_between(x, y - U, y + U, **shading)
    else:
        alpha = 0.35 if chart.of_deviations else 1
        axes.vlines(
            x, y - U, y + U, [look["color"]], lw=0.7, alpha=alpha, rasterized=look.get("rasterized", False)
        )


def _draw_bars(axes: Axes, chart: BarChart) -> None:
    places = range(len(chart.labels))
    bars = axes.barh(places, chart.values, 0.65, color=[VERMILION if each else BLUE for each in chart.chosen])
    axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=8, color=GREY)
    axes.set_yticks(places, list(map(literal, chart.labels)))
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.14)
    axes.set(xlabel=mathtext(chart.x_title), ylim=(len(places) - 0.3, -0.7))
