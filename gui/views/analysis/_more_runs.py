"""Further runs or tables, which are merged with the open one into one fit."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from ....analysis import InputError, Table
from ....analysis.files import TableOptions
from ...jobs.queue import Jobs
from ...widgets.containers import show_lines
from ._merging import Merged, merge
from ._source import LoadedFile, read_source
from ._table_list import TableList
from .file_dialogs import ask_for_run, ask_for_table


class MoreRuns(TableList):
    merged_changed = Signal()

    def __init__(self, jobs: Jobs) -> None:
        sources = {
            "A run…": lambda: ask_for_run(self, self.near, self.add_path),
            "A file…": lambda: ask_for_table(self, self.near, self.add_path),
        }
        self.merged: Merged | None = None
        self._first: Table | None = None
        self._why_not = ""
        super().__init__(jobs, "More runs", "Merge", sources, "Confirm and merge")
        self.changed.connect(self._merge)

    def table_with(self, first: Table | None) -> Table | None:
        """None while the tables are being joined, or if they cannot be."""
        return (self.merged and self.merged.table) if self.tables() else first

    def require_merged(self) -> None:
        if self.tables() and self._first and not self.merged:
            raise InputError(self._why_not)

    def set_first(self, table: Table | None) -> None:
        self._first = table
        self._start_merging()

    def add_path(self, path: Path) -> None:
        """A run needs no confirmation."""
        path = path.parent if path.name == "run.sqlite" else path
        if path.is_dir():
            call = partial(read_source, path.absolute(), TableOptions())
            self._jobs.run(call, self._add_run, partial(show_lines, self.problems), key=f"merge {path}")
            self._reading.append(f"merge {path}")
        else:
            super().add_path(path)

    def _add_run(self, source: LoadedFile) -> None:
        if source.survey.table:
            self.add_table(source.survey.table)
        else:
            show_lines(self.problems, *source.survey.causes)

    def _merge(self) -> None:
        self._start_merging()
        self.merged_changed.emit()

    def _start_merging(self) -> None:
        self._jobs.cancel("merge")
        self.merged, self._why_not = None, "Merging…"
        if self._first and (others := [table for table in self.tables() if table]):
            self._jobs.run(partial(merge, self._first, others), self._show, self._fail, key="merge")

    def _show(self, merged: Merged) -> None:
        self.merged = merged
        self.merged_changed.emit()

    def _fail(self, message: str) -> None:
        self._why_not = message
        self.merged_changed.emit()
