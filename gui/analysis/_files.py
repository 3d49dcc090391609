"""Asking for files, and writing them."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QMenu, QPushButton, QWidget

from .._widgets import Banner, Level, button
from ._jobs import Jobs

TABLE_FORMATS = {
    "csv": "CSV",
    "xlsx": "Excel workbook",
    "yml": "refractiveindex.info YAML",
    "xml": "ThermoML",
}
_TABLES = "Tables and saved fits (*.csv *.tsv *.txt *.dat *.xlsx *.yml *.yaml *.xml *.json);;All files (*)"

Chosen = Callable[[Path], object]


def _ask(dialog: QFileDialog, chosen: Chosen) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(lambda name: chosen(Path(name)))
    dialog.open()


def ask_for_table(parent: QWidget, near: Path | None, chosen: Chosen) -> None:
    dialog = QFileDialog(parent, "Open a file", str(near.parent if near else ""), _TABLES)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _ask(dialog, chosen)


def ask_for_run(parent: QWidget, near: Path | None, chosen: Chosen) -> None:
    dialog = QFileDialog(parent, "Open a run's folder", str(near.parent if near else ""))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    _ask(dialog, chosen)


def ask_where(parent: QWidget, kind: str, proposal: Path, chosen: Chosen) -> None:
    dialog = QFileDialog(parent, f"Save as {kind}", str(proposal.parent), f"{kind} (*{proposal.suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(proposal.suffix)
    dialog.selectFile(proposal.name)
    _ask(dialog, chosen)


def dropped_path(data: QMimeData) -> Path | None:
    return next((Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()), None)


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    result = QPushButton(f"{text}  ")
    menu = QMenu(result)
    for title, action in actions.items():
        menu.addAction(title).triggered.connect(lambda _=False, action=action: action())
    result.setMenu(menu)
    return result


class Outbox(Banner):
    """A banner that also writes files, says how that went, and offers to open what it wrote."""

    def __init__(self) -> None:
        super().__init__()
        self._jobs = Jobs(self, finishing=True)
        self._written: Path | None = None
        self._open = button("Open", self._open_written, "quiet")
        self.layout().insertWidget(1, self._open)  # type: ignore[union-attr]

    def write(self, path: Path, call: "partial[list[Path]]") -> None:
        self.show_message(f"Writing {path} …")
        self._jobs.run(call, self._wrote, self.show_error)

    def show_message(self, text: str, level: Level = "info") -> None:
        super().show_message(text, level)
        self._open.setVisible(level == "good")

    def shutdown(self) -> None:
        self._jobs.shutdown()

    def _wrote(self, files: list[Path]) -> None:
        self._written, others = files[0], files[1:]
        more = f", and {len(others)} more in {others[0].parent}" if others else ""
        self.show_message(f"Wrote {files[0]}{more}.", "good")

    def _open_written(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._written))):
            self.show_error(f"No program was found that opens {self._written}. Open it from its folder.")
