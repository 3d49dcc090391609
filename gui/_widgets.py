"""The small parts that every view is made of."""

import math
import re
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, Literal

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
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


class ShortLabel(Label):
    """One line that takes the room it is given. What does not fit is in its tool tip."""

    def __init__(self, text: str = "", look: str = "") -> None:
        super().__init__(text, look)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            self.setToolTip(plain_tip(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(
            " ".join(self.text().split("\n")), Qt.TextElideMode.ElideRight, area.width()
        )
        with QPainter(self) as painter:
            self.drawFrame(painter)
            painter.drawText(area, self.alignment(), text)


def button(text: str, action: Callable[[], object], look: str = "", tip: str = "") -> QPushButton:
    """Looks: primary, danger, quiet."""
    result = QPushButton(text)
    result.setProperty("look", look)
    result.setToolTip(plain_tip(tip))
    result.clicked.connect(lambda: action())
    return result


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    # The spaces keep the words clear of the arrow.
    result = QPushButton(f"{text}  ")
    result.setMenu(menu := QMenu(result))
    for words, action in actions.items():
        menu.addAction(words, action)
    return result


def row(*parts: QWidget | QLayout | None, spacing: int = 8, stretch: int | None = None) -> QHBoxLayout:
    """Side by side; None is a gap that stretches, and so does the part at the place `stretch`."""
    layout = QHBoxLayout()
    _fill(layout, parts, spacing, stretch)
    return layout


def column(*parts: QWidget | QLayout | None, spacing: int = 8, stretch: int | None = None) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts, spacing, stretch)
    return layout


def _fill(
    layout: QHBoxLayout | QVBoxLayout,
    parts: tuple[QWidget | QLayout | None, ...],
    spacing: int,
    stretch: int | None,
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
    if stretch is not None:
        layout.setStretch(stretch, 1)


def panel(layout: QLayout) -> QWidget:
    result = QWidget()
    result.setLayout(layout)
    return result


def split(name: str, *parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Each part with its first size. The main window remembers the sizes under `name`."""
    result = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    result.setObjectName(name)
    result.setChildrenCollapsible(False)
    result.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
    for place, (part, _) in enumerate(parts):
        result.addWidget(part)
        result.setStretchFactor(place, 1)
    result.setSizes([size for _, size in parts])
    return result


def scrolled(content: QWidget) -> QScrollArea:
    result = QScrollArea()
    result.setWidgetResizable(True)
    result.setWidget(content)
    content.setObjectName("scrolled")
    content.setAutoFillBackground(False)
    result.viewport().setAutoFillBackground(False)
    return result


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


def invitation(title: str, text: str, *buttons: QWidget) -> Card:
    """For a view that has nothing to show yet."""
    labels = Label(title, "title"), Label(text, "muted")
    for label in labels:
        label.setAlignment(Qt.AlignmentFlag.AlignCenter)
    card = Card("", None, *labels, row(None, *buttons, None), None)
    card.body.setSpacing(14)
    return card


class Choice(QComboBox):
    """A list that its longest entry does not widen, and that scrolling past does not change."""

    def __init__(self, name: str, options: Mapping[Any, str] | None = None, letters: int = 10) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumContentsLength(letters)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(20)
        self.offer(options or {})

    def offer(self, options: Mapping[Any, str], chosen: Any = None) -> None:
        """Values, and the words for them."""
        self.clear()
        for value, words in options.items():
            self.addItem(words, value)
        if chosen is not None:
            self.choose(chosen)

    def choose(self, value: Any) -> None:
        self.setCurrentIndex(self.findData(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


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


class Placeholder(Label):
    """Words in the middle of a plot that has nothing to show yet."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(look="placeholder", wrap=True)
        self.setParent(parent)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        parent.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False
