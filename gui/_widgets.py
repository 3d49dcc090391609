"""The small parts that every view is made of."""

import math
import re
from collections.abc import Callable
from html import escape
from typing import Literal

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..analysis.errors import InputError
from ._theme import set_look

Level = Literal["info", "good", "warning", "error"]

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def parse_number(text: str) -> float:
    """Comma and point are both the decimal sign, in any locale; neither ever groups thousands."""
    cleaned = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(cleaned) or not math.isfinite(value := float(cleaned.replace(",", "."))):
        raise InputError(f"'{text.strip()}' is not a number. Type one such as 1.5 or 1,5.")
    return value


def explain(error: BaseException) -> str:
    """What to show of an error. The product's own errors are already in plain words."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if type(error).__module__.startswith("liquidbench."):
        return str(error)
    return f"Something unforeseen went wrong ({type(error).__name__}: {error}). Please report it."


def plain_tip(text: str) -> str:
    """For `setToolTip`, which would otherwise take anything that looks like HTML for HTML."""
    return f"<p style='white-space: pre-wrap'>{escape(text)}</p>" if text else ""


class Label(QLabel):
    """Always plain text. Looks: title, heading, readout, muted, and the chips info, good, warning, error."""

    def __init__(self, text: str = "", look: str = "", *, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        self.setProperty("look", look)

    def show_text(self, text: str, look: str) -> None:
        self.setText(text)
        set_look(self, look)


def button(text: str, action: Callable[[], object], look: str = "", tip: str = "") -> QPushButton:
    """Looks: primary, danger, quiet."""
    result = QPushButton(text)
    result.setProperty("look", look)
    result.setToolTip(plain_tip(tip))
    result.clicked.connect(lambda: action())
    return result


def row(*parts: QWidget | QLayout | None, spacing: int = 8) -> QHBoxLayout:
    """Side by side; None is a gap that stretches."""
    layout = QHBoxLayout()
    _fill(layout, parts, spacing)
    return layout


def column(*parts: QWidget | QLayout | None, spacing: int = 8) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts, spacing)
    return layout


def _fill(
    layout: QHBoxLayout | QVBoxLayout, parts: tuple[QWidget | QLayout | None, ...], spacing: int
) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


class Card(QFrame):
    """A panel. Add to `body`; `header` is the row that holds the title, with room on its right."""

    def __init__(self, title: str = "", *parts: QWidget | QLayout | None) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.title = Label(title, "heading")
        self.header = row(self.title, None)
        self.body = column(self.header, *parts, spacing=6) if title else column(*parts, spacing=6)
        self.body.setContentsMargins(12, 9, 12, 10)
        self.setLayout(self.body)


class NumberField(QWidget):
    """A number and its unit. `name` is what an error calls it."""

    entered = Signal()
    """Enter was pressed."""
    changed = Signal()

    def __init__(
        self,
        name: str,
        unit: str = "",
        value: float | None = None,
        *,
        limits: tuple[float, float] = (-math.inf, math.inf),
        width: int = 84,
    ) -> None:
        super().__init__()
        self.name, self.limits = name, limits
        self.edit = QLineEdit()
        self.edit.setAccessibleName(name)
        self.edit.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.edit.setFixedWidth(width)
        self.unit = Label(unit, "muted")
        self.setLayout(row(self.edit, self.unit, None, spacing=5))
        self.unit.setVisible(bool(unit))
        self.setFocusProxy(self.edit)
        self.set_value(value)
        self.edit.returnPressed.connect(self.entered)
        self.edit.textChanged.connect(self._edited)

    def value(self) -> float:
        """Raises InputError, and marks the field, unless it holds a number within the limits."""
        value = self.optional()
        if value is None:
            raise self._refusal("a number is needed.")
        return value

    def optional(self) -> float | None:
        """As `value`, but None if the field is empty."""
        if not self.edit.text().strip():
            return None
        try:
            value = parse_number(self.edit.text())
        except InputError as error:
            raise self._refusal(str(error)) from None
        low, high = self.limits
        if not low <= value <= high:
            span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self._refusal(
                f"{value:g} is out of range. It must be {span} {self.unit.text()}".strip() + "."
            )
        return value

    def set_value(self, value: float | None) -> None:
        self.edit.setText("" if value is None else f"{value:.10g}")

    def set_unit(self, unit: str) -> None:
        self.unit.setText(unit)
        self.unit.setVisible(bool(unit))

    def _refusal(self, why: str) -> InputError:
        set_look(self.edit, "invalid")
        return InputError(f"{self.name}: {why}")

    def _edited(self) -> None:
        set_look(self.edit, "")
        self.changed.emit()


class Banner(QFrame):
    """An error or a notice that blocks nothing. Hidden while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self.level: Level | None = None
        self._label = Label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(self._label, button("Dismiss", self.clear, "quiet"))
        layout.setStretch(0, 1)
        layout.setContentsMargins(4, 4, 6, 4)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def show_message(self, text: str, level: Level = "info") -> None:
        self.level = level
        self._label.show_text(text, level)
        set_look(self, level)
        self.show()

    def show_error(self, error: BaseException | str) -> None:
        self.show_message(error if isinstance(error, str) else explain(error), "error")

    def clear(self) -> None:
        self.level = None
        self._label.clear()
        self.hide()
