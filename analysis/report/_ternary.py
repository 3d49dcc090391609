"""Draws a ternary chart with matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..charts.chart import TRIANGLE, TernaryChart
from ._canvas import OUTLIER_RING, SHADES, add_colour_bar, mathtext


def draw_ternary(axes: Axes, chart: TernaryChart) -> None:
    _draw_frame(axes, chart.side_titles)
    low, high = chart.colour_scale.low, chart.colour_scale.high
    levels = MaxNLocator(10).tick_values(low, high)
    shades: dict[str, Any] = {"cmap": SHADES, "vmin": low, "vmax": high}
    for role, (nodes, triangles, values) in chart.surfaces.items():
        if triangles.size:
            style = "solid" if role == "curve" else "dotted"
            axes.tricontour(
                *nodes.T, triangles, values, levels=levels, linewidths=1, linestyles=style, **shades
            )
    axes.scatter(
        *chart.places.T, s=30, c=chart.values, edgecolors="black", linewidths=0.5, zorder=3, **shades
    )
    if chart.outliers.x.size:
        axes.plot(chart.outliers.x, chart.outliers.y, label=chart.outliers.label, **OUTLIER_RING)
        axes.legend(frameon=False, fontsize=8.5, loc="upper left")
    bar = add_colour_bar(axes, chart.colour_scale, shrink=0.75)
    bar.ax.hlines([level for level in levels if low <= level <= high], 0, 1, color="white", lw=0.8)


def _draw_frame(axes: Axes, titles: tuple[str, ...]) -> None:
    grid, ticks = [], []
    for k, (title, rotation) in enumerate(zip(titles, (0, -60, 60), strict=True)):
        corner, start, opposite = TRIANGLE[k], TRIANGLE[k - 1], TRIANGLE[k - 2]
        # A tick continues its grid line, which shows which way to read the scale.
        tick, middle = start - opposite, (start + corner) / 2
        for share in np.linspace(0, 1, 6):
            on_edge = start + share * (corner - start)
            grid.append([on_edge, opposite + share * (corner - opposite)])
            ticks.append([on_edge, on_edge + 0.025 * tick])
            x, y = on_edge + 0.06 * tick
            axes.text(x, y, f"{share:.1f}", ha="center", va="center", fontsize=8.5)
        x, y = middle + 0.16 * (middle - opposite)
        axes.text(x, y, mathtext(title), rotation=rotation, ha="center", va="center")
    axes.add_collection(LineCollection(grid, colors="0.86", linewidths=0.6))
    axes.add_collection(LineCollection(ticks, colors="black", linewidths=0.8))
    axes.fill(*TRIANGLE.T, fill=False, edgecolor="black", linewidth=0.9, zorder=2.5)
    axes.set(xlim=(-0.1, 1.1), ylim=(-0.17, 0.95), aspect="equal")
    axes.set_axis_off()
