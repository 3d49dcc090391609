"""Table and fit in little room."""

from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QWidget

from ...widgets.basic import Label, ShortLabel, button
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.layout import column, row
from ._follower import Follower
from ._points import PointTable, RejectBar
from ._snapshot import Snapshot

_SIDE_BY_SIDE_PX = 680


class LiveResults(QWidget):
    """For beside the live view, and so for a run that this window writes."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._follower = Follower(self)
        self._summary = ""
        self._table = PointTable()
        self._table.setMinimumHeight(60)
        self._bar = RejectBar(self._table)
        self._plot = FitPlot(compact=True)
        self._status = ShortLabel(look="muted")
        self._simulated = Label("SIMULATED", "warning")
        self._residuals = button(
            "Residuals", self._swap_plot, tip="Show the residuals in place of the values."
        )
        self._residuals.setCheckable(True)
        self._split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._split.addWidget(self._table)
        self._split.addWidget(self._plot)
        self._split.setSizes([900, 1200])
        status = row(self._status, self._simulated, stretch=0)
        self.setLayout(
            column(self._split, status, row(self._bar, self._residuals, spacing=6), spacing=3, stretch=0)
        )

        self._follower.updated.connect(self._show)
        self._follower.unreadable.connect(self._complain)
        self._follower.refused.connect(self._refuse)
        self._bar.decided.connect(self._follower.mark)
        self._plot.clicked.connect(self._table.select_point)
        self._table.chosen.connect(self._mark_chosen)
        self.clear()

    def open_run(self, folder: Path) -> None:
        self.clear()
        self._plot.show_nothing("Reading the run…")
        self._follower.follow(Path(folder).absolute())

    def clear(self) -> None:
        self._follower.follow(None)
        self._table.show_results(None)
        self._table.hide()
        self._plot.show_nothing("Points and their fit appear here as they are measured.")
        self._simulated.hide()
        self._residuals.setEnabled(False)
        self._summary = ""
        self._status.show_text("", "muted")

    def shutdown(self) -> None:
        self._follower.shutdown()

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() >= _SIDE_BY_SIDE_PX
        self._split.setOrientation(Qt.Orientation.Horizontal if wide else Qt.Orientation.Vertical)

    def _show(self, snapshot: Snapshot) -> None:
        self._simulated.setVisible(snapshot.status.simulated)
        if results := snapshot.results:
            self._table.setVisible(bool(results.entries))
            is_first = not self._table.rows
            self._table.show_results(results)
            if is_first:
                QTimer.singleShot(0, self._table, self._table.scrollToBottom)
            self._residuals.setEnabled(results.fitted is not None)
            if results.charts:
                self._plot.show_charts(results.charts, "")
                self._summary = results.fitted.brief if results.fitted else results.why_no_fit
            else:
                self._plot.show_nothing(results.why_no_fit)
                self._summary = ""
        self._status.show_text(self._summary, "muted")

    def _complain(self, message: str) -> None:
        self._status.show_text(message, "error")

    def _refuse(self, message: str) -> None:
        self._summary = f"Nothing was changed. {message}"
        self._complain(self._summary)

    def _swap_plot(self) -> None:
        self._plot.prefer_residuals(self._residuals.isChecked())

    def _mark_chosen(self) -> None:
        self._plot.select([entry.id for entry in self._table.selection()])
