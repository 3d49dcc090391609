"""Reads and fits a run, in the helper process."""

import hashlib
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ....acquisition import Point, Run, Status, fit_run
from ....acquisition.results.export import result_columns
from ....acquisition.results.report import calibration_rows
from ....acquisition.wording import hours_and_minutes
from ....analysis import AnalysisError, Fit, Table
from ....analysis.charts.points import points_of_run
from ....analysis.charts.screen import ScreenCharts, screen_charts
from ....analysis.quantities import label_of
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
        try:
            fit = _by_point(fit_run(run), points)
        except AnalysisError as error:
            # Advice on options is for the Analysis view, which has them.
            why_no_fit = "No fit: " + re.sub(r"(?<=\.) [^.]*\boption\b.*", "", str(error))
        except Exception as error:
            # Half a series can be stranger than any finished one, and its table is wanted all the same.
            why_no_fit = f"The fit failed unexpectedly ({error!r}). Please report it."
    table = _every_point(run, points)
    numbers, accepted = (
        np.array([point.id for point in points]),
        np.array([point.accepted for point in points]),
    )
    charts = screen_charts(points_of_run(table, numbers, accepted, fit)) if points else None
    suspects = set(charts.points.keys[charts.points.suspect].tolist()) if charts else set()
    return Results(stamp, *_entries(run, table, suspects), charts, fit and prepare(fit), why_no_fit)


def _by_point(fit: Fit, points: Sequence[Point]) -> Fit:
    """A fit's warnings count its rows, which are the accepted points; here they go by their own numbers."""
    numbers = [point.id for point in points if point.accepted]
    return replace(fit, warnings=tuple(rows_as_points(text, numbers) for text in fit.warnings))


def _every_point(run: Run, points: Sequence[Point]) -> Table:
    """As `run_table`, with the rejected points too."""
    columns = result_columns(run, points)
    response = "w_m_s" if run.plan.kind == "sound" else "n"
    columns[f"u_{response}"] = [point.u for point in points]
    numeric = {
        name: np.array(values, dtype=float)
        for name, values in columns.items()
        if not any(isinstance(value, str) for value in values)
    }
    return Table(numeric, index_reference="vacuum")


def _entries(run: Run, table: Table, suspects: set[int]) -> tuple[tuple[str, ...], list[Entry]]:
    count = len(run.plan.compositions.components) if run.plan.compositions else 0
    fractions = ["mass_fraction"] if count == 2 else [f"w{number + 1}" for number in range(count)]
    forms = dict.fromkeys(fractions, "g")
    if run.plan.kind == "sound":
        forms |= {"T_K": ".3f", "p_MPa": ".3f", "w_m_s": ".2f", "U_w_m_s": ".2f"}
        last = [label_of("w_m_s").heading, "U / (m/s)"]
    else:
        forms |= {"T_K": ".2f", "wavelength_nm": ".1f", "n": ".6f", "U_n": ".6f"}
        last = ["n (vacuum)", "U"]
    entries = []
    for place, point in enumerate(run.points()):
        values = ((table.columns[name][place], form) for name, form in forms.items())
        fate = "Rejected" if point.value is not None else "Not measured"
        remarks = [f"{fate}: {point.reason}" * (not point.accepted), "outlier?" * (point.id in suspects)]
        cells = (
            str(point.id),
            *("" if np.isnan(value) else format(value, form) for value, form in values),
            "; ".join(filter(None, (*remarks, *point.flags))),
        )
        entries.append(Entry(point.id, cells, point.accepted, point.value is not None))
    return ("No.", *(label_of(name).heading for name in list(forms)[:-2]), *last, "Remarks"), entries
