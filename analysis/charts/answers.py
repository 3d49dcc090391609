"""For the window: a prediction or a composition, marked on the curve that it comes from."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import AnalysisError
from ..fit import Fit
from ..fitting.prediction import covered_range
from ..fitting.rows import Array
from ..quantities import noun
from . import _titles
from .chart import Chart, Series
from .points import new_points, points_of_fit
from .screen import ScreenCharts, screen_charts

__all__: list[str] = []

_CURVE_POINTS = 120


def on_fit(
    fit: Fit, inputs: Mapping[str, float], marks: Mapping[str, Sequence[Series]]
) -> ScreenCharts | None:
    """Against each input in `marks`: the fit's data, its curve at the other `inputs`, and the marks."""
    if (base := screen_charts(points_of_fit(fit))) is None:
        return None
    values = {}
    for x, own in marks.items():
        ends = [*covered_range(fit, x), *([inputs[x]] if x in inputs else [])]
        grid, series = np.linspace(min(ends), max(ends), _CURVE_POINTS), list(own)
        if x in fit.constants.get("fractions", ()):
            others = sum(v for name, v in inputs.items() if name != x and name in fit.constants["fractions"])
            grid = grid[grid <= 1 - others]
        with suppress(AnalysisError):
            curve = fit.predict(**{**inputs, x: grid})
            series.insert(0, Series("guide", grid, curve.value, curve.U95, "the fit at these conditions"))
        blank = Chart("", base.points.title(x), base.points.title(fit.response), ())
        chart = base.values.get(noun(x), blank)
        values[noun(x)] = replace(chart, series=(*chart.having("data"), *series))
    return replace(base, values=values, residuals={}) if values else None


def on_curve(x: str, response: str, at: Array, curve: Array, marks: Sequence[Series] = ()) -> ScreenCharts:
    """A curve that has no data of its own."""
    chart = Chart(
        "", _titles.axis_title(x), _titles.axis_title(response), (Series("curve", at, curve), *marks)
    )
    points = new_points({x: at}, response, curve, None, np.isfinite(curve))
    return ScreenCharts(points, {noun(x): chart}, {}, 0)


def point_mark(x: float, y: float, U95: float, label: str) -> Series:
    return Series("landmark", np.array([x]), np.array([y]), np.array([U95]), label)


def solution_marks(solutions: Sequence[tuple[float, float]]) -> list[Series]:
    """A vertical line for each value, with its 95 % interval."""
    return [
        Series("boundary", np.array([x]), np.array([np.nan]), np.array([U95]), "" if place else "solution")
        for place, (x, U95) in enumerate(solutions)
    ]
