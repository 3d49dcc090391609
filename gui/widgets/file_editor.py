"""The text of a rig or plan file. Forms change it key by key, so comments and other keys survive."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from PySide6.QtCore import QIODevice, QSaveFile, Signal
from PySide6.QtGui import QColor, QFont, QSyntaxHighlighter, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

from ...config.files import read_text
from ...config.loading import locate
from .dialogs import choose_new_file, confirm
from .theme import theme

__all__: list[str] = []

_COMMENT = re.compile(r'(?:[^#"]|"[^"]*")*(#.*)')


def read_file(reference: str | Path) -> tuple[str, str, Path | None]:
    """Of a file or a shipped example: its text, what to call it, and its path if it may be written to."""
    path = Path(reference).absolute() if Path(reference).is_file() else None
    return read_text(locate(reference)), path.name if path else str(reference), path


class FileEditor(QPlainTextEdit):
    replaced = Signal()
    """The text was opened, or typed in. `set_key` does not send this."""
    saved = Signal()
    failed = Signal(str)

    def __init__(self, what: str) -> None:
        super().__init__()
        self.path: Path | None = None
        """None for a shipped example, which is never written to."""
        self.source = ""
        self._what = what
        self._kept_text = ""
        self._setting = False
        self._told_text = ""
        font = QFont(["Consolas", "Menlo", "DejaVu Sans Mono"], max(self.font().pointSize() - 1, 8))
        font.setStyleHint(QFont.StyleHint.Monospace)
        self.setFont(font)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setAccessibleName(f"Text of the {what} file")
        self._highlighter = _Highlighter(self.document())
        theme().changed.connect(self._highlighter.rehighlight)
        self.textChanged.connect(self._emit_change)

    @property
    def is_modified(self) -> bool:
        return self.toPlainText() != self._kept_text

    def open(self, reference: str | Path) -> None:
        """Raises a ConfigError, and then nothing has changed."""
        self.show_text(*read_file(reference))

    def show_text(self, text: str, source: str, path: Path | None = None) -> None:
        self.path, self.source, self._setting = path, source, True
        self.setPlainText(text)
        self._setting = False
        self.mark_kept()
        self.replaced.emit()

    def mark_kept(self) -> None:
        self._kept_text = self.toPlainText()

    def after_asking(self, action: Callable[[], object]) -> None:
        """Do something that would discard unsaved changes, after asking if there are any."""
        if self.is_modified:
            confirm(self, f"The {self._what} has changes that are not saved.", "Discard them", action)
        else:
            action()

    def set_key(self, keys: Sequence[str], value: Any) -> None:
        """None removes the key. The text must be valid TOML."""
        document = tomlkit.parse(self.toPlainText())
        table: Any = document
        for key in keys[:-1]:
            if key not in table:
                table[key] = tomlkit.table()
            table = table[key]
        if value is None:
            table.pop(keys[-1], None)
        else:
            table[keys[-1]] = _inline(value) if isinstance(value, list) else value
        self._setting, top = True, self.verticalScrollBar().value()
        # Through a cursor, so that it can be undone.
        cursor = QTextCursor(self.document())
        cursor.select(QTextCursor.SelectionType.Document)
        cursor.insertText(tomlkit.dumps(document))
        self.moveCursor(QTextCursor.MoveOperation.Start)
        self.verticalScrollBar().setValue(top)
        self._setting = False

    def save(self) -> None:
        if self.path:
            self._write(self.path)
        else:
            self.save_as()

    def save_as(self) -> None:
        suggestion = self.path or Path.home() / f"my-{self._what}.toml"
        choose_new_file(self, f"Save the {self._what}", suggestion, self._write)

    def _write(self, path: Path) -> None:
        file = QSaveFile(str(path))
        if file.open(QIODevice.OpenModeFlag.WriteOnly):
            file.write(self.toPlainText().encode())
            if file.commit():
                self.path, self.source = path, path.name
                self.mark_kept()
                self.saved.emit()
                return
        self.failed.emit(f"{path}: cannot be written ({file.errorString()}). Save it somewhere else.")

    def _emit_change(self) -> None:
        # Qt also reports syntax colouring as a change.
        before, self._told_text = self._told_text, self.toPlainText()
        if not self._setting and before != self._told_text:
            self.replaced.emit()


def _inline(values: list[Any]) -> Any:
    array = tomlkit.array()
    array.extend(values)
    return array


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        if text.startswith("["):
            self.setFormat(0, len(text), QColor(theme().colours.accent))
        if comment := _COMMENT.match(text):
            self.setFormat(comment.start(1), len(text), QColor(theme().colours.muted))
