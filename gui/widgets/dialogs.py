"""Questions and file choosers. None blocks the live view, and none has an event loop of its own."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from .temperature import temperature_unit

__all__: list[str] = []

_TITLE_BAR_PX = 40
TOML_FILES = "TOML files (*.toml);;All files (*)"


def confirm(
    parent: QWidget,
    question: str,
    yes: str,
    action: Callable[[], object],
    no: str = "Cancel",
    others: Mapping[str, Callable[[], object]] | None = None,
) -> None:
    """`others` are further answers, each with its action."""
    for older in parent.window().findChildren(QMessageBox):
        older.close()
    box = QMessageBox(
        QMessageBox.Icon.Question, "Liquidbench", temperature_unit().convert(question), parent=parent.window()
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    answers = {**(others or {}), yes: action}
    actions = {
        box.addButton(words, QMessageBox.ButtonRole.AcceptRole): work for words, work in answers.items()
    }
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.finished.connect(lambda: [work() for each, work in actions.items() if each is box.clickedButton()])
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


def show_folder(parent: QWidget, folder: Path) -> None:
    """In the system's file manager."""
    if not folder.is_dir():
        why = "There is no such folder. It may have been moved, or no run has been stored yet."
    elif QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
        return
    else:
        why = "No program was found that shows folders."
    confirm(
        parent,
        f"{folder}\n\n{why}",
        "Copy the path",
        lambda: QGuiApplication.clipboard().setText(str(folder)),
        "Close",
    )


def resize_within_screen(dialog: QWidget, width: int, height: int) -> None:
    room = dialog.screen().availableSize()
    dialog.resize(min(width, room.width()), min(height, room.height() - _TITLE_BAR_PX))


def _ask(dialog: QFileDialog, action: Callable[[Path], object]) -> None:
    dialog.fileSelected.connect(lambda path: action(Path(path)))
    dialog.finished.connect(dialog.deleteLater)
    _show(dialog)


def _show(dialog: QMessageBox | QFileDialog) -> None:
    # Not modal: Make safe must stay usable.
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.show()
