"""The ternary diagram: measured compositions, and the fit's lines of equal index."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from scipy.spatial import Delaunay, QhullError

from ..fit import Fit
from ..fitting.fractions import fractions_at
from ._canvas import axis_title, new_axes
from ._curves import SHADES, Rows, Values, nearest_level, needs_density, ring_outliers

_CORNERS = np.array([[1, 0], [0.5, 0.75**0.5], [0, 0]])
_STEPS = 60


def ternary_figure(fit: Fit) -> Figure:
    among, where = nearest_level(fit, "wavelength_nm")
    among, and_where = nearest_level(fit, "T_K", among)
    rows = np.flatnonzero(fit.used if among is None else among)
    how = "interpolated between the mixtures" if needs_density(fit) else "dotted beyond the mixtures"
    where += and_where.replace(" at", " and") if where else and_where
    caption = f"Compositions{where}, shaded by their index, and the fit's isolines, {how}. "
    caption += "White lines in the scale mark their values."
    figure, axes = new_axes(fit, caption, height_in=4.8)
    _draw_frame(axes, fit)
    places = np.full((len(fit.used), 2), np.nan)
    places[rows] = fractions_at(fit.constants, {name: x[rows] for name, x in fit.inputs.items()}) @ _CORNERS
    low, high = float(fit.observed[rows].min()), float(fit.observed[rows].max())
    scale, levels = Normalize(low, high), MaxNLocator(10).tick_values(low, high)
    lines: dict[str, Any] = {"levels": levels, "cmap": SHADES, "norm": scale, "linewidths": 1}
    mixed = rows[np.linalg.norm(places[rows, None] - _CORNERS, axis=2).min(axis=1) > 1e-3]
    # The pure liquids span the whole triangle, also where the liquids do not mix, so they do not count.
    region = _triangulate(places[mixed])
    if not needs_density(fit):
        _draw_isolines(axes, fit, rows, region, lines)
    elif region is not None:
        mesh = Triangulation(places[mixed, 0], places[mixed, 1], region.simplices)
        axes.tricontour(mesh, fit.fitted[mixed], **lines)
    style: dict[str, Any] = {"s": 30, "edgecolors": "black", "linewidths": 0.5, "zorder": 3}
    axes.scatter(places[rows, 0], places[rows, 1], c=SHADES(scale(fit.observed[rows])), **style)
    if ring_outliers(axes, fit, places[:, 0], places[:, 1], rows):
        axes.legend(frameon=False, fontsize=8.5, loc="upper left")
    bar = figure.colorbar(ScalarMappable(scale, SHADES), ax=axes, label=axis_title("n", fit), shrink=0.75)
    bar.ax.hlines([level for level in levels if low <= level <= high], 0, 1, color="white", lw=0.8)
    bar.ax.tick_params(labelsize=9)
    return figure


def _draw_frame(axes: Axes, fit: Fit) -> None:
    letter = fit.constants["columns"][0].rstrip("0123456789")
    for k, rotation in enumerate((0, -60, 60)):
        corner, start, opposite = _CORNERS[k], _CORNERS[k - 1], _CORNERS[k - 2]
        outward = (start + corner) / 2 - opposite
        # A tick continues its grid line, which shows which way to read the scale.
        tick = start - opposite
        for share in np.linspace(0, 1, 6):
            on_edge = start + share * (corner - start)
            axes.plot(*np.transpose([on_edge, opposite + share * (corner - opposite)]), color="0.86", lw=0.6)
            axes.plot(*np.transpose([on_edge, on_edge + 0.025 * tick]), color="black", lw=0.8)
            x, y = on_edge + 0.06 * tick
            axes.text(x, y, f"{share:.1f}", ha="center", va="center", fontsize=8.5)
        title = axis_title(f"{letter}{k + 1}", fit)
        x, y = (start + corner) / 2 + 0.16 * outward
        axes.text(x, y, title, rotation=rotation, ha="center", va="center")
    axes.fill(*_CORNERS.T, fill=False, edgecolor="black", linewidth=0.9, zorder=2.5)
    axes.set(xlim=(-0.1, 1.1), ylim=(-0.17, 0.95), aspect="equal")
    axes.set_axis_off()


def _triangulate(places: Values) -> Delaunay | None:
    try:
        return Delaunay(places)
    except (QhullError, ValueError):  # Too few, or all on one line.
        return None


def _draw_isolines(axes: Axes, fit: Fit, rows: Rows, region: Delaunay | None, lines: dict[str, Any]) -> None:
    counts = [(i, j, _STEPS - i - j) for i in range(_STEPS + 1) for j in range(_STEPS + 1 - i)]
    fractions = np.array(counts) / _STEPS
    places = fractions @ _CORNERS
    stated = [k for k in range(3) if k != fit.constants["implied"]]
    at: dict[str, Any] = {name: np.mean(values[rows]) for name, values in fit.inputs.items()}
    at |= {name: fractions[:, k] for name, k in zip(fit.constants["columns"], stated, strict=True)}
    index = fit.predict(**at)
    known = np.isfinite(index.value)
    inside = region is not None and region.find_simplex(places, tol=0.02) >= 0
    for drawn, style in ((known, "dotted"), (known & inside, "solid")):
        mesh = Triangulation(places[:, 0], places[:, 1])
        mesh.set_mask(hidden := ~drawn[mesh.triangles].all(axis=1))
        if not hidden.all():
            axes.tricontour(
                mesh, np.where(known, index.value, np.nanmean(index.value)), linestyles=style, **lines
            )
