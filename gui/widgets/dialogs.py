"""Questions and file choosers. None blocks the live view, and none has an event loop of its own."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

__all__: list[str] = []

TOML_FILES = "TOML files (*.toml);;All files (*)"


def confirm(
    parent: QWidget, question: str, yes: str, action: Callable[[], object], no: str = "Cancel"
) -> None:
    for older in parent.window().findChildren(QMessageBox):
        older.close()
    box = QMessageBox(QMessageBox.Icon.Question, "Liquidbench", question, parent=parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    agree = box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.finished.connect(lambda: box.clickedButton() is agree and action())
    _show(box)


def choose_file(parent: QWidget, title: str, action: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent.window(), title, "", TOML_FILES)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _ask(dialog, action)


def choose_new_file(parent: QWidget, title: str, suggestion: Path, action: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent.window(), title, str(suggestion), TOML_FILES)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix("toml")
    _ask(dialog, action)


def choose_folder(parent: QWidget, title: str, start: Path, action: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent.window(), title, str(start if start.is_dir() else Path.home()))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    _ask(dialog, action)


def _ask(dialog: QFileDialog, action: Callable[[Path], object]) -> None:
    dialog.fileSelected.connect(lambda path: action(Path(path)))
    dialog.finished.connect(dialog.deleteLater)
    _show(dialog)


def _show(dialog: QMessageBox | QFileDialog) -> None:
    # Not modal: Make safe must stay usable.
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.show()
