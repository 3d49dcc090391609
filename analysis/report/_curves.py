"""Data with the fitted curves through them, and their deviations, against any one input."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..fit import Fit
from ..fitting.rows import find_levels
from ._canvas import BLUE, GREY, MARKERS, VERMILION, add_legend, axis_title, new_axes, symbol_and_unit

Values = NDArray[np.float64]
Rows = NDArray[np.intp]

# Viridis without its palest end, which is lost on white paper.
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.8, 256)))
_MOST_CURVES = 24
_MANY_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Family:
    """Rows that share the value of an input, such as an isotherm."""

    rows: Rows
    level: float
    label: str
    colour: Any
    marker: str


def varies(fit: Fit, name: str) -> bool:
    return name in fit.inputs and count_levels(fit, name) > 1


def needs_density(fit: Fit) -> bool:
    """Such a fit has values only where the density was measured, and no curve between."""
    return "rho_kg_m3" in fit.inputs


def count_levels(fit: Fit, name: str) -> int:
    values = fit.inputs[name][fit.used]
    values = values[np.isfinite(values)]
    return len(find_levels(name, values)) if values.size else 0


def nearest_level(
    fit: Fit, name: str, among: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.bool_] | None, str]:
    """The rows at one value of an input, near 589 nm or 25 °C, and words such as " at 589.3 nm"."""
    if name not in fit.inputs or not count_levels(fit, name):
        return among, ""
    groups = families(fit, name, among)
    most = max(family.rows.size for family in groups)
    usual = {"wavelength_nm": 589.3, "T_K": 298.15}[name]
    chosen = min((f for f in groups if 2 * f.rows.size > most), key=lambda f: abs(f.level - usual))
    words = f" at {np.nanmean(fit.inputs[name][chosen.rows]):.5g} {symbol_and_unit(name)[1]}"
    return (np.isin(np.arange(fit.used.size), chosen.rows) if len(groups) > 1 else among), words


def families(fit: Fit, by: str | None, among: NDArray[np.bool_] | None = None) -> list[Family]:
    rows = np.flatnonzero(fit.used if among is None else fit.used & among)
    if by is None or not varies(fit, by):
        return [Family(rows, np.nan, "data", BLUE, "o")]
    rows = rows[np.isfinite(fit.inputs[by][rows])]
    levels = find_levels(by, fit.inputs[by][rows])
    listed = len(levels) <= len(MARKERS)
    scale = Normalize(levels.centres[0], levels.centres[-1])
    digits = {"T_K": 1, "p_MPa": 1, "wavelength_nm": 1}.get(by, 3)
    if by == "T_K" and np.allclose(levels.centres % 1, 0.15, atol=0.04):
        digits = 2
    return [
        Family(
            rows[group],
            float(centre),
            f"{centre:.{digits}f} {symbol_and_unit(by)[1]}".strip() if listed else "",
            SHADES(number / max(len(levels) - 1, 1) if listed else scale(centre)),
            MARKERS[number] if listed else "o",
        )
        for number, (centre, group) in enumerate(zip(levels.centres, levels.groups(), strict=True))
    ]


def curves_figure(
    fit: Fit, title: str, x: str, by: str | None, among: NDArray[np.bool_] | None = None
) -> Figure:
    """`among` picks rows on which only `x` and `by` vary."""
    figure, axes = new_axes(fit, title + bars_caption(fit))
    groups = families(fit, by, among)
    for family in groups[:: -(-len(groups) // _MOST_CURVES)]:
        grid, at = along(fit, x, family.rows)
        if needs_density(fit):
            rows = family.rows[np.argsort(fit.inputs[x][family.rows])]
            axes.plot(fit.inputs[x][rows], fit.fitted[rows], color=family.colour, linewidth=1)
        elif grid[0] < grid[-1]:
            # A lone curve lies on top, where dense symbols cannot hide it.
            style: dict[str, Any] = (
                {"color": "black", "zorder": 3.5} if len(groups) == 1 else {"color": family.colour}
            )
            axes.plot(grid, fit.predict(**at).value, linewidth=1, **style)
    draw_points(axes, fit, fit.inputs[x], fit.observed, fit.u_observed, groups)
    # Rows that were left out are shown as far as they lie among the others, and do not set the scale.
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    near = (
        (fit.inputs[x] >= left) & (fit.inputs[x] <= right) & (fit.observed >= bottom) & (fit.observed <= top)
    )
    if among is None and (unused := near & ~fit.used).any():
        axes.plot(fit.inputs[x][unused], fit.observed[unused], "x", color=GREY, ms=4, label="not fitted")
        axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set(xlabel=axis_title(x, fit), ylabel=axis_title(fit.response, fit))
    explain(figure, fit, by, groups)
    return figure


def deviations_figure(fit: Fit, x: str, by: str | None) -> Figure:
    figure, axes = new_axes(fit, "Deviations of the data from the fit.", height_in=3.2)
    symbol, unit = symbol_and_unit(fit.response)
    difference = rf"{symbol} − {symbol}$_\mathrm{{fit}}$"
    if fit.response == "w_m_s":
        factor, title = 100 / fit.observed, f"100 ({difference}) / {symbol}"
    elif fit.response == "n":
        power = 5 if np.max(np.abs(fit.residuals[fit.used])) < 1e-4 else 4
        factor, title = 10.0**power, f"$10^{power}$ ({difference})"
    else:
        factor, title = 1.0, f"({difference}) / {unit}" if unit else difference
    groups = families(fit, by)
    u = None if fit.u_observed is None else fit.u_observed * factor
    if u is not None and (stated := 2 * u[fit.used & np.isfinite(u)]).size:
        if np.median(stated) < 1.5 * np.max(np.abs(fit.residuals * factor)[fit.used]):
            figure.set_label(str(figure.get_label()).removesuffix(".") + bars_caption(fit))
        else:  # Bars would flatten the pattern that this figure is there to show.
            span = " to ".join(dict.fromkeys(f"{value:.2g}" for value in (stated.min(), stated.max())))
            axes.set_title(f"expanded uncertainty ($k$ = 2) on this scale: {span}", fontsize=8.5, loc="right")
            u = None
    axes.axhline(0, color="black", linewidth=0.7)
    draw_points(
        axes, fit, fit.inputs.get(x, fit.observed), fit.residuals * factor, u, groups, faint_bars=True
    )
    reach = max(map(abs, axes.get_ylim()))
    axes.set(xlabel=axis_title(x, fit), ylabel=title, ylim=(-reach, reach))
    explain(figure, fit, by, groups)
    return figure


def along(fit: Fit, x: str, rows: Rows) -> tuple[Values, dict[str, Any]]:
    """A fine grid over the rows' range of `x`, and the inputs with which to predict on it."""
    grid = np.linspace(np.nanmin(fit.inputs[x][rows]), np.nanmax(fit.inputs[x][rows]), 200)
    at: dict[str, Any] = {
        name: np.nanmean(values[rows])
        for name, values in fit.inputs.items()
        if np.isfinite(values[rows]).any()
    }
    fractions = list(fit.constants.get("fractions", ()))
    if x in fractions:
        # The other component that these rows contain makes up the rest.
        at.pop(max((name for name in fractions if name != x), key=lambda name: at.get(name, 0)), None)
    return grid, at | {x: grid}


