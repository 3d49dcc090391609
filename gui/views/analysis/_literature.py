"""The literature that is drawn over a fit."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QListWidget, QWidget

from ....analysis import Table, published_speeds
from ...jobs.queue import Jobs
from ...widgets.basic import Label, button, menu_button
from ...widgets.containers import selectable, show_lines
from ...widgets.layout import column, row
from ._reader import Reader
from .file_dialogs import ask_for_run, ask_for_table

_WATER = "IAPWS water"
_PUBLISHED = ("triethylene glycol", "diethylene glycol", "water")


class Literature(QWidget):
    changed = Signal()

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.near: Path | None = None
        self._jobs = jobs
        self._tables: dict[str, Table | None] = {}
        self._list, self.problems = QListWidget(), selectable("error")
        self._list.setAccessibleName("Literature")
        self._list.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        sources = {
            "A file…": lambda: ask_for_table(self, self.near, self.add_path),
            "Another run…": lambda: ask_for_run(self, self.near, self.add_path),
            _WATER: partial(self._add, None),
        }
        sources |= {f"w of {name} (Javed et al.)": partial(self._add_published, name) for name in _PUBLISHED}
        self._remove = button("Remove", self._remove_chosen)
        add = menu_button("Add", sources)
        header = row(Label("Literature", "heading"), None, self._remove, add, spacing=4)
        self.setLayout(column(header, self._list, self.problems, spacing=4))
        self.clear()

    def tables(self) -> list[Table | None]:
        """None stands for IAPWS water."""
        return list(self._tables.values())

    def paths(self) -> list[Path]:
        return [Path(name) for name in self._tables]

    def clear(self) -> None:
        self._tables = {}
        self._refresh()

    def add_path(self, path: Path) -> None:
        """Its columns and units are confirmed first, like the data's."""
        dialog = QDialog(self)
        dialog.setWindowTitle(f"Literature: {path.name}")
        reader = Reader(self._jobs, "Confirm and compare", with_sample=False)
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
            self._add(reader.source.survey.table)
        elif accepted:
            show_lines(self.problems, "A saved fit cannot serve as literature. Choose a table or a run.")

    def _add_published(self, liquid: str) -> None:
        self._jobs.run(partial(published_speeds, liquid), self._add, partial(show_lines, self.problems))

    def _add(self, table: Table | None) -> None:
        self._tables[table.source if table else _WATER] = table
        self._refresh()
        self.changed.emit()

    def _remove_chosen(self) -> None:
        del self._tables[list(self._tables)[self._list.currentRow()]]
        self._refresh()
        self.changed.emit()

    def _refresh(self) -> None:
        self._list.clear()
        self._list.addItems([path.name for path in self.paths()])
        self._list.setCurrentRow(len(self._tables) - 1)
        self._list.setFixedHeight(len(self._tables) * self._list.sizeHintForRow(0) + 2 if self._tables else 0)
        self._remove.setVisible(bool(self._tables))
        show_lines(self.problems)
