"""Asking for files, and writing them."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QFileDialog, QPushButton, QWidget

from ....analysis.files.raw_files import IMAGE_ENDINGS, TRACE_ENDINGS
from ...jobs.queue import Jobs
from ...run_folders import runs_folder
from ...widgets.basic import Banner, Level, plain_tip
from ...widgets.dialogs import choose_folder

__all__: list[str] = []

TABLE_FORMATS = {
    "csv": "CSV",
    "xlsx": "Excel workbook",
    "yml": "refractiveindex.info YAML",
    "xml": "ThermoML",
    "tex": "LaTeX table",
}
ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac-roman", "shift-jis", "gb18030")
_RAW = f"Photographs and traces ({' '.join(f'*{end}' for end in IMAGE_ENDINGS + TRACE_ENDINGS)})"
_TABLES = "Tables and saved fits (*.csv *.tsv *.txt *.dat *.xlsx *.yml *.yaml *.xml *.json)"

Chosen = Callable[[Path], object]
Writer = Callable[[Path], list[Path] | None]
"""Returns the files, unless it writes only the one that it is given."""


def _ask(dialog: QFileDialog, chosen: Chosen | None) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if chosen:
        dialog.fileSelected.connect(lambda name: chosen(Path(name)))
    # Not modal: the Make safe button must stay usable.
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.show()


def ask_for_table(parent: QWidget, near: Path | None, chosen: Chosen) -> None:
    dialog = QFileDialog(
        parent, "Open a file", str(near.parent if near else ""), f"{_TABLES};;{_RAW};;All files (*)"
    )
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _ask(dialog, chosen)


def ask_for_raw_files(parent: QWidget, near: Path | None, chosen: Callable[[list[Path]], object]) -> None:
    dialog = QFileDialog(parent, "Open files", str(near.parent if near else ""), f"{_RAW};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.filesSelected.connect(lambda names: chosen([Path(name) for name in names]))
    _ask(dialog, None)


def ask_for_run(parent: QWidget, near: Path | None, chosen: Chosen) -> None:
    choose_folder(parent, "Open a run's folder", near.parent if near else runs_folder(), chosen)


class DropTarget(QWidget):
    """A view on which a file or a folder can be dropped."""

    _dropped = Signal(Path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        if urls := [url for url in event.mimeData().urls() if url.isLocalFile()]:
            self.take_dropped([Path(url.toLocalFile()) for url in urls])

    def take_dropped(self, paths: Sequence[Path]) -> None:
        self._dropped.emit(paths[0])


def with_shortcut(target: QPushButton, keys: str) -> QPushButton:
    """The shortcut works while the button is visible."""
    target.setShortcut(QKeySequence(keys))
    target.setToolTip(target.toolTip() + plain_tip(keys))
    return target


class SaveBanner(Banner):
    """Writes files, shows the result, and offers to open them."""

    def __init__(self) -> None:
        super().__init__()
        self._jobs = Jobs(self, finishing=True)
        self._written: Path | None = None
        self._open = self.offer("Open", self._open_written)

    def ask_and_write(self, kind: str, proposal: Path, write: Writer, keep: Sequence[Path] = ()) -> None:
        """Ask for a path, and call `write` in the child process. The files of `keep` are never replaced."""
        ending = proposal.suffix
        dialog = QFileDialog(self.parentWidget(), f"Save as {kind}", str(proposal.parent))
        dialog.setNameFilter(f"{kind} (*{ending})")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(ending)
        dialog.selectFile(proposal.name)

        def chosen(target: Path) -> None:
            if target.resolve() in [path.resolve() for path in keep]:
                self.show_error(f"{target} is being read, and would be lost. Choose another name.")
            elif target.suffix.lower() != ending:
                self.show_error(f"{target} was not written: as {kind}, its name must end in {ending}.")
            else:
                self.show_message(f"Writing {target}…")
                self._jobs.run(partial(write, target), partial(self._wrote, target), self.show_error)

        _ask(dialog, chosen)

    def show_message(self, text: str, level: Level = "info") -> None:
        self._open.setVisible(level == "good")
        super().show_message(text, level)

    def shutdown(self) -> None:
        self._jobs.shutdown()

    def _wrote(self, target: Path, files: list[Path] | None) -> None:
        self._written, *others = files or [target]
        more = f", and {len(others)} more in {others[0].parent}" if others else ""
        self.show_message(f"Wrote {self._written}{more}.", "good")

    def _open_written(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._written))):
            self.show_error(f"No program was found that opens {self._written}. Open it from its folder.")
