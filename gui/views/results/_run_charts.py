"""The History and Calibration tabs. Each reads the run only while it is shown."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from ....acquisition import Run
from ....acquisition.results.calibration_points import calibration_charts, calibration_points
from ....acquisition.results.history import history_of, read_extremes, start_of
from ....analysis.charts.chart import Chart
from ....analysis.charts.history import Extremes
from ...widgets.basic import PlainLabel
from ...widgets.chart.panels import ChartPanels
from ...widgets.layout import column, scrolled
from ._follower import RunFollower
from ._points import PointTable
from ._snapshot import RunSnapshot

# A run that has ended after this long opens on its history.
_NIGHT_S = 4 * 3600.0
_LEAST_PAUSE_S = 2.0


@dataclass(frozen=True, eq=False)
class Drawing:
    charts: tuple[Chart, ...]
    note: str
    """Below the charts, or in their place."""
    readings: Extremes | None = None


def read_history(folder: Path, known: Extremes | None) -> Drawing:
    with Run(folder) as run:
        readings = read_extremes(run, known)
        charts = history_of(run, readings)
        note = f"From {start_of(run)}. Scroll to zoom, and double-click to see everything."
        return Drawing(charts, note if charts else "The run has no stored reading.", readings)


def read_calibration(folder: Path, _: Extremes | None) -> Drawing:
    with Run(folder) as run:
        charts = calibration_charts(run, calibration_points(run))
    none = "This run has no calibration point of its own. The Run tab lists the calibration that it uses."
    return Drawing(charts, charts[0].bars if charts else none)


class ChartsPage(QWidget):
    def __init__(self, follower: RunFollower, read: Callable[..., Drawing], *, share_x: bool) -> None:
        super().__init__()
        self.panels, self._note = ChartPanels(share_x=share_x), PlainLabel(look="muted", wrap=True)
        self._follower, self._read = follower, read
        self._readings: Extremes | None = None
        self._wanted: object = None
        self._drawn: object = None
        self._is_reading, self._next_s = False, 0.0
        self.setLayout(
            column(self.panels if share_x else scrolled(self.panels), self._note, spacing=2, stretch=0)
        )

    def clear(self) -> None:
        self._follower.jobs.cancel(self._read.__name__)
        self._readings = self._wanted = self._drawn = None
        self._is_reading, self._next_s = False, 0.0
        self._show(Drawing((), "Reading the run…" if self._follower.folder else "No run is open."))

    def follow(self, state: object) -> None:
        """The run is read again once `state` differs from what it was."""
        self._wanted, folder = state, self._follower.folder
        is_due = state != self._drawn and not self._is_reading and time.monotonic() >= self._next_s
        if folder and is_due and self.isVisible():
            self._drawn, self._is_reading = state, True
            call = partial(self._read, folder, self._readings)
            self._follower.jobs.run(call, self._done, self._failed, key=self._read.__name__)

    def showEvent(self, event: QShowEvent) -> None:
        self.follow(self._wanted)

    def _done(self, drawing: Drawing) -> None:
        self._readings, self._is_reading = drawing.readings, False
        self._next_s = time.monotonic() + _LEAST_PAUSE_S
        self._show(drawing)

    def _failed(self, message: str) -> None:
        self._done(Drawing((), message))

    def _show(self, drawing: Drawing) -> None:
        self.panels.show_charts(drawing.charts, drawing.note)
        self._note.setText(drawing.note if drawing.charts else "")


class RunCharts:
    def __init__(self, follower: RunFollower, table: PointTable) -> None:
        self.history = ChartsPage(follower, read_history, share_x=True)
        self.calibration = ChartsPage(follower, read_calibration, share_x=False)
        self._checksum, self._events = "", 0
        for panels in (self.history.panels, self.calibration.panels):
            panels.clicked.connect(table.select_point)
        table.points_selected.connect(self.history.panels.select)
        table.points_selected.connect(self.calibration.panels.select)
        follower.updated.connect(self._follow)

    def clear(self) -> None:
        self.history.clear()
        self.calibration.clear()

    def first_page(self, snapshot: RunSnapshot) -> ChartsPage | None:
        """The one to open a run on, if it is not the fit."""
        status = snapshot.status
        if status.state == "failed" or (status.state != "running" and status.time_s >= _NIGHT_S):
            is_calibration = status.state == "finished" and snapshot.calibration_points
            return self.calibration if is_calibration else self.history
        return None if snapshot.calibration_points is None else self.calibration

    def _follow(self, snapshot: RunSnapshot) -> None:
        self._checksum = snapshot.results.checksum if snapshot.results else self._checksum
        self._events += len(snapshot.new_events)
        self.history.follow((self._checksum, self._events, snapshot.status.time_s))
        self.calibration.follow((self._checksum, self._events))
