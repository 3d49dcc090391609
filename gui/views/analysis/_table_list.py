"""A list of further tables beside the open one."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QWidget

from ....analysis import Table
from ...jobs.queue import Jobs
from ...widgets.basic import PlainLabel, button, menu_button
from ...widgets.containers import selectable, show_lines
from ...widgets.layout import column, row
from ._table_dialog import confirm_table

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
        header = row(PlainLabel(title, "heading"), None, self._remove, menu_button(verb, sources), spacing=4)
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
        refuse = partial(show_lines, self.problems)
        confirm_table(self, self._jobs, path, self._title, self._confirmation, self.add_table, refuse)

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
