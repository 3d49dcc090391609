"""A run's table and fit in a small panel."""

from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QSplitter, QWidget

from ...widgets.basic import PlainLabel
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import column, row
from ._follower import RunFollower
from ._points import PointTable, RejectBar
from ._snapshot import RunSnapshot

_SIDE_BY_SIDE_PX = 680


class LiveResults(QWidget):
    """The small panel beside the live view, for a run that this window writes.

    Parameters
    ----------
    parent : QWidget, optional
    """

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._follower = RunFollower(self)
        self._status_text = ""
        self._plot = FitPlot(compact=True)
        self._table = PointTable(self._plot)
        self._table.setMinimumHeight(60)
        self._bar = RejectBar(self._table)
        self._status = FittedLabel(look="muted", lines=2)
        self._simulated = PlainLabel("SIMULATED", "warning")
        self._residuals = QPushButton("Residuals")
        self._residuals.setToolTip("Show the residuals in place of the values.")
        self._residuals.setCheckable(True)
        self._residuals.toggled.connect(self._plot.prefer_residuals)
        self._split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._split.addWidget(self._table)
        self._split.addWidget(self._plot)
        self._split.setSizes([1000, 1200])
        self._split.setMinimumHeight(170)
        status = row(self._status, self._simulated, stretch=0)
        controls = row(self._bar, self._residuals, spacing=6)
        self.setLayout(column(self._split, status, controls, spacing=3, stretch=0))

        self._follower.updated.connect(self._show)
        self._follower.read_failed.connect(self._show_error)
        self._follower.mark_failed.connect(self._show_mark_failure)
        self._bar.mark_requested.connect(self._follower.mark)
        self.clear()

    def open_run(self, folder: Path) -> None:
        """Show a run, and follow it.

        Parameters
        ----------
        folder : pathlib.Path
        """
        self.clear()
        self._plot.show_nothing("Reading the run…")
        self._follower.follow(Path(folder).absolute())

    def clear(self) -> None:
        """Stop following, and show no run."""
        self._follower.follow(None)
        self._table.show_results(None)
        self._table.hide()
        self._plot.show_nothing("Points and their fit appear here as they are measured.")
        self._simulated.hide()
        self._residuals.setEnabled(False)
        self._status_text = ""
        self._status.show_text("", "muted")

    def shutdown(self) -> None:
        """Wait for changes that are being written, and stop all other work."""
        self._follower.shutdown()

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() >= _SIDE_BY_SIDE_PX
        self._split.setOrientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def _show(self, snapshot: RunSnapshot) -> None:
        self._simulated.setVisible(snapshot.status.simulated)
        if results := snapshot.results:
            self._table.setVisible(bool(results.entries))
            is_first = not self._table.rows
            self._table.show_results(results)
            if is_first:
                QTimer.singleShot(0, self._table, self._table.scrollToBottom)
            self._residuals.setEnabled(results.summary is not None)
            if results.charts:
                self._plot.show_charts(results.charts, "")
                self._status_text = results.summary.brief if results.summary else results.why_no_fit
            else:
                self._plot.show_nothing(results.why_no_fit)
                self._status_text = ""
        self._status.show_text(self._status_text, "muted")

    def _show_error(self, message: str) -> None:
        self._status.show_text(message, "error")

    def _show_mark_failure(self, message: str) -> None:
        self._status_text = f"Nothing was changed. {message}"
        self._show_error(self._status_text)
