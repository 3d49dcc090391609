"""A dialog that shows old and new values side by side, before anything is stored."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QLayout, QWidget

from ....analysis import InputError
from ...jobs.queue import Jobs
from ...remedies import for_window
from ...widgets.basic import button
from ...widgets.containers import selectable, show_lines
from ...widgets.dialogs import resize_within_screen
from ...widgets.layout import column, row
from ...widgets.text_table import TextTable
from ._revision_jobs import OldAndNew


class Revision(QDialog):
    """Not modal, so that Make safe stays usable. Only what has been previewed can be stored."""

    def __init__(self, parent: QWidget, title: str, action: str) -> None:
        super().__init__(parent)
        self.folder, self._title = Path(), title
        self.reading, self.writing = Jobs(self), Jobs(self, finishing=True)
        self.changes = TextTable("Old and new values")
        self.summary, self.warnings, self.problem = selectable(), selectable("warning"), selectable("error")
        self._preview, self.action = button("Preview", self.preview), button(action, self.store, "primary")
        self._close = button("Close", self.reject)
        resize_within_screen(self, 900, 600)

    def arrange(self, about: str, *parts: QWidget | QLayout) -> None:
        text = selectable("muted")
        text.setText(about)
        buttons = row(self._preview, self.action, None, self._close)
        layout = column(text, *parts, self.changes, self.summary, self.warnings, self.problem, buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)

    def open_run(self, folder: Path) -> None:
        if not self.writing.busy:
            self.folder = folder
            self.setWindowTitle(f"{self._title}: {folder.name}")
            self.forget()
            self.load()
        self.show()
        self.activateWindow()

    def load(self) -> None:
        """Fill the form from the run."""
        raise NotImplementedError

    def make_job(self, *, dry_run: bool) -> "partial[Any]":
        """Raises InputError if a field cannot be read."""
        raise NotImplementedError

    def forget(self) -> None:
        """The form has changed, so the preview no longer holds."""
        self.reading.cancel("preview")
        self.changes.fill((), [])
        self.action.setEnabled(False)
        show_lines(self.summary, "Preview shows the old and the new values.")
        for label in (self.warnings, self.problem):
            show_lines(label)

    def preview(self) -> None:
        self.forget()
        if job := self._job(dry_run=True):
            show_lines(self.summary, "Calculating…")
            self.reading.run(job, self.previewed, self.fail, key="preview")

    def previewed(self, outcome: Any) -> None:
        self.show_outcome(outcome)
        self.action.setEnabled(True)

    def store(self) -> None:
        if self.action.isEnabled() and (job := self._job(dry_run=False)):
            show_lines(self.summary, "Storing…")
            self.setEnabled(False)
            self.writing.run(job, partial(self._ended, self.stored), partial(self._ended, self.fail))

    def stored(self, outcome: OldAndNew) -> None:
        self.show_outcome(outcome)

    def show_outcome(self, outcome: OldAndNew) -> None:
        self.changes.fill(outcome.header, outcome.rows)
        show_lines(self.summary, outcome.summary)
        show_lines(self.warnings, *outcome.warnings)

    def fail(self, message: str) -> None:
        show_lines(self.summary)
        show_lines(self.problem, message)

    def shutdown(self) -> None:
        self.writing.shutdown()
        self.reading.shutdown()
        self.hide()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter in a field must not also press a button.
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def _job(self, *, dry_run: bool) -> "partial[Any] | None":
        show_lines(self.problem)
        try:
            return self.make_job(dry_run=dry_run)
        except InputError as error:
            show_lines(self.problem, for_window(error))
            return None

    def _ended(self, show: Callable[[Any], object], outcome: object) -> None:
        self.setEnabled(True)
        self.action.setEnabled(False)
        self._close.setFocus()
        show(outcome)
