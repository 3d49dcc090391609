"""The two charts that any fit has: the data with the curves, and the deviations."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import AnalysisError
from ..fit import Fit
from ..fitting.registry import MODELS
from ..fitting.rows import Array, Columns
from ..quantities import label_of
from . import _titles
from ._colours import ColourGroup, colour_groups, colour_inputs, evenly
from .chart import Chart, ModelCharts, Series
from .points import FITTED, ChartPoints, Indices

__all__: list[str] = []

_MOST_CURVES = 24
_CURVE_POINTS = 120
# By custom, the deviations of these are in percent.
_IN_PERCENT = ("w_m_s",)
# Bars that are this much longer than the largest deviation would hide the pattern.
_LONGEST_BARS = 1.5
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_NOTHING_OWN = ModelCharts()


def model_charts(fit: Fit | None) -> ModelCharts:
    """What the fit's model adds to these charts; nothing if the model is unknown."""
    model = fit and MODELS.get(fit.model)
    return (model and model.charts) or _NOTHING_OWN


def values_chart(points: ChartPoints, x: str) -> Chart:
    """The points and the curves against one of `points.x_choices`."""
    fit, is_main = points.fit, x in points.inputs and x == points.x_choices[0]
    own = model_charts(fit if is_main else None)
    groups, colour_scale = colour_groups(points, x)
    caption = f"{label_of(points.response).title}{points.where()}: data (symbols) and fit (lines)"
    if x == FITTED:
        ends = np.array([points.fitted[points.used].min(), points.fitted[points.used].max()])
        caption, lines = "The data against the fit. On the line they agree", [Series("guide", ends, ends)]
    else:
        lines = list(_curves(points, x, groups, own)) if fit else []
        if points.needs_density:
            caption += ", which join the fitted values at the measured densities"
    if points.response == "n" and points.reference:
        caption += f". The index is relative to {points.reference}"
    series = (*point_series(points, x, points.observed, points.U, groups), *lines)
    chart = Chart(f"{caption}.", points.title(x), points.title(points.response), series, colour_scale)
    chart = replace(chart, short_y_title=_titles.with_unit(_titles.symbol(points.response), points.response))
    if x == points.key_name:
        chart = replace(chart, x_scale="count")
    elif hidden := list(filter(points.varies, points.other_conditions(x)[len(colour_inputs(points, x)) :])):
        chart = replace(chart, note=f"A colour holds several values of {label_of(hidden[0]).symbol}")
    return own.annotate(fit, chart) if fit else chart


def residuals_chart(points: ChartPoints, x: str, values: Chart) -> Chart:
    """The deviations from the curves of `values`, with the widest of their bands."""
    assert points.fit
    title, scale = residual_scale(points.fit)
    residuals = np.where(points.anchor, np.nan, points.observed - points.fitted)
    factor = scale(points.observed)
    chart = deviations_chart(points, x, residuals * factor, points.U * factor, title)
    curves = [(each.x, each.U * scale(each.y)) for each in values.having("curve") if each.U is not None]
    if not curves:
        return chart
    grid = np.linspace(min(at[0] for at, _ in curves), max(at[-1] for at, _ in curves), _CURVE_POINTS)
    widest = np.fmax.reduce([np.interp(grid, at, U, np.nan, np.nan) for at, U in curves])
    caption = "Deviations of the data from the fit, with the widest band of its curves."
    return replace(chart, caption=caption, series=(*chart.series, Series("band", grid, 0 * grid, widest)))


def bars_for(points: ChartPoints, y: Array, U: Array) -> tuple[Array, str]:
    """Bars that would hide the pattern of the deviations `y` are left out, and a note gives their size."""
    stated = U[points.used & np.isfinite(U)]
    if not stated.size or np.median(stated) <= _LONGEST_BARS * np.nanmax(np.abs(y[points.used]), initial=0):
        return U, ""
    sizes = dict.fromkeys(f"{float(f'{size:.2g}'):g}" for size in (stated.min(), stated.max()))
    return np.full(U.size, np.nan), f"No bars: on the deviations' scale, U (k = 2) is {' to '.join(sizes)}"


def deviations_chart(points: ChartPoints, x: str, y: Array, U: Array, y_title: str) -> Chart:
    U, note = bars_for(points, y, U)
    groups, colour_scale = colour_groups(points, x)
    series = tuple(point_series(points, x, y, U, groups))
    caption = "Deviations of the data from the fit."
    return Chart(caption, points.title(x), y_title, series, colour_scale, note, kind="deviations")