def draw_points(
    axes: Axes,
    fit: Fit,
    x: Values,
    y: Values,
    u: Values | None,
    groups: list[Family],
    *,
    faint_bars: bool = False,
) -> None:
    shown = np.concatenate([family.rows for family in groups])
    dense = shown.size > _MANY_POINTS
    if len(groups) > _MOST_CURVES:
        colours = [family.colour for family in groups for _ in family.rows]
        if u is not None:
            axes.vlines(
                x[shown], (y - 2 * u)[shown], (y + 2 * u)[shown], colours, lw=0.5, alpha=0.4, rasterized=dense
            )
        axes.scatter(x[shown], y[shown], s=8, c=colours, zorder=3, rasterized=dense)
    else:
        for family in groups:
            rows, style = family.rows, {"color": family.colour, "rasterized": dense}
            if u is not None:
                alpha = 0.35 if faint_bars else 1
                axes.errorbar(x[rows], y[rows], 2 * u[rows], fmt="none", elinewidth=0.7, alpha=alpha, **style)
            size = 4 if shown.size < 300 else 2.5
            axes.plot(
                x[rows],
                y[rows],
                family.marker,
                ms=size,
                mew=0.9,
                mfc="white",
                label=family.label,
                zorder=3,
                **style,
            )
    ring_outliers(axes, fit, x, y, shown)


def ring_outliers(axes: Axes, fit: Fit, x: Values, y: Values, shown: Rows) -> bool:
    suspects = np.intersect1d(shown, np.array(fit.outliers, dtype=int))
    if suspects.size:
        label = "suspected\noutlier"
        axes.plot(x[suspects], y[suspects], "o", ms=9, mfc="none", color=VERMILION, label=label, zorder=4)
    return bool(suspects.size)


def explain(figure: Figure, fit: Fit, by: str | None, groups: list[Family]) -> None:
    """A legend for a few families, and a colour bar for many."""
    if by is not None and len(groups) > len(MARKERS):
        shades = ScalarMappable(Normalize(groups[0].level, groups[-1].level), SHADES)
        figure.colorbar(shades, ax=figure.axes[0], label=axis_title(by, fit), pad=0.02).ax.tick_params(
            labelsize=9
        )
        by = None
    if figure.axes[0].get_legend_handles_labels()[1] != ["data"]:
        add_legend(figure, symbol_and_unit(by)[0] if by and len(groups) > 1 else None)


def bars_caption(fit: Fit) -> str:
    if fit.u_observed is None:
        return "."
    return ". Bars, where they exceed the symbols, are expanded uncertainties (k = 2)."
