"""The Results view."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QWidget

from ...widgets.basic import Banner, Card, Label, ShortLabel, button, menu_button
from ...widgets.containers import Tabs, say, selectable, side_by_side
from ...widgets.layout import column, row
from ..analysis.files import TABLE_FORMATS, Outbox, ask_for_run, dropped_path, keyed
from ..analysis.fit_details import FitDetails
from ..analysis.fit_page import FitPage
from . import _writing
from ._details import read_point
from ._follower import Follower
from ._point_panel import PointPanel
from ._points import PointTable, RejectBar
from ._run_log import RunLog
from ._snapshot import Entry, Snapshot

_LOOKS = {"running": "info", "finished": "good", "failed": "error"}


class ResultsView(QWidget):
    """A run's table, fit and evidence, kept up to date while it is written."""

    analyse_requested = Signal(Path)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._follower = Follower(self)
        self._ours: Path | None = None
        self._inspected: Entry | None = None
        self._title, self._state = ShortLabel(look="heading"), Label(look="info")
        self._simulated = Label("SIMULATED", "simulated")
        self._read_only = Label("Read-only: another process is writing", "info")
        self._outbox, self._trouble, self._ending = Outbox(), Banner(), selectable("warning")
        self._table = PointTable()
        self._bar = RejectBar(self._table)
        self._fit, self._details, self._log = (
            FitPage(warning_letters=230),
            FitDetails(side_by_side=False),
            RunLog(),
        )
        self._point = PointPanel()
        exports = {
            f"{kind}…": partial(self._ask_export, ending, False) for ending, kind in TABLE_FORMATS.items()
        }
        exports["CSV with calibration points…"] = partial(self._ask_export, "csv", True)
        self._actions = (
            button("Analyse", self._analyse, tip="Take the accepted points to the Analysis view."),
            menu_button("Export", exports),
            button("Report…", self._ask_report, "primary", "One HTML page, with its figures as SVG and PDF."),
        )
        opener = button("Open run…", lambda: ask_for_run(self, self._follower.folder, self.open_run))
        keyed(opener, "Ctrl+Shift+O")
        keyed(self._actions[-1], "Ctrl+Shift+R")
        chips = self._simulated, self._state, self._read_only
        header = row(opener, *chips, self._title, *self._actions, stretch=4)
        self._tabs = Tabs({"Fit": self._fit, "Coefficients": self._details, "Run": self._log})
        panels = (Card("", self._table, self._bar), 450), (Card("", self._tabs), 550), (self._point, 330)
        self.setLayout(
            column(
                header, self._trouble, self._outbox, self._ending, side_by_side("results", *panels), stretch=4
            )
        )
        self.setAcceptDrops(True)

        self._follower.updated.connect(self._show)
        self._follower.unreadable.connect(self._complain)
        self._follower.refused.connect(self._outbox.show_error)
        self._bar.decided.connect(self._follower.mark)
        self._fit.plot.clicked.connect(self._table.select_point)
        self._table.chosen.connect(self._inspect)
        self._empty("No run is open. Start a measurement, open a run, or drop its folder here.")

    def open_run(self, folder: Path, *, ours: bool = False) -> None:
        """A run under way is read-only, unless it is `ours`: the one that this window writes."""
        folder = Path(folder).absolute()
        folder = folder.parent if folder.name == "run.sqlite" else folder
        self._ours = folder if ours else self._ours
        self._empty("Reading the run…")
        self._title.setText(str(folder))
        self._follower.follow(folder)

    def shutdown(self) -> None:
        """Waits for what is being written, and cuts off everything else."""
        self._follower.shutdown()
        self._outbox.shutdown()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(dropped_path(event.mimeData()) is not None)

    def dropEvent(self, event: QDropEvent) -> None:
        if path := dropped_path(event.mimeData()):
            self.open_run(path)

    def _empty(self, why: str) -> None:
        for part in (self._simulated, self._state, self._read_only, self._ending):
            part.hide()
        for action in self._actions:
            action.setEnabled(False)
        for part in (self._outbox, self._trouble, self._log):
            part.clear()
        self._table.show_results(None)
        self._fit.show_fit(None, None, why)
        self._details.show_fit(None)

    def _show(self, snapshot: Snapshot) -> None:
        status, folder = snapshot.status, self._follower.folder
        self._trouble.clear()
        self._title.setText(f"{status.name} · {status.sample} · {status.started[:10]} · {folder}")
        self._simulated.setVisible(status.simulated)
        progress = f"{status.state.capitalize()}: {status.points_done} of {status.points_total} points"
        self._state.show_text(progress, _LOOKS.get(status.state, "warning"))
        self._state.show()
        read_only = status.state == "running" and folder != self._ours
        self._read_only.setVisible(read_only)
        self._bar.set_read_only(read_only)
        ending = f"Why it ended: {status.reason}" if status.reason and status.state != "running" else ""
        say(self._ending, ending, *snapshot.unsafe)
        for action in self._actions:
            action.setEnabled(True)
        self._log.add(snapshot)
        if results := snapshot.results:
            self._table.show_results(results)
            self._fit.show_fit(results.charts, results.fitted, results.why_no_fit)
            self._details.show_fit(results.fitted, results.why_no_fit)

    def _complain(self, message: str) -> None:
        self._trouble.show_error(message)
        if self._state.isHidden():
            self._fit.show_fit(None, None, "No run is open.")
        else:
            self._state.show_text("Cannot be read: this is how it stood before", "error")

    def _inspect(self) -> None:
        selection, folder = self._table.selection(), self._follower.folder
        self._fit.plot.select([entry.id for entry in selection])
        entry = selection[0] if len(selection) == 1 else None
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

    def _ask_export(self, ending: str, with_calibration: bool) -> None:
        if folder := self._follower.folder:
            call = partial(_writing.export, folder, with_calibration)
            self._outbox.ask_and_write(TABLE_FORMATS[ending], folder.parent / f"{folder.name}.{ending}", call)

    def _ask_report(self) -> None:
        if folder := self._follower.folder:
            self._outbox.ask_and_write(
                "HTML report", folder / "report.html", partial(_writing.report, folder)
            )
