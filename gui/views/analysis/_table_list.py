"""A list of further tables beside the open one."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QListWidget, QWidget

from ....analysis import Table
from ...jobs.queue import Jobs
from ...widgets.basic import Label, button, menu_button
from ...widgets.containers import selectable, show_lines
from ...widgets.layout import column, row
from ._reader import Reader

WATER = "IAPWS water"


class TableList(QWidget):
    changed = Signal()
    removed = Signal()
    """Comes before `changed`."""

    def __init__(
        self,
        jobs: Jobs,
        title: str,
        verb: str,
        sources: Mapping[str, Callable[[], object]],
        confirmation: str,
    ) -> None:
        super().__init__()
        self.near: Path | None = None
        self._jobs, self._title, self._confirmation = jobs, title, confirmation
        self._tables: dict[str, Table | None] = {}
        self._reading: list[str] = []
        """The keys of jobs whose tables are no longer wanted after `clear`."""
        self._list, self.problems = QListWidget(), selectable("error")
        self._list.setAccessibleName(title)
        self._list.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._remove = button("Remove", self._remove_chosen)
        header = row(Label(title, "heading"), None, self._remove, menu_button(verb, sources), spacing=4)
        self.setLayout(column(header, self._list, self.problems, spacing=4))
        self.setContentsMargins(0, 10, 0, 0)
        self.clear()

    def tables(self) -> list[Table | None]:
        """None stands for IAPWS water."""
        return list(self._tables.values())

    def paths(self) -> list[Path]:
        return [Path(name) for name in self._tables]

    def clear(self) -> None:
        self._tables = {}
        while self._reading:
            self._jobs.cancel(self._reading.pop())
        self._refresh()

    def add_path(self, path: Path) -> None:
        """Its columns and units are confirmed first, like the data's."""
        dialog = QDialog(self)
        dialog.setWindowTitle(f"{self._title}: {path.name}")
        reader = Reader(self._jobs, self._confirmation, with_sample=False)
        layout = column(reader)
        layout.setContentsMargins(12, 12, 12, 12)
        dialog.setLayout(layout)
        dialog.resize(960, 480)
        reader.confirmed.connect(dialog.accept)
        dialog.finished.connect(partial(self._close, dialog, reader))
        reader.open(path.absolute())
        dialog.show()

    def _close(self, dialog: QDialog, reader: Reader, accepted: int) -> None:
        reader.stop()
        dialog.deleteLater()
        if accepted and reader.source and reader.source.survey.table:
            self.add_table(reader.source.survey.table)
        elif accepted:
            show_lines(self.problems, "A saved fit has no table to use here. Choose a table or a run.")

    def add_table(self, table: Table | None) -> None:
        self._tables[table.source if table else WATER] = table
        self._refresh()
        self.changed.emit()

    def _remove_chosen(self) -> None:
        del self._tables[list(self._tables)[self._list.currentRow()]]
        self._refresh()
        self.removed.emit()
        self.changed.emit()

    def _refresh(self) -> None:
        self._list.clear()
        self._list.addItems([path.name for path in self.paths()])
        self._list.setCurrentRow(len(self._tables) - 1)
        self._list.setFixedHeight(len(self._tables) * self._list.sizeHintForRow(0) + 2 if self._tables else 0)
        self._remove.setVisible(bool(self._tables))
        show_lines(self.problems)
