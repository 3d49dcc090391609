"""A form whose fields stand for keys of a file. A mistake marks its field, and names it by its label."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLayout, QLineEdit, QWidget

from ...analysis.errors import InputError
from ...config.errors import ConfigError
from .basic import PlainLabel
from .fields import Choice, NumberField, field_for
from .layout import panel
from .theme import set_look

__all__: list[str] = []

TEXT_TAB = "Text of the file"

_KEY = re.compile(r"(?<![\w/\\.])[a-z]\w*(?:[._]\w+)+")
_KEYED_LINE = re.compile(r"([a-z][\w.\[\]]*): (.*)")


@dataclass(frozen=True)
class Binding:
    label: str
    read: Callable[[], Any]
    write: Callable[[Any], object]


class KeyForm(QWidget):
    edited = Signal(str, object)
    """A dotted key and its new value; None removes it."""
    refused = Signal()
    """See `mistakes`."""

    def __init__(self) -> None:
        super().__init__()
        self.mistakes: dict[str, str] = {}
        """Of the fields whose text cannot be read, and is therefore not in the file."""
        self.fields: dict[str, Any] = {}
        self._bindings: dict[str, Binding] = {}
        self._filling = False
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 8, 6, 0)
        self._form.setVerticalSpacing(6)
        self._form.setHorizontalSpacing(10)
        self._form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)

    @property
    def labels(self) -> dict[str, str]:
        return {key: binding.label for key, binding in self._bindings.items()}

    @property
    def marked(self) -> set[str]:
        return {key for key, field in self.fields.items() if _input(field).property("look") == "invalid"}

    def mark(self, keys: Iterable[str]) -> None:
        wrong = {*keys, *self.mistakes}
        for key, field in self.fields.items():
            set_look(_input(field), "invalid" if key in wrong else "")

    def _fill(self, value_of: Callable[[str], Any]) -> None:
        self._filling = True
        for key, binding in self._bindings.items():
            binding.write(value_of(key))
        self._filling = False
        self.mistakes.clear()

    def _add_row(self, label: str, field: QWidget | QLayout, at: int = -1) -> QWidget:
        widget = panel(field) if isinstance(field, QLayout) else field
        title = PlainLabel(label)
        title.setFixedHeight(self.fontMetrics().height() + 10)
        self._form.insertRow(at, title, widget)
        return widget

    def _add_wide(self, parts: QLayout) -> None:
        self._form.addRow(panel(parts))

    def _bind(self, key: str, field: QWidget, signal: Any, binding: Binding) -> None:
        self.fields[key], self._bindings[key] = field, binding
        field.setAccessibleName(binding.label)
        signal.connect(partial(self._changed, key))

    def _changed(self, key: str, *_: object) -> None:
        if self._filling:
            return
        self.mistakes.pop(key, None)
        try:
            value = self._bindings[key].read()
        except InputError as error:
            self.mistakes[key] = str(error)
            self.refused.emit()
        else:
            self.edited.emit(key, value)

    def _text(self, key: str, label: str, width: int = 0) -> QLineEdit:
        field = QLineEdit()
        if width:
            field.setFixedWidth(width)
        binding = Binding(label, lambda: field.text().strip(), lambda text: field.setText(text or ""))
        self._bind(key, field, field.textChanged, binding)
        return field

    def _number(self, key: str, label: str, unit: str, width: int, *, needed: bool = True) -> NumberField:
        field = field_for(key, label, unit, width=width)

        def read() -> float | None:
            value = field.value() if needed else field.optional()
            return int(value) if value is not None and value.is_integer() and abs(value) < 1e9 else value

        self._bind(key, field, field.changed, Binding(label, read, field.set_value))
        return field

    def _choice(self, key: str, label: str, options: Mapping[Any, str]) -> Choice:
        field = Choice(label, options)
        self._bind(key, field, field.currentIndexChanged, Binding(label, field.currentData, field.choose))
        return field

    def _tick(self, key: str, words: str) -> QCheckBox:
        field = QCheckBox(words)
        self._bind(
            key, field, field.toggled, Binding(words.partition(":")[0], field.isChecked, field.setChecked)
        )
        return field


def with_labels(text: str, labels: Mapping[str, str], table: str = "") -> tuple[str, set[str]]:
    """The text with labels in place of keys, and those keys. A key may be one of `table`."""
    keys = {key for key in [getattr(text, "key", None)] if key in labels}

    def label(found: re.Match[str]) -> str:
        key = next((key for key in (f"{table}.{found[0]}", found[0]) if key in labels), None)
        keys.update(filter(None, [key]))
        return f"“{labels[key]}”" if key else found[0]

    return _KEY.sub(label, text), set(filter(None, keys))


def explain_mistakes(error: ConfigError, source: str, labels: Mapping[str, str]) -> tuple[str, set[str]]:
    """As `with_labels`, for a file that is refused. A key that has no field is said to be in the text."""
    lines, wrong = [], set()
    for line in str(error).splitlines():
        line = line.removeprefix(f"{source}: ")
        key, text = found.groups() if (found := _KEYED_LINE.fullmatch(line)) else ("", line)
        field, _, place = key.partition("[")
        text, keys = with_labels(text.replace("Input should", "It must"), labels, key)
        if field in labels:
            entry = f", entry {place.partition(']')[0]}" if place else ""
            text, keys = f"{labels[field]}{entry}: {text}", {field}
        elif key and not keys:
            text = f"In “{TEXT_TAB}”, {key}: {text}"
        lines.append(text)
        wrong |= keys
    return "\n".join(dict.fromkeys(lines)), wrong


def _input(field: QWidget) -> QWidget:
    return field.edit if isinstance(field, NumberField) else field
