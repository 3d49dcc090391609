"""The thermal slope of the index against wavelength."""

import numpy as np
from matplotlib.figure import Figure

from ..fit import Fit
from ._canvas import BLUE, VERMILION, add_legend, axis_title, new_axes

_REFERENCE_K = 293.15


def thermal_slope_figure(fit: Fit) -> Figure:
    # The lines through the data have the slope of the mid temperature, which matters if n(T) is curved.
    temperature_K = float(np.mean(fit.inputs["T_K"][fit.used])) if "Q_T" in fit.parameters else _REFERENCE_K
    where = f" at {temperature_K:.1f} K" if "Q_T" in fit.parameters else ""
    figure, axes = new_axes(
        fit,
        f"Temperature coefficient of the index{where}: the slope of a line through the data at each "
        "wavelength, and the fit. Bars and band are expanded uncertainties (k = 2).",
    )
    wavelengths = fit.inputs["wavelength_nm"][fit.used]
    grid = np.linspace(wavelengths.min(), wavelengths.max(), 200)
    slope = fit.derivative("T_K", wavelength_nm=grid, T_K=temperature_K)
    value, reach = 1e4 * slope.value, 2e4 * slope.u
    axes.fill_between(grid, value - reach, value + reach, color=VERMILION, alpha=0.18, linewidth=0)
    axes.plot(grid, value, color=VERMILION, linewidth=1.2, label="fit")
    if stages := fit.details.get("stages"):
        at, slopes, u = (np.array(stages[key], dtype=float) for key in ("wavelength_nm", "slope", "u_slope"))
        axes.errorbar(at, 1e4 * slopes, 2e4 * u, fmt="o", color=BLUE, ms=4, mfc="white", lw=0.8, label="data")
    axes.set(xlabel=axis_title("wavelength_nm", fit), ylabel=r"$10^4$ (d$n$/d$T$) / K$^{-1}$")
    add_legend(figure)
    return figure
