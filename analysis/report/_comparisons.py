"""Deviations from a literature table or from IAPWS water."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..fit import Fit
from ._canvas import GREY, axis_title, new_axes, symbol_and_unit
from ._curves import count_levels, draw_points, explain, families


def comparison_figures(fit: Fit) -> dict[str, Figure]:
    comparisons = [each for each in fit.details.get("comparisons", ()) if each["inputs"]]
    return {
        "comparison" + f"-{number}" * (len(comparisons) > 1): _comparison_figure(fit, each)
        for number, each in enumerate(comparisons, 1)
    }


def _comparison_figure(fit: Fit, comparison: Mapping[str, Any]) -> Figure:
    percent = np.array(comparison["deviation_percent"], dtype=float)
    outside = np.array(comparison["extrapolated"], dtype=bool)
    inputs = {name: np.array(values, dtype=float) for name, values in comparison["inputs"].items()}
    compared = replace(fit, inputs=inputs, used=np.isfinite(percent), outliers=())
    order = sorted(inputs, key=lambda name: (count_levels(compared, name) < 2, name == "T_K"))
    x, by = order[0], order[1] if len(order) > 1 else None
    symbol = symbol_and_unit(fit.response)[0]
    if comparison["kind"] == "water":
        caption = f"Deviations of the data from {comparison['source']}."
        title = rf"100 ({symbol} − {symbol}$_\mathrm{{IAPWS}}$) / {symbol}$_\mathrm{{IAPWS}}$"
    else:
        caption = f"Deviations of {comparison['source']} from the fit."
        title = rf"100 ({symbol}$_\mathrm{{lit}}$ − {symbol}$_\mathrm{{fit}}$) / {symbol}$_\mathrm{{lit}}$"
    u = None
    if comparison["kind"] == "water" and fit.u_observed is not None:
        u = (100 * fit.u_observed / fit.observed)[fit.used]
        caption += " Bars are expanded uncertainties (k = 2)."
    figure, axes = new_axes(fit, caption, height_in=3.2)
    axes.axhline(0, color="black", linewidth=0.7)
    if compared.used.any():
        groups = families(compared, by)
        if len(groups) == 1 and comparison["kind"] == "literature":
            groups = [replace(groups[0], label="literature")]
        draw_points(axes, compared, inputs[x], percent, u, groups, faint_bars=True)
        if outside.any():
            axes.plot(
                inputs[x][outside], percent[outside], "x", color=GREY, label="fit\nextrapolated", zorder=4
            )
        explain(figure, compared, by, groups)
    reach = max(map(abs, axes.get_ylim()))
    axes.set(xlabel=axis_title(x, fit), ylabel=title, ylim=(-reach, reach))
    return figure
