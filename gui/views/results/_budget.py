"""A point's uncertainty budget, as bars."""

import math

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ....acquisition import Point
from ....acquisition.wording import PointWording
from ...widgets.theme import theme

_MOST_SOURCES = 9


class BudgetBars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[str, float]] = []
        """Each source, largest first, and then the totals."""
        self._sources = 0
        self._wording: PointWording | None = None
        self.setAccessibleName("Uncertainty budget")

    def show_point(self, point: Point | None, wording: PointWording | None = None) -> None:
        self.lines, self._wording = [], wording
        if point and point.u:
            sources = sorted(point.budget.items(), key=lambda source: -source[1])
            if len(sources) > _MOST_SOURCES:
                rest = [u for _, u in sources[_MOST_SOURCES - 1 :]]
                sources[_MOST_SOURCES - 1 :] = [(f"{len(rest)} smaller sources", math.hypot(*rest))]
            self.lines = [
                *sources,
                ("combined", point.u),
                ("shared with other points", point.u_common or 0.0),
            ]
            self._sources = len(sources)
        self.setAccessibleDescription("; ".join(f"{name} {u:.2g}" for name, u in self.lines))
        self.setFixedHeight(self.fontMetrics().height() * (len(self.lines) + 1) + 6 if self.lines else 0)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.lines or self._wording is None:
            return
        metrics, colours, side = self.fontMetrics(), theme().colours, Qt.AlignmentFlag
        step, largest = metrics.height(), max(u for _, u in self.lines)
        left = max(metrics.horizontalAdvance(name) for name, _ in self.lines) + 8
        room = self.width() - left - metrics.horizontalAdvance("0.00000")
        with QPainter(self) as painter:
            line = QRect(0, 0, self.width(), step)
            painter.setPen(QColor(colours.muted))
            painter.drawText(line, side.AlignLeft, "Budget")
            painter.drawText(line, side.AlignRight, self._wording.budget_heading())
            painter.setPen(QColor(colours.text))
            for place, (name, u) in enumerate(self.lines):
                line.translate(0, step + 4 if place == self._sources else step)
                painter.drawText(line, side.AlignLeft, name)
                painter.drawText(line, side.AlignRight, self._wording.budget_entry(u))
                colour = QColor(theme().series(0) if place < self._sources else colours.muted)
                painter.fillRect(left, line.top() + 4, round(room * u / largest), step - 7, colour)
