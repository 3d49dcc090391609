"""The text of a rig or plan file. Forms change it key by key, so comments and other keys survive."""

import re
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit
from PySide6.QtCore import QIODevice, QSaveFile, Signal
from PySide6.QtGui import QColor, QFont, QSyntaxHighlighter, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit
from tomlkit.items import AoT, InlineTable

from ...config.errors import ConfigError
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
        self.when_free: Callable[[Callable[[], object]], object] = lambda action: action()
        """Carries out an action that replaces the text, once nothing depends on the old one."""
        self._kept_text = self._text_on_disk = ""
        self._after_saving: Callable[[], object] | None = None
        self._setting = False
        self._told_text = ""
        font = QFont(["Consolas", "Menlo", "DejaVu Sans Mono"], max(self.font().pointSize() - 1, 8))
        font.setStyleHint(QFont.StyleHint.Monospace)
        self.setFont(font)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabChangesFocus(True)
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
        self._text_on_disk = text
        self.setPlainText(text)
        self._setting = False
        self.mark_kept()
        self.replaced.emit()

    def mark_kept(self) -> None:
        self._kept_text = self.toPlainText()

    def after_asking(self, action: Callable[[], object]) -> None:
        """Do something that would discard unsaved changes, after asking if there are any."""
        if self.is_modified:
            question = f"The {self._what} has changes that are not saved."
            confirm(self, question, "Discard them", action, others={"Save them": lambda: self.save(action)})
        else:
            action()

    def is_current(self) -> bool:
        """Whether the file is as it was opened or saved. If it is not, the user is asked to load it."""
        if self._changed_text() is None:
            return True
        question = f"{self.source} has been changed on disk. Load the new version, check it, and try again."
        if self.is_modified:
            question += " The unsaved version in this window is kept in a file beside it."
        confirm(self, question, "Load the new version", lambda: self.when_free(self._reload))
        return False

    def set_key(self, keys: Sequence[str], value: Any) -> None:
        """None removes the key. The text must be valid TOML."""
        document = tomlkit.parse(self.toPlainText())
        table: Any = document
        for key in keys[:-1]:
            if key not in table:
                if value is None:
                    return
                table[key] = tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table()
            table = table[key]
        if value is None:
            table.pop(keys[-1], None)
        elif not _update_tables(table.get(keys[-1]), value):
            table[keys[-1]] = (
                _inline(value)
                if isinstance(value, list)
                else tomlkit.inline_table()
                if value == {}
                else value
            )
        self._replace_text(tomlkit.dumps(document))

    def save(self, then: Callable[[], object] | None = None) -> None:
        """`then` is called only if the file has been written."""
        if self.path:
            self._after_saving = then
            self._save_to(self.path)
        else:
            self.save_as(then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        self._after_saving = then
        suggestion = self.path or Path.home() / f"my-{self._what}.toml"
        choose_new_file(self, f"Save the {self._what}", suggestion, self._save_to)

    def _replace_text(self, text: str) -> None:
        self._setting, top = True, self.verticalScrollBar().value()
        # Through a cursor, so that it can be undone.
        cursor = QTextCursor(self.document())
        cursor.select(QTextCursor.SelectionType.Document)
        cursor.insertText(text)
        self.moveCursor(QTextCursor.MoveOperation.Start)
        self.verticalScrollBar().setValue(top)
        self._setting = False

    def _changed_text(self) -> str | None:
        """The file's text, if another program has changed it."""
        if self.path is None or not self.path.exists():
            return None
        try:
            text = read_text(self.path)
        except ConfigError:
            # Such as another encoding. `_reload` reports it.
            return ""
        return None if text == self._text_on_disk else text

    def _reload(self) -> None:
        if self.path is None:
            return
        try:
            text = read_text(self.path)
        except ConfigError as error:
            self.failed.emit(str(error))
            return
        if not self.is_modified or self._write(_beside(self.path, "window"), self.toPlainText().encode()):
            self._replace_text(text)
            self._text_on_disk = text
            self.mark_kept()
            self.replaced.emit()

    def _save_to(self, path: Path) -> None:
        if self.path is None or path.resolve() != self.path.resolve() or self._changed_text() is None:
            self._save(path)
        elif not self.is_modified:
            self.is_current()
        else:
            copy = _beside(path, "disk")
            question = (
                f"{path.name} has been changed on disk. If you save, that version is kept as {copy.name}."
            )
            confirm(
                self, question, "Save and keep both", lambda: self._keep_copy(path, copy) and self._save(path)
            )

    def _keep_copy(self, path: Path, copy: Path) -> bool:
        try:
            return self._write(copy, path.read_bytes())
        except OSError as error:
            self.failed.emit(f"{path}: cannot be read ({error.strerror}). Save under another name.")
            return False

    def _save(self, path: Path) -> None:
        if self._write(path, self.toPlainText().encode()):
            self.path, self.source, self._text_on_disk = path, path.name, self.toPlainText()
            self.mark_kept()
            self.saved.emit()
            then, self._after_saving = self._after_saving, None
            if then:
                then()

    def _write(self, path: Path, data: bytes) -> bool:
        file = QSaveFile(str(path))
        if file.open(QIODevice.OpenModeFlag.WriteOnly):
            file.write(data)
            if file.commit():
                return True
        self.failed.emit(f"{path}: cannot be written ({file.errorString()}). Save it somewhere else.")
        return False

    def _emit_change(self) -> None:
        # Qt also reports syntax colouring as a change.
        before, self._told_text = self._told_text, self.toPlainText()
        if not self._setting and before != self._told_text:
            self.replaced.emit()


def _beside(path: Path, origin: str) -> Path:
    """An unused name, such as rig.disk-1.toml."""
    names = (path.with_name(f"{path.stem}.{origin}-{number}{path.suffix}") for number in count(1))
    return next(name for name in names if not name.exists())


def _update_tables(tables: Any, values: Any) -> bool:
    """Change a list of tables where it stands, which keeps its comments. False if it is no such list."""
    if not (isinstance(tables, AoT) and isinstance(values, list)):
        return False
    if len(values) < len(tables):
        del tables[next((n for n, new in enumerate(values) if tables[n].get("name") != new.get("name")), -1)]
    for table, new in zip(tables, values, strict=False):
        table.update({key: value for key, value in new.items() if table.get(key) != value})
    for new in values[len(tables) :]:
        tables.append(new)
    return len(tables) == len(values)


def _inline(values: list[Any]) -> Any:
    if values and all(isinstance(value, dict) and "from" not in value for value in values):
        return tomlkit.item(values)
    array = tomlkit.array()
    array.extend(values)
    return array


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        if text.startswith("["):
            self.setFormat(0, len(text), QColor(theme().colours.accent))
        if comment := _COMMENT.match(text):
            self.setFormat(comment.start(1), len(text), QColor(theme().colours.muted))
