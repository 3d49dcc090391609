"""Charts of the slopes of the index: against wavelength, and against a solution's composition."""

from dataclasses import replace

import numpy as np

from ..fit import Fit
from ..fitting.rows import Columns
from . import _titles
from ._colours import ColourGroup, colour_groups
from .chart import Chart, ModelCharts, Series
from .generic import inputs_along, values_chart
from .points import ChartPoints, points_of_fit

__all__: list[str] = []

_THERMAL_SLOPE = "10⁴ (∂<i>n</i>/∂<i>T</i>) / K⁻¹"


def _thermal_charts(fit: Fit) -> dict[str, Chart]:
    points = points_of_fit(fit)
    points, shown = points.subset(points.used), points.subset(points.used | points.rejected)
    if "A_T" not in fit.parameters or not points.varies("wavelength_nm"):
        return {}
    # A line through the data has the slope at their mean temperature, which matters if n(T) is curved.
    at = inputs_along(points, "wavelength_nm", np.arange(points.keys.size))
    where = f" at {at['T_K'][0]:.1f} K" if "Q_T" in fit.parameters else ""
    slope = fit.derivative("T_K", **at)
    series = [Series("curve", at["wavelength_nm"], 1e4 * slope.value, 1e4 * slope.U95, "fit")]
    if stages := fit.details.get("stages"):
        x, slopes, u = (np.array(stages[key], dtype=float) for key in ("wavelength_nm", "slope", "u_slope"))
        series.insert(0, Series("data", x, 1e4 * slopes, 2e4 * u, "data"))
    caption = (
        f"Temperature coefficient of the index{where}: the slope of a line through the data at each "
        "wavelength, and the fit."
    )
    return {
        "temperature": replace(values_chart(shown, "T_K"), caption="Refractive index against temperature."),
        "dn_dT": Chart(caption, points.title("wavelength_nm"), _THERMAL_SLOPE, tuple(series)),
    }


def contrast_charts(fit: Fit) -> dict[str, Chart]:
    points, x = points_of_fit(fit), fit.constants["variable"]
    if not points.varies(x) or points.dependent:
        return {}
    points = points.subset(points.used)
    points = points.at_usual(points.other_conditions(x)[1:])
    keys = [key for key in ("dn_dw", "dn_dT") if fit.details.get(key) is not None]
    return {key: _contrast(fit, points, x, "T_K" if key == "dn_dT" else x) for key in keys}


def _contrast(fit: Fit, points: ChartPoints, x: str, variable: str) -> Chart:
    factor, title = (1e4, _THERMAL_SLOPE) if variable == "T_K" else (1, f"∂<i>n</i>/∂{_titles.symbol(x)}")

    def curve(group: ColourGroup, grid: Columns) -> Series:
        at = {**inputs_along(points, x, group.rows), **grid}
        slope = fit.derivative(variable, **at)
        return Series("curve", at[x], factor * slope.value, factor * slope.U95, group.label, group.shade)

    (groups, scale), everything = colour_groups(points, x), ColourGroup(np.arange(points.keys.size), "")
    whole = {x: inputs_along(points, x, everything.rows)[x]}
    # The slope may be the same on every isotherm.
    if np.allclose(curve(groups[0], whole).y, curve(groups[-1], whole).y, rtol=1e-6, atol=0):
        groups, scale = [everything], None
    series = tuple(curve(group, {}) for group in groups)
    return Chart(f"Contrast factor{points.where()}, from the fit.", points.title(x), title, series, scale)


DISPERSION_CHARTS = ModelCharts(more=_thermal_charts)
