"""Charts of the slopes of the index: against wavelength, and against a solution's composition."""

from dataclasses import replace

import numpy as np

from ..fit import Fit
from . import _titles
from ._colours import ColourGroup, colour_groups
from .chart import Chart, ModelCharts, Series
from .generic import inputs_along, values_chart
from .points import ChartPoints, points_of_fit

__all__: list[str] = []

_THERMAL_SLOPE = _titles.times_ten_to(4, f"∂{_titles.symbol('n')}/∂{_titles.symbol('T_K')}") + " / K⁻¹"


def _thermal_charts(fit: Fit) -> dict[str, Chart]:
    points = points_of_fit(fit)
    points = points.subset(points.used)
    if "A_T" not in fit.parameters or not points.varies("wavelength_nm"):
        return {}
    # A line through the data has the slope at their mean temperature, which matters if n(T) is curved.
    at = inputs_along(points, "wavelength_nm", np.arange(points.keys.size))
    where = f" at {at['T_K'][0]:.1f} K" if "Q_T" in fit.parameters else ""
    slope = fit.derivative("T_K", **at)
    series = [Series("curve", at["wavelength_nm"], 1e4 * slope.value, 2e4 * slope.u, "fit")]
    if stages := fit.details.get("stages"):
        x, slopes, u = (np.array(stages[key], dtype=float) for key in ("wavelength_nm", "slope", "u_slope"))
        series.insert(0, Series("data", x, 1e4 * slopes, 2e4 * u, "data"))
    caption = (
        f"Temperature coefficient of the index{where}: the slope of a line through the data at each "
        "wavelength, and the fit."
    )
    return {
        "temperature": replace(values_chart(points, "T_K"), caption="Refractive index against temperature."),
        "dn_dT": Chart(caption, points.title("wavelength_nm"), _THERMAL_SLOPE, tuple(series)),
    }


def _contrast_charts(fit: Fit) -> dict[str, Chart]:
    points, x = points_of_fit(fit), fit.constants["variable"]
    if not points.varies(x):
        return {}
    points = points.subset(points.used)
    points = points.at_usual(points.other_conditions(x)[1:])
    slopes = {
        "dn_dw": (x, 1, f"∂{_titles.symbol('n')}/∂{_titles.symbol(x)}"),
        "dn_dT": ("T_K", 1e4, _THERMAL_SLOPE),
    }
    return {
        key: _contrast(fit, points, x, *how)
        for key, how in slopes.items()
        if fit.details.get(key) is not None
    }


def _contrast(fit: Fit, points: ChartPoints, x: str, variable: str, factor: float, title: str) -> Chart:
    def curve(group: ColourGroup, grid: dict[str, np.ndarray]) -> Series:
        at = inputs_along(points, x, group.rows) | grid
        slope = fit.derivative(variable, **at)
        return Series("curve", at[x], factor * slope.value, 2 * factor * slope.u, group.label, group.shade)

    everything = ColourGroup(np.arange(points.keys.size), "")
    groups, colour_scale = colour_groups(points, x)
    whole = {x: inputs_along(points, x, everything.rows)[x]}
    # The slope may be the same on every isotherm.
    if np.allclose(curve(groups[0], whole).y, curve(groups[-1], whole).y, rtol=1e-6, atol=0):
        groups, colour_scale = [everything], None
    series = tuple(curve(group, {}) for group in groups)
    return Chart(
        f"Contrast factor{points.where()}, from the fit.", points.title(x), title, series, colour_scale
    )


DISPERSION_CHARTS = ModelCharts(more=_thermal_charts)
SURFACE_CHARTS = ModelCharts(more=_contrast_charts)
