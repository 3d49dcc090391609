"""Charts of phase boundaries: a cooling scan, a coexistence curve, and the extrapolation to a polymer."""

from dataclasses import replace

import numpy as np

from ..fit import Fit
from ..fitting.rows import Array
from .chart import Chart, ModelCharts, Role, Series
from .generic import values_chart
from .points import points_of_fit

__all__: list[str] = []


def _scan_grid(fit: Fit, kelvin: Array) -> Array:
    """With a point on each side of the boundary, where the curve may jump."""
    boundary = fit.parameters.get("T_transition_K")
    return kelvin if boundary is None else np.union1d(kelvin, [boundary - 1e-9, boundary + 1e-9])


def _one_phase(fit: Fit, kelvin: Array) -> Array:
    return fit.parameters["n20"] + fit.parameters["dn_dT"] * (kelvin - 293.15)


def _annotate_scan(fit: Fit, chart: Chart) -> Chart:
    own = ()
    if (boundary := fit.parameters.get("T_transition_K")) is not None:
        cold = np.array([fit.inputs["T_K"][fit.used].min(), boundary])
        U = fit.details.get("U95_T_transition_K") or fit.U95_parameters["T_transition_K"]
        line = _point("boundary", boundary, np.nan, U, f"{fit.details['kind']} at\n{_kelvin(boundary, U)}")
        own = Series("guide", cold, _one_phase(fit, cold), label="one phase"), line
    return replace(chart, caption="The cooling scan.", series=(*chart.series, *own))


def _departure(fit: Fit) -> dict[str, Chart]:
    if "T_transition_K" not in fit.parameters:
        return {}
    points = points_of_fit(fit)
    chart, series = values_chart(points.subset(points.used), "T_K"), []
    for each in chart.series:
        U = each.U if each.U is None or each.role == "boundary" else 1e3 * each.U
        series.append(replace(each, y=1e3 * (each.y - _one_phase(fit, each.x)), U=U))
    caption = "Departure of the index from the line of the single phase."
    title = "10³ (<i>n</i> − <i>n</i><sub>line</sub>)"
    return {"departure": replace(chart, caption=caption, y_title=title, series=tuple(series))}


def _coexistence_grid(fit: Fit, fractions: Array) -> Array:
    """Both branches, also where only one was measured."""
    return np.union1d(fractions, np.array(fit.details["envelope"]["fraction"], dtype=float))


def _annotate_coexistence(fit: Fit, chart: Chart) -> Chart:
    x, kelvin = fit.parameters["x_c"], fit.parameters["T_c_K"]
    U = fit.U95_parameters["T_c_K"]
    point = _point("landmark", x, kelvin, U, f"critical point\n{kelvin:.2f} K, {x:.3f}")
    caption = "The coexistence curve and its critical point."
    return replace(chart, caption=caption, series=(*chart.series, point))


def _polymer_grid(fit: Fit, grid: Array) -> Array:
    (x,), polymer = fit.inputs, fit.details.get("polymer")
    ends = [grid[0], grid[-1], *([polymer[x]] if polymer else [])]
    return np.union1d(grid, np.geomspace(min(ends), max(ends), grid.size))


def _annotate_polymer(fit: Fit, chart: Chart) -> Chart:
    if polymer := fit.details.get("polymer"):
        (x,), kelvin = fit.inputs, polymer["T_c_K"]
        U = fit.predict(**{x: polymer[x]}).U95
        point = _point("landmark", polymer[x], kelvin, U, f"polymer\n{_kelvin(kelvin, U)}")
        chart = replace(chart, series=(*chart.series, point))
    reached = np.concatenate([each.x for each in chart.series])
    x_scale = "log" if np.nanmax(reached) > 10 * np.nanmin(reached) > 0 else "linear"
    return replace(chart, caption="Critical solution temperatures of the series.", x_scale=x_scale)


def _point(role: Role, x: float, y: float, U: float, label: str) -> Series:
    return Series(role, np.array([x]), np.array([y]), np.array([U]), label)


def _kelvin(value: float, U: float) -> str:
    if not U > 0:
        return f"{value:.2f} K"
    decimals = min(max(1 - int(np.floor(np.log10(U))), 0), 4)
    return f"{value:.{decimals}f} ± {U:.{decimals}f} K\n(95 %)"


SCAN_CHARTS = ModelCharts(_scan_grid, _annotate_scan, _departure)
COEXISTENCE_CHARTS = ModelCharts(_coexistence_grid, _annotate_coexistence)
POLYMER_CHARTS = ModelCharts(_polymer_grid, _annotate_polymer)
