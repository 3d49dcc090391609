"""For the window: several models, or several runs, laid over each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..fit import Fit
from ..quantities import noun
from .chart import Chart, Series
from .generic import bars_for, residual_scale, short_residual_title, values_chart
from .points import FITTED, ChartPoints, Indices, points_of_fit
from .screen import ScreenCharts, screen_charts

__all__: list[str] = []

_SYMBOLS = 9


def models_charts(fits: Mapping[str, Fit]) -> ScreenCharts | None:
    """The data with each model's curves, and each model's residuals. All fits are of one table."""
    if not fits or (base := screen_charts(points_of_fit(first := next(iter(fits.values()))))) is None:
        return None
    points, scale, shades = base.points, residual_scale(first)[1], _shades(len(fits))
    each_points = [points_of_fit(fit).subset(points.keys - 1) for fit in fits.values()]
    used = np.any([own.used for own in each_points], axis=0)
    values, residuals = {}, {}
    for x in (x for x in points.x_choices if x != FITTED):
        at, main = points.x_values(x), base.values[noun(x)]
        above = [Series("data", at[used], points.observed[used], label="data", symbol=_SYMBOLS - 1)]
        below = []
        for place, (name, own) in enumerate(zip(fits, each_points, strict=True)):
            look = {"shade": shades[place], "symbol": place % (_SYMBOLS - 1)}
            if x in own.x_choices:
                lines = values_chart(own, x).having("curve")
                above += [Series("curve", line.x, line.y, **look) for line in lines]
            deviations = (own.observed - own.fitted) * scale(own.observed)
            below.append(Series("data", at[own.used], deviations[own.used], **look))
            # No points: it only gives the legend the model's symbol.
            above.append(Series("data", at[:0], at[:0], label=name, **look))
        values[noun(x)], residuals[noun(x)] = _pair(main, above, below, first)
    return ScreenCharts(points, values, residuals, base.undrawn)


def runs_charts(fit: Fit, names: Sequence[str], origin: Indices) -> ScreenCharts | None:
    """The data and their residuals, with a colour for each run. `origin` has each row's place in `names`."""
    if (base := screen_charts(points_of_fit(fit))) is None:
        return None
    points, scale, shades = base.points, residual_scale(fit)[1], _shades(len(names))
    factor, runs = scale(points.observed), origin[points.keys - 1]
    deviations = (points.observed - points.fitted) * factor
    U, note = bars_for(points, deviations, points.U * factor)
    values, residuals = {}, {}

    def by_run(points: ChartPoints, x: str, y: np.ndarray, U: np.ndarray) -> list[Series]:
        masks = (points.used & (runs == place) for place in range(len(names)))
        at, keys = points.x_values(x), points.keys
        return [
            Series("data", at[rows], y[rows], U[rows], names[k], shades[k], k % _SYMBOLS, keys[rows])
            for k, rows in enumerate(masks)
        ]

    for x in points.x_choices:
        main = base.values[noun(x)]
        lines = [Series("guide", line.x, line.y) for line in main.having("curve", "guide")]
        above = [*by_run(points, x, points.observed, points.U), *lines]
        values[noun(x)], below = _pair(main, above, by_run(points, x, deviations, U), fit)
        residuals[noun(x)] = replace(below, note=note)
    return ScreenCharts(points, values, residuals, base.undrawn)


def _shades(count: int) -> list[float]:
    return np.linspace(0, 1, count).tolist()


def _pair(main: Chart, above: Sequence[Series], below: Sequence[Series], fit: Fit) -> tuple[Chart, Chart]:
    deviations = Chart("Deviations from the fit.", main.x_title, residual_scale(fit)[0], tuple(below))
    deviations = replace(deviations, kind="deviations", short_y_title=short_residual_title(fit))
    return replace(main, series=tuple(above), colour_scale=None, note=""), deviations
