"""The button that leads to correcting and reprocessing."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from ._correction import CorrectionDialog
from ._reprocessing import RefitDialog, ReprocessDialog
from ._revision import Revision

_Dialog = TypeVar("_Dialog", CorrectionDialog, ReprocessDialog, RefitDialog)


class ReviseButton(QPushButton):
    def __init__(
        self, view: QWidget, folder: Callable[[], Path | None], selection: Callable[[], Sequence[int]]
    ) -> None:
        super().__init__("Revise  ")
        self._view, self._folder, self._selection = view, folder, selection
        self._dialogs: list[Revision] = []
        self.setMenu(menu := QMenu(self))
        menu.addAction("Correct a reading…\tF2", self._correct)
        menu.addAction("Reprocess…", lambda: self._open(self._dialog(ReprocessDialog)))
        self.refit = menu.addAction(
            "Fit the characterisation again…", lambda: self._open(self._dialog(RefitDialog))
        )
        QShortcut(QKeySequence("F2"), self).activated.connect(self._correct)

    def shutdown(self) -> None:
        for dialog in self._dialogs:
            dialog.shutdown()

    def _correct(self) -> None:
        dialog = self._dialog(CorrectionDialog)
        dialog.wanted = self._selection()
        self._open(dialog)

    def _dialog(self, kind: type[_Dialog]) -> _Dialog:
        """Each is made once, when it is first needed."""
        if (dialog := next((each for each in self._dialogs if isinstance(each, kind)), None)) is None:
            self._dialogs.append(dialog := kind(self._view))
        return dialog

    def _open(self, dialog: Revision) -> None:
        if folder := self._folder():
            dialog.open_run(folder)
