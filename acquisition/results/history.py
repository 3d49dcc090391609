"""A run's telemetry, as columns for export and as charts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from ...analysis.charts.chart import Chart, EventRole, Role, Series
from ...analysis.charts.history import Extremes, history_charts
from ...analysis.fitting.rows import Array
from ..kind import kind_of
from ..points import SAMPLE, Point
from ..store import Run

__all__: list[str] = []

_BATCH = 20_000
# In periods of the supervisor: a longer time without a reading is drawn as a gap.
_GAP_PERIODS = 4


def _batches(run: Run, after_s: float = -1.0) -> Iterator[tuple[Array, dict[str, Array]]]:
    """Times and columns, with NaN for no reading."""
    rows = run.telemetry(after_s)
    while batch := list(islice(rows, _BATCH)):
        # Few rows differ in their names, so those that agree become one array.
        places: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for place, row in enumerate(batch):
            places[tuple(row.values)].append(place)
        columns: dict[str, Array] = defaultdict(lambda: np.full(len(batch), np.nan))
        for names, chosen in places.items():
            block = np.array([list(batch[place].values.values()) for place in chosen], dtype=float)
            for name, values in zip(names, block.T, strict=True):
                columns[name][chosen] = values
        yield np.array([row.time_s for row in batch]), dict(columns)


def telemetry_columns(run: Run) -> dict[str, Array]:
    """Every stored reading. Those of one unit stand together."""
    batches = list(_batches(run))
    time_s = np.concatenate([np.empty(0), *(times for times, _ in batches)])
    names = list(dict.fromkeys(name for _, columns in batches for name in columns))
    names.sort(key=lambda name: name.rpartition("_")[2])
    return {
        "time_s": time_s.round(3),
        **{
            name: np.concatenate([columns.get(name, times * np.nan) for times, columns in batches])
            for name in names
        },
        "simulated": np.full(time_s.size, run.rig.simulated),
    }


def sample_temperatures(folder: Path) -> tuple[Array, Array]:
    """Times and kelvins, thinned for drawing."""
    with Run(folder) as run:
        return read_extremes(run).curves.get("sample_K", (np.empty(0), np.empty(0)))


def read_extremes(run: Run, known: Extremes | None = None) -> Extremes:
    """Only the readings after those that are `known` are read."""
    known = known or Extremes()
    for time_s, columns in _batches(run, known.last_s):
        known = known.extended(time_s, columns)
    return known


def history_of(run: Run, readings: Extremes) -> tuple[Chart, ...]:
    """Empty if the run has no reading."""
    events: dict[EventRole, list[float]] = {"prompt": [], "warning": [], "trip": [], "resumed": []}
    for time_s, _, level, text in run.events():
        if role := _event_role(level, text):
            events[role].append(time_s)
    points = run.points(calibration=True)
    marks = {column.label.unit: _marks(points, column.name) for column in kind_of(run.plan).conditions}
    charts = history_charts(readings, marks, events, _GAP_PERIODS * run.rig.supervision.period_s)
    caption = (
        f"The run from its start on {start_of(run)}. The curves keep the lowest and the highest reading "
        "of each moment, so every spike shows."
    )
    if events["resumed"]:
        caption += " The time before resuming is left out."
    return tuple(replace(chart, caption="" if place else caption) for place, chart in enumerate(charts))


def start_of(run: Run) -> str:
    return f"{datetime.fromisoformat(run.meta('started')):%Y-%m-%d %H:%M %Z}".strip()


def _event_role(level: str, text: str) -> EventRole | None:
    """A run's log holds only sentences."""
    if level != "info":
        return "trip" if level == "error" else "warning"
    return "prompt" if text.startswith("Asked: ") else "resumed" if text.startswith("Resumed; ") else None


def _marks(points: Sequence[Point], condition: str) -> list[Series]:
    groups: list[tuple[Role, str, list[Point]]] = [
        ("measured", "point", [p for p in points if p.accepted and p.role == SAMPLE]),
        ("calibration", "calibration, check", [p for p in points if p.accepted and p.role != SAMPLE]),
        ("unused", "rejected or lost", [p for p in points if not p.accepted]),
    ]
    series = []
    for role, label, chosen in groups:
        if chosen:
            x, y = np.array([(p.time_s, p.condition(condition)) for p in chosen], dtype=float).T
            series.append(Series(role, x, y, label=label, keys=np.array([p.id for p in chosen])))
    return series
