"""Reads and fits a run, in the child process."""

import hashlib
import time
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ....acquisition import Point, Run, Status
from ....acquisition.results.calibration_points import calibration_points, calibration_table
from ....acquisition.results.columns import table_of_points
from ....acquisition.results.live_fit import fit_so_far
from ....acquisition.results.stale import stale_sentences
from ....acquisition.wording import PointWording, calibration_rows, hours_and_minutes
from ....analysis.charts.points import points_of_run
from ....analysis.charts.screen import ScreenCharts, screen_charts
from ...remedies import rows_as_points, with_probe_names
from ..analysis.fit_summary import FitSummary, summarise

Cells = list[tuple[str, ...]]


@dataclass(frozen=True)
class PointEntry:
    """A row of the table of points."""

    id: int
    cells: tuple[str, ...]
    accepted: bool
    measured: bool
    """Whether it is a measured point of the sample."""
    calibrates: bool = False


@dataclass(frozen=True, eq=False)
class RunResults:
    checksum: str
    header: tuple[str, ...]
    entries: list[PointEntry]
    charts: ScreenCharts | None
    summary: FitSummary | None
    why_no_fit: str


@dataclass(frozen=True, eq=False)
class RunSnapshot:
    status: Status
    unsafe: tuple[str, ...]
    results: RunResults | None
    """None if the points are as they were."""
    new_events: Cells
    calibrations: Cells
    work_s: float
    stale: list[str]
    characterises: bool
    calibration_points: int | None
    """How many it has, if the run only calibrates."""


class _FrozenRun(Run):
    """Table and fit must show the same points, even if more arrive in between."""

    @cached_property
    def _points(self) -> list[Point]:
        return super().points()

    def points(self, *, calibration: bool = False, after: int = 0) -> list[Point]:
        return super().points(calibration=calibration, after=after) if calibration or after else self._points


def read_run(folder: Path, known_checksum: str, known_events: int) -> RunSnapshot:
    start_s = time.process_time()
    with _FrozenRun(folder) as run:
        status, points = run.status(), run.points(calibration=run.plan.calibrate_only)
        states = [(p.id, p.value, p.u, p.accepted, p.reason, p.flags, p.wavelength_nm) for p in points]
        checksum = hashlib.sha256(repr((status.started, states, run.calibrations())).encode()).hexdigest()
        events = run.events()[known_events:]
        return RunSnapshot(
            status,
            tuple(run.meta("unsafe") or ()),
            None if checksum == known_checksum else _results(run, checksum),
            [(hours_and_minutes(at_s), level, with_probe_names(text)) for at_s, _, level, text in events],
            list(calibration_rows(run.calibrations())),
            time.process_time() - start_s,
            stale_sentences(run),
            run.plan.characterise,
            len(points) if run.plan.calibrate_only else None,
        )


def _results(run: Run, checksum: str) -> RunResults:
    if run.plan.calibrate_only:
        found = calibration_points(run)
        header, rows = calibration_table(run, found)
        pairs = zip((each.point for each in found), rows, strict=True)
        entries = [PointEntry(point.id, cells, point.accepted, False, True) for point, cells in pairs]
        return RunResults(
            checksum, header, entries, None, None, "This run only calibrates, so it has no fit."
        )
    points, fit, why_no_fit = run.points(), None, ""
    if not any(point.accepted for point in points):
        why_no_fit = "There is no accepted point to fit." if points else "There is no point yet."
    else:
        fitted = fit_so_far(run)
        numbers = [point.id for point in points if point.accepted]
        if fit := fitted.fit:
            # The fit's rows are the accepted points. Here they have their own numbers.
            fit = replace(fit, warnings=tuple(rows_as_points(text, numbers) for text in fit.warnings))
        why_no_fit = "" if fit else f"No fit: {rows_as_points(fitted.problem, numbers)}"
    ids, accepted = np.array([point.id for point in points]), np.array([point.accepted for point in points])
    shown = points_of_run(table_of_points(run, points), ids, accepted, fit) if points else None
    remarks = {key: ["outlier?"] for key in shown.keys[shown.suspect].tolist()} if shown else {}
    wording, charts = PointWording.of(run.plan), screen_charts(shown)
    entries = [
        PointEntry(p.id, wording.cells(p, *remarks.get(p.id, ())), p.accepted, p.value is not None)
        for p in points
    ]
    return RunResults(checksum, wording.header(), entries, charts, fit and summarise(fit), why_no_fit)
