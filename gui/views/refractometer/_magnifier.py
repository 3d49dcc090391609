"""The few pixels around the crosshair, enlarged."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QWidget

from ....acquisition.events import LiveFrame
from ._camera import BACKGROUND, CROSSHAIR_COLOUR, EDGE_COLOUR
from ._picture import GREYS, edge_line

_REACH_PX = 12
_WIDEST_PX = 200


class Magnifier(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(80)
        self.setFixedWidth(96)
        self.setToolTip(f"Magnifier: {2 * _REACH_PX} px round the crosshair")
        self.centre: tuple[float, float] | None = None
        self._image = QImage()
        self._corner = QPointF()
        self._edge = QPolygonF()

    def show_frame(self, live: LiveFrame, levels: NDArray[np.uint8], centre: tuple[float, float]) -> None:
        left, top = (max(round(place) - _REACH_PX - 1, 0) for place in centre)
        patch = GREYS[levels[top : top + 2 * _REACH_PX + 3, left : left + 2 * _REACH_PX + 3]]
        height, width = patch.shape[:2]
        self._image = QImage(patch.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()
        self._corner, self.centre = QPointF(left - 0.5, top - 0.5), centre
        self._edge = QPolygonF([QPointF(x, y) for x, y in zip(*edge_line(live.edge), strict=True)])
        self.update()

    def clear(self) -> None:
        self.centre = None
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setFixedWidth(min(self.height(), _WIDEST_PX))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKGROUND))
            if self.centre is None:
                return
            (x, y), zoom = self.centre, self.width() / (2 * _REACH_PX)
            painter.translate(0, (self.height() - self.width()) / 2)
            painter.scale(zoom, zoom)
            painter.translate(_REACH_PX - x, _REACH_PX - y)
            painter.drawImage(QRectF(self._corner, self._image.size()), self._image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(EDGE_COLOUR), 1.5 / zoom))
            painter.drawPolyline(self._edge)
            painter.setPen(QPen(QColor(CROSSHAIR_COLOUR), 1.5 / zoom))
            painter.drawEllipse(QPointF(x, y), 2.0, 2.0)