def residual_scale(fit: Fit) -> tuple[str, Callable[[Array], Array]]:
    """The title of the residuals' axis, and the factor of a residual as a function of the value."""
    symbol = _titles.symbol(fit.response)
    difference = f"{symbol} − {_titles.symbol(fit.response, 'fit')}"
    if fit.response in _IN_PERCENT:
        return f"100 ({difference}) / {symbol}", lambda values: 100 / values
    # The largest residual is scaled to between 2 and 20. The floor keeps an index at 10⁵ or less.
    largest = max(np.abs(fit.residuals[fit.used]).max(), 2e-5 * np.abs(fit.observed[fit.used]).max())
    power = math.floor(math.log10(20 / largest)) if 0 < largest < 0.02 else 0
    factor = f"10{str(power).translate(_SUPERSCRIPTS)} " if power else ""
    title = _titles.with_unit(f"{factor}({difference})", fit.response)
    return title, lambda values: np.full(values.shape, 10.0**power)


def short_residual_title(fit: Fit) -> str:
    """For an axis that is too short for the title of `residual_scale`."""
    symbol = _titles.symbol(fit.response)
    if fit.response in _IN_PERCENT:
        return f"Δ{symbol} / %"
    difference = f"({symbol} − {_titles.symbol(fit.response, 'fit')})"
    return residual_scale(fit)[0].replace(difference, f"Δ{symbol}")


def point_series(points: ChartPoints, x: str, y: Array, U: Array, groups: list[ColourGroup]) -> list[Series]:
    """The used points by colour, the unused ones, and rings round the suspected outliers."""
    at, keys = points.x_values(x), points.keys
    series = [Series("data", at[r], y[r], U[r], text, shade, k, keys[r]) for r, text, shade, k in groups]
    if (rows := ~points.used & np.isfinite(at + y)).any():
        series.append(Series("unused", at[rows], y[rows], label="not fitted", keys=keys[rows]))
    if (rows := points.suspect & np.isfinite(at + y)).any():
        series.append(Series("outlier", at[rows], y[rows], label="suspected\noutlier"))
    return series


def inputs_along(points: ChartPoints, x: str, rows: Indices, own: ModelCharts = _NOTHING_OWN) -> Columns:
    """The inputs along the curve through `rows`, which differ only in `x`."""
    assert points.fit
    known = points.inputs[x][rows]
    if points.needs_density:
        return {name: values[rows[np.argsort(known)]] for name, values in points.inputs.items()}
    grid = own.grid(points.fit, np.linspace(known.min(), known.max(), _CURVE_POINTS))
    at = {name: np.full(grid.size, values[rows].mean()) for name, values in points.inputs.items()} | {x: grid}
    for name in points.dependent:
        at[name] = np.interp(grid, np.sort(known), points.inputs[name][rows[np.argsort(known)]])
    if x in (fractions := points.fit.constants.get("fractions", ())):
        # The largest of the other components makes up the rest.
        rest = max((name for name in fractions if name != x), key=lambda name: at[name][0])
        at[rest] = np.maximum(1 - np.sum([at[name] for name in fractions if name != rest], axis=0), 0)
    return at


def _curves(points: ChartPoints, x: str, colours: list[ColourGroup], own: ModelCharts) -> Iterator[Series]:
    """A curve through each set of rows that differ only in `x`, and the fitted value of every other row."""
    others, alone = [name for name in points.varying if name != x], points.used.copy()
    sets = [(colour.shade, rows) for colour in colours for rows in points.groups(others, colour.rows)]
    sets = [(shade, rows) for shade, rows in sets if x in points.inputs and np.ptp(points.levels[x][rows])]
    drawn = [sets[k] for k in evenly(len(sets), _MOST_CURVES)]
    grids = [inputs_along(points, x, rows, own) for _, rows in drawn]
    # A fit whose model is not installed has no curves.
    with suppress(AnalysisError):
        if points.fit and grids:
            # One prediction for all the curves is many times quicker than one for each.
            found = points.fit.predict(**{n: np.concatenate([at[n] for at in grids]) for n in points.inputs})
            ends = np.cumsum([at[x].size for at in grids])[:-1]
            curves = np.hsplit(np.array([found.value, found.U95]), ends)
            for (shade, rows), at, (y, U) in zip(drawn, grids, curves, strict=True):
                grid, low, high = at[x], points.inputs[x][rows].min(), points.inputs[x][rows].max()
                part = (grid >= low) & (grid <= high)
                yield Series("curve", grid[part], y[part], U[part], "" if drawn[1:] else "fit", shade)
                for part in (grid <= low, grid >= high):
                    if np.unique(grid[part]).size > 1:
                        yield Series("extrapolated", grid[part], y[part], U[part], shade=shade)
            alone[np.concatenate([rows for _, rows in sets])] = False
    if alone.any():
        yield Series("fitted", points.x_values(x)[alone], points.fitted[alone], label="fitted value")
