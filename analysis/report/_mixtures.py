"""Figures of the index against composition."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..fit import Fit
from ._canvas import BLUE, GREY, VERMILION, axis_title, literal, new_axes, symbol_and_unit
from ._curves import (
    along,
    curves_figure,
    deviations_figure,
    draw_points,
    explain,
    families,
    nearest_level,
    needs_density,
    varies,
)
from ._ternary import ternary_figure

_RANKED = 20


def mixture_figures(fit: Fit) -> dict[str, Figure]:
    names = list(fit.constants.get("columns") or [fit.constants["variable"]])
    count = len(names) + (fit.constants.get("implied", 0) is not None)
    # Rows that a fit only predicts, and the pure liquids it hangs on, belong in the picture too.
    compared = _with_rows(fit, fit.details.get("predicted_rows", []))
    shown = _with_rows(compared, fit.constants.get("anchor_rows", []))
    by = "T_K" if varies(shown, "T_K") or not varies(shown, "wavelength_nm") else "wavelength_nm"
    among, where = nearest_level(shown, "wavelength_nm" if by == "T_K" else "T_K")
    if count == 2:
        how = ", which join the rule's values at the measured densities" * needs_density(fit)
        title = f"Refractive index{where}: data (symbols) and fit (lines){how}"
        figures = {
            "fit": curves_figure(shown, title, names[0], by, among),
            "deviations": deviations_figure(compared, names[0], by),
        }
    else:
        figures = {"fit": _parity_figure(shown, by), "deviations": deviations_figure(compared, "n", by)}
    if count == 3:
        figures["ternary"] = ternary_figure(shown)
    if fit.model == "surface":
        for key, variable in (("dn_dw", names[0]), ("dn_dT", "T_K")):
            if fit.details.get(key) is not None and varies(fit, names[0]):
                figures[key] = _contrast_figure(fit, variable, names[0], by, among, where)
    elif fit.model != "scheffe" and len(fit.details.get("ranking", ())) > 1:
        figures["ranking"] = _ranking_figure(fit)
    return figures


def _with_rows(fit: Fit, rows: list[int]) -> Fit:
    used = fit.used.copy()
    used[list(rows)] = True
    return replace(fit, used=used & np.isfinite(fit.residuals))


def _parity_figure(fit: Fit, by: str) -> Figure:
    figure, axes = new_axes(fit, "The data against the fit. On the line they agree.")
    ends = np.min(fit.fitted[fit.used]), np.max(fit.fitted[fit.used])
    axes.plot(ends, ends, color="black", linewidth=0.7)
    groups = families(fit, by)
    draw_points(axes, fit, fit.fitted, fit.observed, fit.u_observed, groups)
    axes.set(xlabel=r"$n_\mathrm{fit}$", ylabel=axis_title("n", fit))
    explain(figure, fit, by, groups)
    return figure


def _contrast_figure(
    fit: Fit, variable: str, x: str, by: str, among: NDArray[np.bool_] | None, where: str
) -> Figure:
    figure, axes = new_axes(
        fit, f"Contrast factor{where}, from the fit. Bands are expanded uncertainties (k = 2)."
    )
    symbol = rf"$\partial n/\partial${symbol_and_unit(variable)[0]}"
    factor, title = (1e4, f"$10^4$ ({symbol}) / K$^{{-1}}$") if variable == "T_K" else (1, symbol)
    groups = families(fit, by, among)
    _, at = along(fit, x, np.concatenate([family.rows for family in groups]))
    if len(groups) > 1:
        first, last = (fit.derivative(variable, **at | {by: groups[end].level}).value for end in (0, -1))
        if np.allclose(first, last, rtol=1e-6, atol=0):
            groups = families(fit, None, among)
    for family in groups[:: -(-len(groups) // 9)]:
        grid, at = along(fit, x, family.rows)
        slope = fit.derivative(variable, **at)
        value, reach = factor * slope.value, 2 * factor * slope.u
        axes.fill_between(grid, value - reach, value + reach, color=family.colour, alpha=0.12, linewidth=0)
        axes.plot(grid, value, color=family.colour, linewidth=1.1, label=family.label)
    axes.set(xlabel=axis_title(x, fit), ylabel=title)
    explain(figure, fit, by, groups)
    return figure


def _in_print(entry: dict[str, Any]) -> str:
    if "rule" not in entry:
        return literal(entry["name"])
    named = {"power-mean": "power mean", "modified-eykman": "modified Eykman"}
    rule = str(entry["rule"])
    return literal(named.get(rule, rule.title())) + ", with density" * entry["with_density"]


def _ranking_figure(fit: Fit) -> Figure:
    ranking = fit.details["ranking"][:_RANKED]
    caption = "Average absolute deviation of the models, in the order of their AIC, best first."
    figure, axes = new_axes(fit, caption, height_in=1.1 + 0.19 * len(ranking))
    keys = ("rule", "with_density", "variant", "weighting")
    chosen = [all(entry.get(key) == fit.details.get(key) for key in keys) for entry in ranking]
    names = [_in_print(entry) + " (shown)" * mark for entry, mark in zip(ranking, chosen, strict=True)]
    deviations = np.array([entry["aad_percent"] for entry in ranking], dtype=float)
    bars = axes.barh(range(len(names)), deviations, 0.65, color=[VERMILION if c else BLUE for c in chosen])
    axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=8, color=GREY)
    axes.set_yticks(range(len(names)), names)
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.14)
    axes.set(xlabel="AAD / %", ylim=(len(names) - 0.3, -0.7))
    return figure
