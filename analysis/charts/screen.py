"""The charts of a fit for the window: every point against each input, with the literature laid over them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from ..fit import Fit
from ..quantities import noun
from .chart import Chart, Series
from .generic import residual_scale, residuals_chart, short_residual_title, values_chart
from .points import FITTED, ChartPoints

__all__: list[str] = []

_MOST_POINTS = 1500


@dataclass(frozen=True, eq=False)
class ScreenCharts:
    """The values and the residuals, by the name of the x axis. The best choice is first."""

    points: ChartPoints
    values: Mapping[str, Chart]
    residuals: Mapping[str, Chart]
    """Empty if there is no fit."""
    undrawn: int
    """How many points are left out of the picture, because there are too many."""


def screen_charts(points: ChartPoints | None) -> ScreenCharts | None:
    """None if no point has a value."""
    if points is None or not (present := np.flatnonzero(np.isfinite(points.observed))).size:
        return None
    shown = present
    if present.size > _MOST_POINTS:
        # At random: every tenth row could be the same one of ten wavelengths.
        sample = np.random.default_rng(0).choice(present, _MOST_POINTS, replace=False)
        kept = np.append(np.flatnonzero(points.suspect)[:_MOST_POINTS], np.flatnonzero(points.used)[:1])
        shown = np.union1d(sample, np.intersect1d(kept, present))
    points, values, residuals = points.subset(shown), {}, {}
    for x in points.x_choices:
        values[noun(x)] = chart = values_chart(points, x)
        if points.fit:
            below, pairs = residuals_chart(points, x, chart), list(_literature(points.fit, x))
            values[noun(x)] = replace(chart, series=(*chart.series, *(pair[0] for pair in pairs)))
            below = replace(below, short_y_title=short_residual_title(points.fit))
            residuals[noun(x)] = replace(below, series=(*below.series, *(pair[1] for pair in pairs)))
    return ScreenCharts(points, values, residuals, present.size - shown.size)


def _literature(fit: Fit, x: str) -> Iterator[tuple[Series, ...]]:
    """The values of each compared source, and their deviations from the fit."""
    for number, record in enumerate(fit.details.get("comparisons", ())):
        if x != FITTED and x not in record["inputs"]:
            continue
        theirs, ours = (np.array(record[key], dtype=float) for key in ("values", "reference"))
        if record["kind"] == "water":
            theirs, ours = ours, fit.fitted[fit.used]
        at = ours if x == FITTED else np.array(record["inputs"][x], dtype=float)
        name, beyond = PurePath(record["source"]).name, np.array(record["extrapolated"], dtype=bool)
        deviations = np.where(beyond, np.nan, (theirs - ours) * residual_scale(fit)[1](theirs))
        inside, outside = (np.flatnonzero(part)[:: 1 + at.size // _MOST_POINTS] for part in (~beyond, beyond))
        whole = Series("literature", at, theirs, label=name, symbol=number)
        # Points outside the data widen the axes only if the source has no others.
        apart = replace(whole, role="outside", label="the same, outside the data")
        apart = apart if inside.size else replace(whole, label=f"{name}, outside the data")
        for rows, series in ((inside, whole), (outside, apart)):
            if rows.size:
                yield tuple(replace(series, x=at[rows], y=y[rows]) for y in (theirs, deviations))
