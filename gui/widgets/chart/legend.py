"""A plot's legend, in lines above it, where it hides no point."""

from collections.abc import Iterator, Sequence

from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from .marks import Mark

__all__: list[str] = []

_MARK_PX = 17
_GAP_PX = 9
_LONGEST_PX = 230


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[tuple[Mark, str]] = ()

    def set_entries(self, entries: Sequence[tuple[Mark, str]]) -> None:
        self.entries = entries
        self._fit_height()
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(100, self.minimumHeight())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for mark, text, place in self._places():
                painter.drawText(place.adjusted(_MARK_PX, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)
                painter.save()
                painter.translate(place.left() + _MARK_PX / 2 - 1, place.center().y() + 1)
                drawSymbol(painter, **mark.style() | {"size": min(mark.size + 1, 11)})
                painter.restore()

    def _fit_height(self) -> None:
        self.setFixedHeight(max((place.bottom() + 1 for *_, place in self._places()), default=0))

    def _places(self) -> Iterator[tuple[Mark, str, QRect]]:
        metrics, left, top = self.fontMetrics(), 0, 0
        for mark, whole in self.entries:
            text = metrics.elidedText(whole, Qt.TextElideMode.ElideMiddle, _LONGEST_PX)
            width = _MARK_PX + metrics.horizontalAdvance(text) + _GAP_PX
            if left and left + width > self.width():
                left, top = 0, top + metrics.height() + 2
            yield mark, text, QRect(left, top, width, metrics.height() + 2)
            left += width
