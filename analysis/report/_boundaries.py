"""Figures of phase boundaries: a cooling scan, a coexistence curve, the step to the polymer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fit import Fit
from ._canvas import GREY, VERMILION, add_legend, axis_title, new_axes
from ._curves import Values, along, bars_caption, deviations_figure, draw_points, families


def scan_figures(fit: Fit) -> dict[str, Figure]:
    figures = {"fit": _scan_figure(fit, departure=False), "deviations": deviations_figure(fit, "T_K", None)}
    if "T_transition_K" in fit.parameters:
        figures["departure"] = _scan_figure(fit, departure=True)
    return figures


def _scan_figure(fit: Fit, *, departure: bool) -> Figure:
    title = "Departure of the index from the line of the single phase" if departure else "The cooling scan"
    figure, axes = new_axes(fit, title + bars_caption(fit))
    kelvin = fit.inputs["T_K"]
    grid, at = along(fit, "T_K", np.flatnonzero(fit.used))
    boundary = fit.parameters.get("T_transition_K")
    if boundary is not None:
        grid = np.sort([*grid, boundary - 1e-9, boundary + 1e-9])

    def line(temperatures: Values) -> Values:
        return fit.parameters["n20"] + fit.parameters["dn_dT"] * (temperatures - 293.15)

    def drawn(index: Values, temperatures: Values) -> Values:
        return 1e3 * (index - line(temperatures)) if departure else index

    u = None if fit.u_observed is None else fit.u_observed * (1e3 if departure else 1)
    draw_points(axes, fit, kelvin, drawn(fit.observed, kelvin), u, families(fit, None))
    curve = drawn(fit.predict(**at | {"T_K": grid}).value, grid)
    axes.plot(grid, curve, color="black", linewidth=1, label="fit", zorder=3.5)
    if boundary is not None:
        cold = grid[grid <= boundary]
        axes.plot(cold, drawn(line(cold), cold), "--", color=GREY, linewidth=1, label="one phase")
        reach = 2 * fit.details["u_T_transition_K"]
        axes.axvspan(boundary - reach, boundary + reach, color=VERMILION, alpha=0.18, linewidth=0)
        label = f"{fit.details['kind']} at\n{_with_uncertainty(boundary, reach)} K\n($k$ = 2)"
        axes.axvline(boundary, color=VERMILION, linewidth=1, label=label)
    y_title = r"$10^3$ ($n$ − $n_\mathrm{line}$)" if departure else axis_title("n", fit)
    axes.set(xlabel=axis_title("T_K", fit), ylabel=y_title)
    add_legend(figure)
    return figure


def coexistence_figures(fit: Fit) -> dict[str, Figure]:
    x = fit.details["variable"]
    figure, axes = _temperatures_figure(fit, "The coexistence curve and its critical point", x)
    envelope = fit.details["envelope"]
    axes.plot(*(np.array(envelope[k], dtype=float) for k in ("fraction", "T_K")), "k", lw=1, label="fit")
    at, kelvin = fit.parameters["x_c"], fit.parameters["T_c_K"]
    label = f"critical point\n{kelvin:.2f} K, {at:.3f}"
    axes.plot(at, kelvin, "*", color=VERMILION, markersize=10, label=label, zorder=4)
    add_legend(figure)
    return {"fit": figure, "deviations": deviations_figure(fit, x, None)}


def polymer_figures(fit: Fit) -> dict[str, Figure]:
    (x,) = fit.inputs
    figure, axes = _temperatures_figure(fit, "Critical solution temperatures of the series", x)
    polymer, known = fit.details.get("polymer"), fit.inputs[x][fit.used]
    reached = [*known, polymer[x]] if polymer else known
    grid = np.geomspace(min(reached), max(reached), 300)
    curve = fit.predict(**{x: grid})
    axes.plot(grid, curve.value, "k:", linewidth=1)
    axes.plot(grid, np.where(curve.extrapolated, np.nan, curve.value), "k", linewidth=1, label="fit")
    if polymer:
        reach = 2 * (polymer["u_T_c_K"] or np.nan)
        label = f"polymer\n{_with_uncertainty(polymer['T_c_K'], reach)} K\n($k$ = 2)"
        axes.errorbar(polymer[x], polymer["T_c_K"], reach, fmt="*", color=VERMILION, ms=10, lw=1, label=label)
    if grid[-1] > 10 * grid[0]:
        axes.set_xscale("log")
    add_legend(figure)
    return {"fit": figure, "deviations": deviations_figure(fit, x, None)}


def _temperatures_figure(fit: Fit, title: str, x: str) -> tuple[Figure, Axes]:
    figure, axes = new_axes(fit, title + bars_caption(fit))
    draw_points(axes, fit, fit.inputs[x], fit.observed, fit.u_observed, families(fit, None))
    axes.set(xlabel=axis_title(x, fit), ylabel=axis_title("T_K", fit))
    return figure, axes


def _with_uncertainty(value: float, reach: float) -> str:
    if not reach > 0:
        return f"{value:.2f}"
    decimals = min(max(1 - int(np.floor(np.log10(reach))), 0), 4)
    return f"{value:.{decimals}f} ± {reach:.{decimals}f}"
