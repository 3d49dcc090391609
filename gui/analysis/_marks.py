"""How a chart's rows, curves and bands look."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QPen

from .._theme import SYMBOLS, theme, translucent
from ._chart import Values

_OVERLAY_SYMBOLS = ("star", "+", "t2", "t3")


@dataclass(frozen=True)
class Mark:
    symbol: str
    colour: str
    filled: bool = True
    size: int = 7

    def style(self) -> dict[str, Any]:
        brush = pg.mkBrush(self.colour if self.filled else None)
        pen = pg.mkPen(self.colour, width=1 if self.filled else 1.5)
        return {"symbol": self.symbol, "size": self.size, "pen": pen, "brush": brush}


def family_mark(number: int, count: int) -> Mark:
    """Families are in order, so their colours are too: viridis, without the end that the background hides."""
    if count == 1:
        return Mark("o", theme().series(0))
    low, high = (0.45, 1.0) if theme().dark else (0.0, 0.8)
    share = round(24 * number / (count - 1)) / 24
    colour = pg.colormap.get("viridis").mapToQColor(low + (high - low) * share)
    return Mark(SYMBOLS[number % 7] if count <= 14 else "o", colour.name())


def overlay_mark(number: int) -> Mark:
    return Mark(_OVERLAY_SYMBOLS[number % 4], theme().series((1, 3)[number % 2]), size=10)


def left_out_mark() -> Mark:
    return Mark("x", theme().colours.muted, size=9)


def suspect_mark() -> Mark:
    return Mark("o", theme().colours.error, filled=False, size=14)


def fitted_mark() -> Mark:
    return Mark("_", theme().colours.text, size=11)


def chosen_mark() -> Mark:
    return Mark("s", theme().colours.text, filled=False, size=17)


class Strokes(pg.GraphicsObject):
    """Every band, bar and curve of a plot in one item: dozens of items take too long to make anew."""

    def __init__(self) -> None:
        super().__init__()
        self._shapes: list[tuple[QPainterPath, QPen, QBrush]] = []
        self._bounds = QRectF()

    def clear(self) -> None:
        self.prepareGeometryChange()
        self._shapes, self._bounds = [], QRectF()

    def line(self, x: Values, y: Values, colour: str) -> None:
        self._add(pg.arrayToQPath(x, y, connect="finite"), pg.mkPen(colour), pg.mkBrush(None))

    def bars(self, x: Values, y: Values, reach: Values, colour: QColor) -> None:
        known = np.isfinite(x + y + reach)
        ends = np.column_stack([y - reach, y + reach])[known].ravel()
        path = pg.arrayToQPath(np.repeat(x[known], 2), ends, connect="pairs")
        self._add(path, pg.mkPen(colour), pg.mkBrush(None))

    def band(self, x: Values, y: Values, reach: Values, colour: str) -> None:
        known = np.isfinite(x + y + reach)
        x, y, reach = x[known], y[known], reach[known]
        path = pg.arrayToQPath(np.append(x, x[::-1]), np.append(y - reach, (y + reach)[::-1]))
        self._add(path, pg.mkPen(None), QBrush(translucent(colour, 0.16)))

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: Any) -> None:
        for path, pen, brush in self._shapes:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, not brush.style().value)
            painter.setPen(pen)
            painter.setBrush(brush)
            painter.drawPath(path)

    def _add(self, path: QPainterPath, pen: QPen, brush: QBrush) -> None:
        self.prepareGeometryChange()
        self._shapes.append((path, pen, brush))
        self._bounds = self._bounds.united(path.boundingRect())
        self.update()
