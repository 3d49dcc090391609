"""The figure of `liquidbench edge --plot`."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..acquisition.edge import Edge

__all__: list[str] = []

_BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"
_SHOWN_SIDE_PX = 1500


def edge_figure(image: np.ndarray, edge: Edge, crosshair: tuple[float, float] | None, name: str) -> Figure:
    """The frame with region, edge and crosshair; beside it the profile and its slope, unless refused."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    notes = edge.warnings if edge.ok else (f"Refused. {edge.reason}",)
    lines = [name, *(textwrap.fill(note, 130) for note in notes)]
    figure.suptitle("\n".join(lines), fontsize=10, parse_math=False)
    if edge.profile is None:
        _draw_frame(figure.add_subplot(), image, edge, crosshair)
        return figure
    axes = figure.subplot_mosaic("fp;fs")
    _draw_frame(axes["f"], image, edge, crosshair)
    profile, light, slope = edge.profile, axes["p"], axes["s"]
    curve = "fit" if edge.method == "model" else "smoothed"
    light.plot(profile.axis_px, profile.counts, ".", color=_BLUE, markersize=3, label="frame")
    light.plot(profile.axis_px, profile.fitted, color="black", linewidth=1, label=curve)
    steps = np.where(np.isnan(profile.fitted), np.nan, np.gradient(profile.counts))
    slope.plot(profile.axis_px, steps, ".", color=_BLUE, markersize=3)
    slope.plot(profile.axis_px, profile.derivative, color="black", linewidth=1)
    slope.sharex(light)
    for panel in (light, slope):
        panel.axvline(edge.position_px or 0.0, color=_ORANGE, label=f"steepest: {edge.position_px:.2f} px")
        if edge.method == "model":
            label = f"without blur: {edge.critical_px:.2f} px"
            panel.axvline(edge.critical_px or 0.0, color=_GREEN, linestyle=":", label=label)
    light.set_ylabel("Light (counts)")
    light.legend(fontsize=8)
    slope.set(
        xlabel="Column (px)" if edge.orientation == "vertical" else "Row (px)", ylabel="Slope (counts/px)"
    )
    return figure


def _draw_frame(axes: Axes, image: np.ndarray, edge: Edge, crosshair: tuple[float, float] | None) -> None:
    height, width = image.shape[:2]
    every = -(-max(height, width) // _SHOWN_SIDE_PX)
    shown = np.nan_to_num(image[::every, ::every].astype(np.float64), posinf=0, neginf=0)
    low, high = np.quantile(shown, [0.001, 0.998])
    shown = np.clip((shown - low) / (high - low or 1.0), 0, 1)
    axes.imshow(shown, cmap="gray", vmin=0, vmax=1, extent=(-0.5, width - 0.5, height - 0.5, -0.5))
    x0, y0, x1, y1 = edge.roi
    axes.add_patch(Rectangle((x0 - 0.5, y0 - 0.5), x1 - x0, y1 - y0, fill=False, color=_BLUE))
    axes.plot(*edge.line(), color=_ORANGE, linewidth=1, scalex=False, scaley=False)
    if crosshair:
        axes.plot(*crosshair, "o", color=_GREEN, fillstyle="none", markersize=10, scalex=False, scaley=False)
    axes.set(xlabel="Column (px)", ylabel="Row (px)")
