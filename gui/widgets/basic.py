"""Labels, buttons, cards and banners, none of which interprets its text as HTML."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Literal

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from ..remedies import for_window
from .layout import column, row
from .temperature import temperature_unit
from .theme import set_look

__all__: list[str] = []

Level = Literal["info", "good", "warning", "error"]


def explain(error: BaseException) -> str:
    """What to show of an error. The product's own errors are already in plain words."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if type(error).__module__.startswith("liquidbench."):
        return for_window(error)
    return f"An unexpected error occurred ({type(error).__name__}: {error}). Please report it."


def plain_tip(text: str) -> str:
    """For `setToolTip`, which would otherwise take anything that looks like HTML for HTML."""
    return f"<p style='white-space: pre-wrap'>{escape(text)}</p>" if text else ""


class PlainLabel(QLabel):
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


class Sentence(PlainLabel):
    """Wrapped text of the product's own. Its temperatures are shown in the user's unit."""

    _given = ""

    def __init__(self, text: str = "", look: str = "") -> None:
        super().__init__(text, look, wrap=True)
        temperature_unit().changed.connect(self._convert)

    def setText(self, text: str) -> None:
        if text != self._given:
            self._given = text
            self._convert()

    def clear(self) -> None:
        self.setText("")

    def _convert(self) -> None:
        super().setText(temperature_unit().convert(self._given))


class ShortLabel(PlainLabel):
    """One line that is cut to the available width. What does not fit is in its tool tip."""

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
    # Enter then presses it while it has the focus, as the space bar does.
    result.setAutoDefault(True)
    result.setToolTip(plain_tip(tip))
    result.clicked.connect(lambda: action())
    return result


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    # The spaces keep the text away from the arrow.
    result = QPushButton(f"{text}  ")
    result.setMenu(menu := QMenu(result))
    for words, action in actions.items():
        menu.addAction(words, action)
    return result


class Card(QFrame):
    """A panel. Add to `body`; `header` is the row that holds the title, with room on its right."""

    def __init__(self, title: str = "", *parts: QWidget | QLayout | None) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.title = PlainLabel(title, "heading")
        self.header = row(self.title, None)
        self.body = column(self.header, *parts, spacing=6) if title else column(*parts, spacing=6)
        self.body.setContentsMargins(12, 9, 12, 10)
        self.setLayout(self.body)


class Banner(QFrame):
    """An error or a notice that blocks nothing. It is hidden while it is empty."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.level: Level | None = None
        self.is_relayed = False
        """Whether the main window shows its messages in its place."""
        self._label = Sentence()
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.action: QPushButton | None = None
        self._row = layout = row(self._label, button("Dismiss", self.clear, "quiet"))
        layout.setStretch(0, 1)
        layout.setContentsMargins(4, 1, 6, 1)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def offer(self, words: str, action: Callable[[], object]) -> QPushButton:
        """Add a button that goes with its messages."""
        self.action = button(words, action, "quiet")
        self._row.insertWidget(1, self.action)
        return self.action

    def show_message(self, text: str, level: Level = "info") -> None:
        self.level = level
        self._label.show_text(text, level)
        set_look(self, level)
        self.setVisible(not self.is_relayed)
        self.changed.emit()

    def show_error(self, error: BaseException | str) -> None:
        self.show_message(error if isinstance(error, str) else explain(error), "error")

    def clear(self) -> None:
        self.level = None
        self._label.clear()
        self.hide()
        self.changed.emit()


class Placeholder(PlainLabel):
    """Text in the middle of a plot that has nothing to show yet."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(look="placeholder", wrap=True)
        self.setParent(parent)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        parent.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False
