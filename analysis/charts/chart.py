"""A chart as plain arrays and text, ready to draw."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..fit import Fit
from ..fitting.rows import Array

__all__: list[str] = []

PointRole = Literal["data", "unused", "outlier", "fitted", "literature", "outside", "landmark"]
"""A dash marks a point's "fitted" value if no curve does. "outside" is literature beyond the data."""
EventRole = Literal["prompt", "warning", "trip", "resumed"]
"""An event has only an x. The first two are marks along the top, and the others vertical lines."""
HistoryRole = Literal["reading", "measured", "calibration"]
"""A "reading" is a line, whose colour is its `symbol`. The others mark the moments of points on it."""
Role = Literal[
    PointRole, EventRole, HistoryRole, "off_scale", "curve", "extrapolated", "guide", "band", "boundary"
]
"""A "guide" is a line that is not the fit. A "boundary" is a vertical line, whose U is along x.
An "off_scale" point has an infinite y, and is marked on the upper or the lower edge."""
LINES = ("curve", "extrapolated", "guide", "band", "reading")
# Where the three pure liquids lie in a ternary chart.
TRIANGLE = np.array([[1, 0], [0.5, 0.75**0.5], [0, 0]])
# Bars, bands and unused points widen the axis of deviations by at most this, or they hide the pattern.
_MOST_WIDENING = 3


@dataclass(frozen=True, eq=False)
class Series:
    """Points or a line. Each renderer has one look for each role."""

    role: Role
    x: Array
    y: Array
    U: Array | None = None
    """Bars on measured points (k = 2); or the 95 % interval of a fitted line or point."""
    label: str = ""
    """Its entry in the legend, if any. Only a narrow legend keeps the line breaks."""
    shade: float | None = None
    """Its place on the colour scale, from 0 to 1. None gives the role's own colour."""
    symbol: int = 0
    keys: NDArray[np.int_] | None = None
    """The points' numbers, by which a click selects them."""


@dataclass(frozen=True)
class ColourScale:
    """Explains the shades where there are too many for a legend."""

    title: str
    low: float
    high: float
    examples: tuple[tuple[float, str], ...] = ()
    """A few shades with their labels, for where a colour bar has no room."""


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on two axes. Axis titles are HTML with only <i> and <sub>; all other text is plain."""

    caption: str
    x_title: str
    y_title: str
    series: tuple[Series, ...]
    colour_scale: ColourScale | None = None
    note: str = ""
    short_y_title: str = ""
    x_scale: Literal["linear", "log", "count"] = "linear"
    kind: Literal["values", "deviations", "bars", "ternary"] = "values"
    """Deviations have zero in the middle, bars are horizontal, and a ternary chart lies in `TRIANGLE`."""
    names: tuple[str, ...] = ()
    """Those of the bars at y = 0, 1, ..., or the titles of the triangle's sides."""
    x_span: tuple[float, ...] = ()
    """What the x axis covers, if several charts share it."""
    least_reach: float = 0.0
    """The axis of deviations goes at least this far from zero."""
    bars: str = "Bars on the data are expanded uncertainties (k = 2)."

    def having(self, *roles: Role) -> list[Series]:
        return [each for each in self.series if each.role in roles]

    def palette_place(self, shade: float) -> int:
        """Without a colour scale, the groups take turns in colours that stay apart."""
        return bisect_left(self._shades, shade)

    @cached_property
    def _shades(self) -> list[float]:
        return sorted({each.shade for each in self.series if each.shade is not None})

    @property
    def full_caption(self) -> str:
        """With a sentence on what the bars and bands mean."""
        roles = {each.role for each in self.series if _finite([each.U]).size}
        sentences = {
            self.bars: roles - {*LINES, "boundary", "landmark"},
            "Bands are 95 % intervals.": roles & {*LINES, "boundary"},
            "The bar on the fitted point is its 95 % interval.": roles & {"landmark"},
        }
        return " ".join([self.caption, *(text for text, shown in sentences.items() if text and shown)])

    @property
    def x_range(self) -> tuple[float, float]:
        x = _finite(each.x for each in self.series if each.role not in ("outside", "band"))
        x = np.array(self.x_span) if self.x_span else x
        if self.x_scale != "log":
            return _with_margin(x)
        low, high = _with_margin(np.log10(x))
        return 10**low, 10**high

    @property
    def y_range(self) -> tuple[float, float]:
        if self.kind != "deviations":
            shown = [each for each in self.series if each.role != "outside"]
            # The band of a fit to a few points can be so wide that it would flatten them.
            spread = self.having("data", "landmark") or shown
            ends = [s.y + side * s.U for s in spread if s.U is not None for side in (-1, 1)]
            low, high = _with_margin(_finite([*(each.y for each in shown), *ends]))
            # The marks of events need room above the curves.
            return low, high + (0.1 * (high - low) if self.having("prompt", "warning") else 0.0)
        reach = np.abs(_finite(each.y for each in self.having("data", "literature"))).max(initial=0)
        ends = (np.abs(s.y) + (0 if s.U is None else s.U) for s in self.series if s.role != "band")
        others = np.append(_finite(ends), _finite(each.U for each in self.having("band")).max(initial=0))
        reach = max(reach, self.least_reach)
        if reach < 1e-6:  # The curve goes through every point.
            reach = others.max() if others.max() > 1e-6 else 1.0
        reach = 1.15 * float(np.max(others[others < _MOST_WIDENING * reach], initial=reach))
        return -reach, reach

    @property
    def x_ticks(self) -> list[float]:
        """Empty where the renderer's own ticks do well."""
        low, high = self.x_range
        if self.x_scale == "log":
            steps = (1, 2, 5) if high / low < 1e4 else (1,)
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
            return [x for power in powers for step in steps if low <= (x := step * 10.0**power) <= high]
        if self.x_scale == "count" and high - low < 10:
            return list(range(math.ceil(low), math.floor(high) + 1))
        return []


