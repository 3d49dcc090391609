"""Everything of a plot in one item: dozens of pyqtgraph's items take too long to make anew for each fit."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPainterPath, QPen

from ...views.analysis.chart import Values
from ..theme import translucent
from .marks import Mark

_SPRITE_PX = 18


class Strokes(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self._shapes: list[tuple[QPainterPath, QPen, QBrush]] = []
        self._dots: list[tuple[Mark, Values, Values]] = []

    def clear(self) -> None:
        self._shapes, self._dots = [], []
        self.update()

    def line(self, x: Values, y: Values, colour: str) -> None:
        self._shapes.append((pg.arrayToQPath(x, y, connect="finite"), pg.mkPen(colour), QBrush()))

    def bars(self, x: Values, y: Values, reach: Values, colour: QColor) -> None:
        known = np.isfinite(x + y + reach)
        ends = np.column_stack([y - reach, y + reach])[known].ravel()
        path = pg.arrayToQPath(np.repeat(x[known], 2), ends, connect="pairs")
        self._shapes.append((path, pg.mkPen(colour), QBrush()))

    def band(self, x: Values, y: Values, reach: Values, colour: str) -> None:
        known = np.isfinite(x + y + reach)
        x, y, reach = x[known], y[known], reach[known]
        path = pg.arrayToQPath(np.append(x, x[::-1]), np.append(y - reach, (y + reach)[::-1]))
        self._shapes.append((path, QPen(Qt.PenStyle.NoPen), QBrush(translucent(colour, 0.16))))

    def dots(self, dots: Iterable[tuple[Mark, Values, Values]]) -> None:
        self._dots += dots

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def paint(self, painter: QPainter, option: Any, /, widget: Any = None) -> None:
        for path, pen, brush in self._shapes:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, brush.style() == Qt.BrushStyle.NoBrush)
            painter.setPen(pen)
            painter.setBrush(brush)
            painter.drawPath(path)
        to_px, seen = painter.transform(), self.boundingRect().normalized()
        painter.resetTransform()
        for mark, x, y in self._dots:
            shown = (x >= seen.left()) & (x <= seen.right()) & (y >= seen.top()) & (y <= seen.bottom())
            sprite = _sprite(mark, painter.device().devicePixelRatioF())
            lefts = x[shown] * to_px.m11() + to_px.dx() - _SPRITE_PX / 2
            tops = y[shown] * to_px.m22() + to_px.dy() - _SPRITE_PX / 2
            for left, top in zip(lefts.tolist(), tops.tolist(), strict=True):
                painter.drawImage(QPointF(left, top), sprite)


@lru_cache(maxsize=256)
def _sprite(mark: Mark, pixel_ratio: float) -> QImage:
    side = round(_SPRITE_PX * pixel_ratio)
    sprite = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    sprite.setDevicePixelRatio(pixel_ratio)
    sprite.fill(0)
    with QPainter(sprite) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(_SPRITE_PX / 2, _SPRITE_PX / 2)
        drawSymbol(painter, **mark.style())
    return sprite
