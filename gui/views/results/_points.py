"""The table of a run's points, and the bar that rejects and restores them."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeySequence, QShortcut, Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from ....acquisition.wording import POINT_NUMBERS
from ...widgets.basic import button, plain_tip
from ...widgets.chart.fit_plot import FitPlot
from ...widgets.layout import row
from ...widgets.text_table import TextTable
from ...widgets.theme import set_look
from ._snapshot import PointEntry, RunResults


class PointTable(TextTable):
    selection_changed = Signal()
    """The selection, or a selected point, may have changed."""
    points_selected = Signal(list)

    def __init__(self, plot: FitPlot) -> None:
        """The table and `plot` share their selection."""
        super().__init__("Points")
        self._entries: list[PointEntry] = []
        self.horizontalHeader().setToolTip(plain_tip(POINT_NUMBERS))
        self.selectionModel().selectionChanged.connect(self.selection_changed)
        self.selection_changed.connect(lambda: self.points_selected.emit([e.id for e in self.selection()]))
        self.points_selected.connect(plot.select)
        plot.clicked.connect(self.select_point)

    @property
    def newest(self) -> PointEntry | None:
        return self._entries[-1] if self._entries else None

    def selection(self) -> list[PointEntry]:
        return [self._entries[place] for place in self.selected_rows()]

    def show_results(self, results: RunResults | None) -> None:
        entries = results.entries if results else []
        if len(entries) < len(self._entries):
            self.clearSelection()
        self._entries = entries
        if entries and not entries[0].calibrates:
            self.number_rows(after=0)
        else:
            self.verticalHeader().hide()
        rejected = {place for place, entry in enumerate(entries) if not entry.accepted}
        self.update_rows(results.header if results else (), [entry.cells for entry in entries], rejected)
        self.selection_changed.emit()

    def select_point(self, point_id: int) -> None:
        for place, entry in enumerate(self._entries):
            if entry.id == point_id:
                self.setCurrentIndex(self.model().index(place, 0))


class RejectBar(QWidget):
    """Acts on the table's selection. The Delete key moves to the reason, and Enter there rejects."""

    mark_requested = Signal(list, bool, str)
    """The points, whether they are accepted, and why not."""

    def __init__(self, table: PointTable) -> None:
        super().__init__()
        self._table, self._read_only = table, False
        self.reason = QLineEdit()
        self.reason.setAccessibleName("Reason for rejecting")
        self.reason.returnPressed.connect(self._request)
        self.reason.textChanged.connect(self._clear_warning)
        self.action = button("Reject", self._request, tip="Nothing is deleted. The run keeps the reason.")
        self.setLayout(row(self.reason, self.action, spacing=6))
        shortcut = QShortcut(QKeySequence.StandardKey.Delete, table)
        shortcut.setContext(Qt.ShortcutContext.WidgetShortcut)
        shortcut.activated.connect(self.reason.setFocus)
        table.selection_changed.connect(self._refresh)
        self._refresh()

    def set_read_only(self, read_only: bool) -> None:
        if read_only != self._read_only:
            self._read_only = read_only
            self._refresh()

    def _targets(self) -> tuple[list[int], bool]:
        """The points that the button would change, and whether it restores them."""
        measured = [] if self._read_only else [entry for entry in self._table.selection() if entry.measured]
        restore = bool(measured) and not any(entry.accepted for entry in measured)
        return [entry.id for entry in measured if entry.accepted != restore], restore

    def _refresh(self) -> None:
        ids, restore = self._targets()
        self.action.setEnabled(bool(ids))
        verb = "Restore" if restore else "Reject"
        self.action.setText(f"{verb} {len(ids)} points" if len(ids) > 1 else verb)
        self.reason.setEnabled(bool(ids) and not restore)
        if self._read_only:
            hint = "Read-only while another process writes"
        elif restore:
            hint = "Rejected, and left out of the fit"
        elif any(entry.calibrates for entry in self._table.selection()):
            hint = "A calibration's point cannot be rejected"
        elif not ids:
            hint = "Not measured" if self._table.selection() else "Select a point to reject it"
        else:
            hint = "Reason for rejecting"
        self.reason.setPlaceholderText(hint)
        if not self.reason.isEnabled():
            self._clear_warning()

    def _clear_warning(self) -> None:
        set_look(self.reason, "")

    def _request(self) -> None:
        (ids, restore), reason = self._targets(), self.reason.text().strip()
        if ids and not restore and not reason:
            set_look(self.reason, "invalid")
            self.reason.setPlaceholderText("Type the reason first")
            self.reason.setFocus()
        elif ids:
            self.mark_requested.emit(ids, restore, reason)
            self.reason.clear()
            self._table.setFocus()
