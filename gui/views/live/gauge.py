"""A needle large enough to read from across the bench."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from ...widgets.theme import theme, translucent

__all__: list[str] = []

_MARGIN = 20
_LABELS = 17
_POINTER = 11


@dataclass(frozen=True)
class GaugeScale:
    place: Callable[[float], float]
    """From a value to 0 at the left end and 1 at the right."""
    ticks: Sequence[float]
    band: tuple[float, float] | None = None
    limit: float | None = None

    def within(self, value: float) -> bool:
        return self.band is not None and self.band[0] <= value <= self.band[1]


def scale_around(
    target: float, tolerance: float, reach: float, ticks: Sequence[float], limit: float | None = None
) -> GaugeScale:
    """A scale that is expanded near its centre, so that both large and very small offsets are readable."""
    end = math.asinh(reach / tolerance)
    return GaugeScale(
        lambda value: 0.5 + 0.5 * math.asinh((value - target) / tolerance) / end,
        ticks,
        (target - tolerance, target + tolerance),
        limit,
    )


class NeedleGauge(QWidget):
    def __init__(self, name: str, scale: GaugeScale) -> None:
        super().__init__()
        self.scale = scale
        self.value: float | None = None
        self.setAccessibleName(name)
        self.setMinimumSize(240, 54)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_value(self, value: float | None, scale: GaugeScale | None = None) -> None:
        self.value, self.scale = value, scale or self.scale
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, scale = theme().colours, self.scale
        # The needle and the numbers grow with the gauge.
        size = min(max(min(self.height() / 70, self.width() / 440), 1.0), 2.0)
        pointer, labels, margin = size * _POINTER, size * _LABELS, size * _MARGIN
        track = QRectF(margin, pointer, self.width() - 2 * margin, self.height() - pointer - labels)
        font = self.font()
        font.setPixelSize(round(size * self.fontInfo().pixelSize()))

        def x_of(value: float) -> float:
            return track.left() + track.width() * min(max(scale.place(value), 0.0), 1.0)

        def stretch(low: float, high: float) -> QRectF:
            return QRectF(x_of(low), track.top(), x_of(high) - x_of(low), track.height())

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.hover))
            painter.drawRoundedRect(track, 4, 4)
            if scale.band:
                painter.fillRect(stretch(*scale.band), translucent(theme().series(2), 0.35))
            if scale.limit is not None:
                painter.fillRect(stretch(scale.limit, math.inf), translucent(colours.error, 0.3))
            painter.setPen(QColor(colours.muted))
            painter.setFont(font)
            for tick in scale.ticks:
                x = round(x_of(tick)) + 0.5
                painter.drawLine(QPointF(x, track.bottom() - 8), QPointF(x, track.bottom()))
                label = QRectF(x - 60, track.bottom() + 1, 120, labels)
                painter.drawText(label, Qt.AlignmentFlag.AlignCenter, f"{tick:.6g}".replace("-", "−"))
            if self.value is not None:
                x, colour = (
                    x_of(self.value),
                    QColor(colours.good if scale.within(self.value) else colours.text),
                )
                painter.setPen(QPen(colour, 4 * size, c=Qt.PenCapStyle.FlatCap))
                painter.drawLine(QPointF(x, pointer - 3), QPointF(x, track.bottom()))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(colour)
                painter.drawPolygon(
                    QPolygonF([QPointF(x - pointer, 0), QPointF(x + pointer, 0), QPointF(x, pointer + 4)])
                )
