"""All the series of a chart in one item: dozens of pyqtgraph's items take too long to make for each fit."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QImage, QPainter, QPainterPath, QPen, QTransform

from ....analysis.fitting.rows import Array
from ..theme import translucent
from .marks import Mark

_SPRITE_PX = 18


class SeriesItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.shapes: list[tuple[QPainterPath, QPen, QBrush]] = []
        self.dots: list[tuple[Mark, Array, Array]] = []

    def clear(self) -> None:
        self.shapes, self.dots = [], []
        self.update()

    def add_line(self, x: Array, y: Array, mark: Mark) -> None:
        pen = pg.mkPen(mark.colour, style=mark.line)
        self.shapes.append((pg.arrayToQPath(x, y, connect="finite"), pen, QBrush()))

    def add_bars(self, x: Array, y: Array, U: Array, colour: str) -> None:
        known = np.isfinite(x + y + U)
        ends = np.column_stack([y - U, y + U])[known].ravel()
        path = pg.arrayToQPath(np.repeat(x[known], 2), ends, connect="pairs")
        self.shapes.append((path, pg.mkPen(translucent(colour, 0.4)), QBrush()))

    def add_band(self, x: Array, low: Array, high: Array, colour: str) -> None:
        known = np.isfinite(x + low + high)
        path = pg.arrayToQPath(np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1]))
        self.shapes.append((path, QPen(Qt.PenStyle.NoPen), QBrush(translucent(colour, 0.16))))

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def paint(self, painter: QPainter, option: Any, /, widget: Any = None) -> None:
        to_px, ratio = painter.transform(), painter.device().devicePixelRatioF()
        # A pen is one pixel of the screen wide. Three strokes are much quicker than one of a wider pen.
        shifts = ((0, 0), (1 / ratio, 0), (0, 1 / ratio)) if ratio >= 1.5 else ((0, 0),)
        for path, pen, brush in self.shapes:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, brush.style() == Qt.BrushStyle.NoBrush)
            painter.setPen(pen)
            painter.setBrush(brush)
            for shift in shifts if brush.style() == Qt.BrushStyle.NoBrush else shifts[:1]:
                painter.setTransform(to_px * QTransform.fromTranslate(*shift))
                painter.drawPath(path)
        seen = self.boundingRect().normalized()
        painter.resetTransform()
        for mark, x, y in self.dots:
            shown = (x >= seen.left()) & (x <= seen.right()) & (y >= seen.top()) & (y <= seen.bottom())
            sprite = _sprite(mark, ratio)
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
