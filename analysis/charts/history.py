"""A run's temperatures, pressures and powers against time, with its points and events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Self

import numpy as np

from ..fitting.rows import Array
from ..quantities import per_unit
from .chart import Chart, EventRole, Series

__all__: list[str] = []

_MOST_INTERVALS = 1500
_PANELS = {
    "K": "Temperature <i>T</i> / K",
    "MPa": "Pressure <i>p</i> / MPa",
    "W": "Power <i>P</i> / W",
    "mL": "Volume <i>V</i> / mL",
    "percent": "Humidity / %",
    "Pa": "Vacuum / Pa",
}
_NAMES = {
    "target_K": "set point",
    "pressure_low_MPa": "low-range gauge",
    "pressure_high_MPa": "high-range gauge",
}
# A difference of temperatures, which is part of the set point.
_NOT_DRAWN = ("trim_K",)
_EVENTS: dict[EventRole, str] = {
    "prompt": "prompt",
    "warning": "warning",
    "trip": "trip or error",
    "resumed": "resumed",
}
_IN_HOURS_FROM_S = 7200.0


@dataclass(frozen=True, eq=False)
class Extremes:
    """Readings thinned for drawing: the lowest and the highest of each interval, so that no spike is lost."""

    curves: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    """Times and values, by names that end in their unit."""
    last_s: float = -1.0

    @property
    def interval_s(self) -> float:
        """It only ever doubles, so thinning in steps keeps the same readings as thinning once."""
        return 2.0 ** math.ceil(math.log2(max(self.last_s / _MOST_INTERVALS, 1.0)))

    def extended(self, time_s: Array, columns: Mapping[str, Array]) -> Self:
        """With later readings. NaN is no reading."""
        curves = dict(self.curves)
        for name, values in columns.items():
            known, (times, earlier) = np.isfinite(values), curves.get(name, (np.empty(0), np.empty(0)))
            if known.any():
                curves[name] = np.append(times, time_s[known]), np.append(earlier, values[known])
        longer = type(self)(curves, float(time_s.max(initial=self.last_s)))
        curves |= {name: _thinned(*curve, longer.interval_s) for name, curve in curves.items()}
        return longer


def _thinned(time_s: Array, values: Array, interval_s: float) -> tuple[Array, Array]:
    intervals = time_s // interval_s
    order = np.lexsort((values, intervals))
    changes = np.flatnonzero(np.diff(intervals[order]))
    kept = np.union1d(order[[0, -1, *changes, *(changes + 1)]], [0, time_s.size - 1])
    return time_s[kept], values[kept]


def history_charts(
    readings: Extremes,
    points: Mapping[str, Sequence[Series]],
    events: Mapping[EventRole, Sequence[float]],
    gap_s: float,
) -> tuple[Chart, ...]:
    """A chart for each unit, on one time axis. `points` are by unit, and all times are in seconds.

    A curve is broken where its readings are more than `gap_s` apart.
    """
    by_unit: dict[str, list[str]] = {unit: [] for unit in _PANELS}
    for name in sorted(readings.curves, key=lambda name: (name != "sample_K", name == "target_K")):
        if name not in _NOT_DRAWN:
            by_unit.setdefault(name.rpartition("_")[2], []).append(name)
    last_points = (each.x.max() for marks in points.values() for each in marks)
    end_s = max(readings.last_s, *last_points, *(max(times, default=0.0) for times in events.values()), 1.0)
    per_s, time_unit = (1 / 3600, "h") if end_s >= _IN_HOURS_FROM_S else (1 / 60, "min")
    # A heater has the colour of its probe.
    parts = list(dict.fromkeys(name.rpartition("_")[0] for names in by_unit.values() for name in names))
    charts: list[Chart] = []
    for unit, names in by_unit.items():
        series = []
        for number, name in enumerate(names):
            x, y = _with_gaps(*readings.curves[name], max(gap_s, 2 * readings.interval_s))
            part = name.rpartition("_")[0]
            label, role = (
                _NAMES.get(name, part.replace("_", " ")),
                "guide" if name == "target_K" else "reading",
            )
            symbol = parts.index(part) if unit in ("K", "W") else number
            series.append(Series(role, per_s * x, y, label=label, symbol=symbol))
        if not series:
            continue
        for each in points.get(unit, ()):
            label = "" if charts else each.label
            series.append(Series(each.role, per_s * each.x, each.y, label=label, keys=each.keys))
        for role, times in events.items():
            if times and (not charts or role in ("trip", "resumed")):
                x = per_s * np.array(times)
                series.append(Series(role, x, x * np.nan, label="" if charts else _EVENTS[role]))
        title, span = _PANELS.get(unit, per_unit("Reading", escape(unit))), (0.0, per_s * end_s)
        short = title.partition(" ")[2] if "<i>" in title else title
        charts.append(
            Chart("", f"Run time / {time_unit}", title, tuple(series), short_y_title=short, x_span=span)
        )
    return tuple(charts)


def _with_gaps(time_s: Array, values: Array, gap_s: float) -> tuple[Array, Array]:
    """A reading before a gap is drawn a little longer, or one between two gaps would not show."""
    ends = np.append(np.flatnonzero(np.diff(time_s) > gap_s), time_s.size - 1)
    places, later = np.repeat(ends + 1, 2), time_s[ends] + gap_s / 4
    added = np.column_stack([values[ends], np.full(ends.size, np.nan)]).ravel()
    return np.insert(time_s, places, np.repeat(later, 2)), np.insert(values, places, added)
