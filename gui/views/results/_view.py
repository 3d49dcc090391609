"""The Results view."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from ....acquisition.wording import state_word
from ...remedies import with_probe_names
from ...widgets.basic import Banner, Card, PlainLabel, ShortLabel, button, menu_button, plain_tip
from ...widgets.containers import Tabs, selectable, show_lines, side_by_side
from ...widgets.layout import column, row
from ...widgets.temperature import temperature_unit
from ...widgets.welcome import Overview, Welcome
from ..analysis.file_dialogs import TABLE_FORMATS, DropTarget, SaveBanner, ask_for_run, with_shortcut
from ..analysis.fit_details import FitDetails
from ..analysis.fit_page import FitPage
from ..recent import RecentRuns
from ._child_jobs import export, read_point, report
from ._follower import RunFollower
from ._point_panel import PointPanel
from ._points import PointTable, RejectBar
from ._revise_menu import ReviseButton
from ._run_charts import RunCharts
from ._run_log import RunLog
from ._snapshot import PointEntry, RunSnapshot

_LOOKS = {"running": "info", "finished": "good", "failed": "error"}
_ABOUT = "A run that you start is shown here while it is measured."
_STEPS = (
    "Open a run, or drop its folder here.",
    "Look at its history, for a trip or a temperature that did not hold.",
    "Reject or correct points. Nothing is deleted, and your reason is kept.",
    "Export the table, write the report, or take the points to Analysis.",
)
_PARTS = (
    ("Table", "Every point, with its expanded uncertainty and its remarks."),
    ("History", "Temperatures, pressures and powers against time, with points, prompts and trips."),
    ("Fit", "The points with a model's curve, and their residuals."),
    ("Coefficients", "The equation, and its coefficients with units and uncertainties."),
    ("Calibration", "The points on water and other reference liquids, and their residuals."),
    ("Run", "The calibrations that were used, and the log."),
    ("Point", "One point's photograph or trace, and its uncertainty budget."),
)


class ResultsView(DropTarget):
    """A run's table, fit and evidence, kept up to date while it is written.

    Parameters
    ----------
    parent : QWidget, optional
    """

    analyse_requested = Signal(Path)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, acceptDrops=True)
        self._follower = RunFollower(self)
        self._ours: Path | None = None
        self._inspected: PointEntry | None = None
        self._title, self._state = ShortLabel(look="heading"), PlainLabel(look="info")
        self._simulated = PlainLabel("SIMULATED", "simulated")
        self._read_only = PlainLabel("Read-only: another process is writing", "info")
        self._saver, self._error, self._end_reason = SaveBanner(), Banner(), selectable("warning")
        self._fit, self._details = FitPage(warning_length=230), FitDetails(side_by_side=False)
        self._table, self._point, self._log = PointTable(self._fit.plot), PointPanel(), RunLog()
        self._bar = RejectBar(self._table)
        self._revise = ReviseButton(
            self, lambda: self._follower.folder, lambda: [entry.id for entry in self._table.selection()]
        )
        exports = {f"{kind}…": partial(self._ask_export, end, {}) for end, kind in TABLE_FORMATS.items()}
        exports["CSV with calibration points…"] = partial(self._ask_export, "csv", {"calibration": True})
        exports["CSV of the history…"] = partial(self._ask_export, "csv", {"telemetry": True})
        self._actions = (
            self._revise,
            button("Analyse", self._analyse, tip="Take the accepted points to the Analysis view."),
            menu_button("Export", exports),
            button("Report…", self._ask_report, "primary", "One HTML page, with its figures as SVG and PDF."),
        )
        opener = button("Open run…", lambda: ask_for_run(self, self._follower.folder, self.open_run))
        with_shortcut(opener, "Ctrl+Shift+O")
        with_shortcut(self._actions[-1], "Ctrl+Shift+R")
        chips = self._simulated, self._state, self._read_only
        header = row(opener, *chips, self._title, *self._actions, stretch=4)
        self._charts = RunCharts(self._follower, self._table)
        pages = {"History": self._charts.history, "Fit": self._fit, "Coefficients": self._details}
        self._tabs = Tabs(pages | {"Calibration": self._charts.calibration, "Run": self._log})
        self._tabs.show_page(self._fit)
        panels = (
            (Card("", self._table, self._end_reason, self._bar), 500),
            (Card("", self._tabs), 520),
            (self._point, 320),
        )
        self._recent = RecentRuns(Overview(("Part", "Shows"), lambda: _PARTS))
        self._recent.resume.hide()
        self._recent.open_wanted.connect(self.open_run)
        self._pages = QStackedWidget()
        self._pages.addWidget(Welcome("No run is open", _ABOUT, (), _STEPS, self._recent))
        self._pages.addWidget(side_by_side("results", *panels))
        self.setLayout(column(header, self._error, self._saver, self._pages, stretch=3))

        self._dropped.connect(self.open_run)
        self._follower.updated.connect(self._show)
        self._follower.read_failed.connect(self._show_error)
        self._follower.mark_failed.connect(self._saver.show_error)
        self._bar.mark_requested.connect(self._follower.mark)
        self._table.selection_changed.connect(self._inspect)
        self._clear("")

    def open_run(self, folder: Path, *, ours: bool = False) -> None:
        """Show a run, and follow it.

        Parameters
        ----------
        folder : pathlib.Path
        ours : bool, optional
            Whether this window writes the run. Any other run is read-only while it is running.
        """
        folder = Path(folder).absolute()
        folder = folder.parent if folder.name == "run.sqlite" else folder
        self._ours = folder if ours else self._ours
        self._clear("Reading the run…")
        self._pages.setCurrentIndex(1)
        self._title.setText(folder.name)
        self._follower.follow(folder)

    @property
    def folder(self) -> Path | None:
        """That of the run that is shown."""
        return self._follower.folder

    def shutdown(self) -> None:
        """Wait for files that are being written, and stop all other work."""
        self._recent.shutdown()
        self._revise.shutdown()
        self._follower.shutdown()
        self._saver.shutdown()

    def _clear(self, why: str) -> None:
        for part in (self._simulated, self._state, self._read_only, self._end_reason):
            part.hide()
        for action in self._actions:
            action.setEnabled(False)
        for part in (self._saver, self._error, self._log, self._charts):
            part.clear()
        self._table.show_results(None)
        self._fit.show_fit(None, None, why)
        self._details.show_fit(None)

    def _show(self, snapshot: RunSnapshot) -> None:
        status, folder = snapshot.status, self._follower.folder
        self._error.clear()
        self._title.setText(f"{status.name} · {status.sample} · {status.started[:10]}")
        self._title.setToolTip(plain_tip(str(folder)))
        temperature_unit().keep_as_typed(status.name, status.sample)
        self._simulated.setVisible(status.simulated)
        progress = (
            f"{state_word(status.state).capitalize()}: {status.points_done} of {status.points_total} points"
        )
        if snapshot.calibration_points is not None:
            progress = (
                f"{state_word(status.state).capitalize()}: {snapshot.calibration_points} calibration points"
            )
        if self._state.isHidden():
            self._tabs.show_page(self._charts.first_page(snapshot) or self._fit)
        self._state.show_text(progress, _LOOKS.get(status.state, "warning"))
        self._state.show()
        read_only = status.state == "running" and folder != self._ours
        self._read_only.setVisible(read_only)
        self._bar.set_read_only(read_only)
        ending = (
            f"Why it ended: {with_probe_names(status.reason)}"
            if status.reason and status.state != "running"
            else ""
        )
        stale = () if self._follower.is_writing else snapshot.stale
        show_lines(self._end_reason, ending, *snapshot.unsafe, *stale)
        for action in self._actions:
            action.setEnabled(True)
        self._revise.setEnabled(not read_only)
        self._revise.refit.setEnabled(snapshot.characterises)
        self._log.add(snapshot)
        if results := snapshot.results:
            self._table.show_results(results)
            self._fit.show_fit(results.charts, results.summary, results.why_no_fit)
            self._details.show_fit(results.summary, results.why_no_fit)

    def _show_error(self, message: str) -> None:
        self._error.show_error(message)
        if self._state.isHidden():
            self._fit.show_fit(None, None, "No run is open.")
        else:
            self._state.show_text("Cannot be read: this is its last known state", "error")

    def _inspect(self) -> None:
        selection, folder = self._table.selection(), self._follower.folder
        entry = selection[0] if len(selection) == 1 else None if selection else self._table.newest
        if entry == self._inspected:
            return
        self._inspected = entry
        if entry and folder:
            call = partial(read_point, folder, entry.id)
            self._follower.jobs.run(call, self._point.show_details, self._point.show_nothing, key="point")
        else:
            self._follower.jobs.cancel("point")
            self._point.show_nothing()

    def _analyse(self) -> None:
        self.analyse_requested.emit(self._follower.folder)

    def _ask_export(self, ending: str, extra: dict[str, bool]) -> None:
        if folder := self._follower.folder:
            call = partial(export, folder, extra)
            name = f"{folder.name}{'-history' if 'telemetry' in extra else ''}.{ending}"
            self._saver.ask_and_write(TABLE_FORMATS[ending], folder.parent / name, call)

    def _ask_report(self) -> None:
        if folder := self._follower.folder:
            call = partial(report, folder, temperature_unit().symbol)
            self._saver.ask_and_write("HTML report", folder / "report.html", call)
