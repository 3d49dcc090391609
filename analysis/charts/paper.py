"""The charts of a fit for a paper or a report."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..fit import Fit
from . import _titles
from .chart import Chart, Series, pin_off_scale
from .generic import deviations_chart, model_charts, residuals_chart, values_chart
from .points import REJECTED, ChartPoints, new_points, points_of_fit

__all__: list[str] = []


def paper_charts(fit: Fit) -> dict[str, Chart]:
    """The data with the fit and the deviations, then the model's own charts, then one for each comparison."""
    points = _without_distant(points_of_fit(fit))
    x = points.x_choices[0]
    values = values_chart(points, x)
    charts = {"fit": values, "deviations": residuals_chart(points, x, values)}
    # On paper, curves can be told apart by one condition only.
    if x in points.inputs and (held := list(filter(points.varies, points.other_conditions(x)[1:]))):
        charts["fit"] = values_chart(points.at_usual(held), x)
    charts |= model_charts(fit).more(fit)
    charts = {name: pin_off_scale(_naming_rejected(chart, fit)) for name, chart in charts.items()}
    comparisons = [each for each in fit.details.get("comparisons", ()) if each["inputs"]]
    for number, each in enumerate(comparisons, 1):
        charts[f"comparison-{number}" if len(comparisons) > 1 else "comparison"] = _comparison(fit, each)
    return charts


def data_chart(points: ChartPoints) -> Chart:
    """A run's points while it has no fit."""
    chart = values_chart(points, points.x_choices[0])
    series = tuple(
        replace(each, label="rejected") if each.role == "unused" else each for each in chart.series
    )
    return pin_off_scale(replace(chart, caption=chart.caption.replace(" and fit (lines)", ""), series=series))


def _without_distant(points: ChartPoints) -> ChartPoints:
    """Unused rows are shown if they are rejected points, lie among the others, or share their conditions."""
    near = np.ones_like(points.used)
    for values in (points.x_values(points.x_choices[0]), points.observed):
        low, high = values[points.used].min(), values[points.used].max()
        near &= np.abs(values - (low + high) / 2) <= 0.55 * (high - low)
    inside = np.ones_like(points.used)
    for levels in points.levels.values():
        inside &= (levels >= levels[points.used].min()) & (levels <= levels[points.used].max())
    return points.subset(points.used | near | inside | points.rejected)


def _naming_rejected(chart: Chart, fit: Fit) -> Chart:
    series = []
    for each in chart.series:
        if each.role != "unused" or each.keys is None:
            series.append(each)
            continue
        rejected = np.isin(each.keys - 1, fit.details.get(REJECTED, ()))
        for rows, label, symbol in ((rejected, "rejected", 0), (~rejected, each.label, int(rejected.any()))):
            if rows.any():
                x, y, keys = each.x[rows], each.y[rows], each.keys[rows]
                series.append(Series("unused", x, y, label=label, symbol=symbol, keys=keys))
    return replace(chart, series=tuple(series))


def _comparison(fit: Fit, record: Mapping[str, Any]) -> Chart:
    """The deviations from IAPWS water, or those of a literature table from the fit."""
    percent = np.array(record["deviation_percent"], dtype=float)
    inputs = {name: np.array(values, dtype=float) for name, values in record["inputs"].items()}
    symbol, lit, iapws, fitted = (_titles.symbol(fit.response, each) for each in ("", "lit", "IAPWS", "fit"))
    caption, title, u = f"{record['source']} from the fit", f"100 ({lit} − {fitted}) / {lit}", None
    if record["kind"] == "water":
        caption, title = f"the data from {record['source']}", f"100 ({symbol} − {iapws}) / {iapws}"
        u = None if fit.u_observed is None else (100 * fit.u_observed / fit.observed)[fit.used]
    points = replace(new_points(inputs, fit.response, percent, u, np.isfinite(percent)), fit=fit)
    x = [*points.varying, *inputs][0]
    chart = deviations_chart(points, x, percent, points.U, title)
    series = chart.series
    if (outside := np.array(record["extrapolated"], dtype=bool)).any():
        series += (Series("unused", inputs[x][outside], percent[outside], label="fit\nextrapolated"),)
    if record["kind"] == "literature" and series and series[0].label == "data":
        series = (replace(series[0], label="literature"), *series[1:])
    return replace(chart, caption=f"Deviations of {caption}.", series=series)