@dataclass(frozen=True)
class ModelCharts:
    """What a model adds to the charts that every fit gets: the field `charts` of its `Model`.

    Parameters
    ----------
    grid : callable, optional
        ``grid(fit, x)`` adds points to `x`, which spans the data, for the main chart's curve.
    annotate : callable, optional
        ``annotate(fit, chart)`` returns the main chart with the model's own series and caption.
    more : callable, optional
        ``more(fit)`` returns further charts, by names that suit a file.
    """

    grid: Callable[[Fit, Array], Array] = lambda fit, x: x
    annotate: Callable[[Fit, Chart], Chart] = lambda fit, chart: chart
    more: Callable[[Fit], Mapping[str, Chart]] = lambda fit: {}


def pin_off_scale(chart: Chart) -> Chart:
    """Unused points that the y axis would hide, or that would flatten the data, are marked on its edge."""
    low, high = chart.y_range
    if chart.kind == "values" and chart.having("data"):
        low, high = replace(chart, series=tuple(s for s in chart.series if s.role != "unused")).y_range
        low, high = 2 * low - high, 2 * high - low
    series = []
    for each in chart.series:
        far = (each.y < low) | (each.y > high) if each.role == "unused" else np.zeros(1, dtype=bool)
        if not far.any():
            series.append(each)
            continue
        if not far.all():
            keys = None if each.keys is None else each.keys[~far]
            series.append(replace(each, x=each.x[~far], y=each.y[~far], U=None, keys=keys))
        y = np.where(each.y[far] > high, np.inf, -np.inf)
        series.append(Series("off_scale", each.x[far], y, label=f"{each.label},\noff the scale"))
    return replace(chart, series=tuple(series))


def _finite(arrays: Iterable[Array | None]) -> Array:
    values = np.concatenate([np.empty(0), *(each for each in arrays if each is not None)])
    return values[np.isfinite(values)]


def _with_margin(values: Array) -> tuple[float, float]:
    if not values.size:
        return 0.0, 1.0
    margin = 0.05 * np.ptp(values) or 1e-3 * abs(values[0]) or 1.0
    return float(values.min() - margin), float(values.max() + margin)
