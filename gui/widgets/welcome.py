"""What a view shows while nothing is open in it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QShowEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from .basic import Card, PlainLabel
from .layout import column, row
from .text_table import Cells, TextTable

__all__: list[str] = []

MANUAL = Path(__file__).resolve().parents[2] / "docs"
"""Beside `gui`, in the source tree and in a wheel."""


class Welcome(Card):
    """What the view is for, the ways to begin and the usual steps, with pictures or tables beside them."""

    def __init__(
        self, title: str, text: str, buttons: Sequence[QWidget], steps: Sequence[str], *beside: QWidget
    ) -> None:
        super().__init__()
        pairs = [buttons[:1], *(buttons[first : first + 2] for first in range(1, len(buttons), 2))]
        ways = (row(*pair, None) for pair in pairs if pair)
        heading = PlainLabel(title, "title", wrap=True), PlainLabel(text, "muted", wrap=True)
        words = column(*heading, column(*ways, spacing=6), _numbered(steps), None, spacing=14)
        both = row(words, column(*beside), spacing=28)
        both.setStretch(0, 2)
        both.setStretch(1, 3)
        self.body.setContentsMargins(20, 16, 16, 16)
        self.body.addLayout(both)


def _numbered(steps: Sequence[str]) -> QGridLayout:
    grid = QGridLayout()
    grid.setVerticalSpacing(12)
    grid.setColumnStretch(1, 1)
    for place, step in enumerate(steps):
        grid.addWidget(PlainLabel(str(place + 1), "idle"), place, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(PlainLabel(step, wrap=True), place, 1)
    return grid


class Diagram(QWidget):
    """One of the manual's drawings, as large as its place allows."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.path = MANUAL / "images" / f"{name}.svg"
        self.setMinimumSize(300, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def paintEvent(self, event: QPaintEvent) -> None:
        drawing = QSvgRenderer(str(self.path))
        drawing.setAspectRatioMode(Qt.AspectRatioMode.KeepAspectRatio)
        with QPainter(self) as painter:
            drawing.render(painter, QRectF(self.rect()))


class Overview(TextTable):
    """A table that is filled when it is first seen, so that it does not delay the window's start."""

    def __init__(self, header: Sequence[str], rows: Callable[[], Cells]) -> None:
        super().__init__(f"Overview: {header[0]}")
        self._contents = header, rows

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self.rows:
            header, rows = self._contents
            self.fill(header, rows())
