"""Reads and fits a run, in the helper process."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ....acquisition import Point, Run, Status
from ....acquisition.results.export import table_of_points
from ....acquisition.results.live_fit import fit_so_far
from ....acquisition.wording import PointWording, calibration_rows, hours_and_minutes
from ....analysis import Fit
from ....analysis.charts.points import points_of_run
from ....analysis.charts.screen import ScreenCharts, screen_charts
from ...remedies import rows_as_points
from ..analysis.fitted import Fitted, prepare

Cells = list[tuple[str, ...]]


@dataclass(frozen=True)
class Entry:
    """A row of the table of points."""

    id: int
    cells: tuple[str, ...]
    accepted: bool
    measured: bool


@dataclass(frozen=True, eq=False)
class Results:
    stamp: str
    header: tuple[str, ...]
    entries: list[Entry]
    charts: ScreenCharts | None
    fitted: Fitted | None
    why_no_fit: str


@dataclass(frozen=True, eq=False)
class Snapshot:
    status: Status
    unsafe: tuple[str, ...]
    results: Results | None
    """None if the points are as they were."""
    new_events: Cells
    calibrations: Cells
    work_s: float


class _FrozenRun(Run):
    """Table and fit must show the same points, though more arrive in between."""

    @cached_property
    def _points(self) -> list[Point]:
        return super().points()

    def points(self, *, calibration: bool = False, after: int = 0) -> list[Point]:
        return super().points(calibration=calibration, after=after) if calibration or after else self._points


def read_run(folder: Path, known_stamp: str, known_events: int) -> Snapshot:
    start_s = time.process_time()
    with _FrozenRun(folder) as run:
        status, points = run.status(), run.points()
        marks = [
            (point.id, point.value, point.u, point.accepted, point.reason, point.flags) for point in points
        ]
        stamp = hashlib.sha256(repr((status.started, marks)).encode()).hexdigest()
        events = [
            (hours_and_minutes(at_s), level, text) for at_s, _, level, text in run.events()[known_events:]
        ]
        return Snapshot(
            status,
            tuple(run.meta("unsafe") or ()),
            None if stamp == known_stamp else _results(run, stamp),
            list(events),
            list(calibration_rows(run.calibrations())),
            time.process_time() - start_s,
        )


def _results(run: Run, stamp: str) -> Results:
    points, fit, why_no_fit = run.points(), None, ""
    if run.plan.calibrate_only:
        why_no_fit = "This run only calibrates, so it has no points of a sample."
    elif not any(point.accepted for point in points):
        why_no_fit = "There is no accepted point to fit." if points else "There is no point yet."
    else:
        fitted = fit_so_far(run)
        numbers = [point.id for point in points if point.accepted]
        fit = fitted.fit and _by_point(fitted.fit, numbers)
        why_no_fit = "" if fit else f"No fit: {rows_as_points(fitted.problem, numbers)}"
    ids, accepted = np.array([point.id for point in points]), np.array([point.accepted for point in points])
    charts = (
        screen_charts(points_of_run(table_of_points(run, points), ids, accepted, fit)) if points else None
    )
    suspects = set(charts.points.keys[charts.points.suspect].tolist()) if charts else set()
    wording = PointWording.of(run.plan)
    entries = [
        Entry(
            point.id,
            wording.cells(point, *(["outlier?"] if point.id in suspects else [])),
            point.accepted,
            point.value is not None,
        )
        for point in points
    ]
    return Results(stamp, wording.header(), entries, charts, fit and prepare(fit), why_no_fit)


def _by_point(fit: Fit, numbers: Sequence[int]) -> Fit:
    """A fit's warnings count its rows, which are the accepted points; here they go by their own numbers."""
    return replace(fit, warnings=tuple(rows_as_points(text, numbers) for text in fit.warnings))
