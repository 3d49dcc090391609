"""Plots that are small and are redrawn many times a second."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...widgets.basic import PlainLabel
from ...widgets.layout import panel, row
from ...widgets.plot import Plot
from ...widgets.theme import theme

__all__: list[str] = []


class LivePlot(Plot):
    """Its axes have a fixed size, so that new tick labels do not move the curves."""

    def __init__(self, x_label: str, y_label: str) -> None:
        super().__init__(x_label, y_label)
        self.setMinimumHeight(80)
        font = QFont(self.font())
        font.setPointSizeF(0.9 * font.pointSizeF())
        line = self.fontMetrics().height()
        for side in ("bottom", "left", "right"):
            axis = self.item.getAxis(side)
            axis.setStyle(tickFont=font, maxTickLevel=0)
            axis.setTickDensity(1.0 if side == "bottom" else 1.25)
            axis.label.setFont(font)
        self.item.getAxis("bottom").setHeight(2 * line + 4)
        self.item.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("−000.00") + line + 6)


def hold_range(box: Any, axis: int, low: float, high: float, room: float = 0.12) -> None:
    """Show low to high, but keep the axis while that range fits well, so that the plot does not jitter."""
    start, end = box.viewRange()[axis]
    span = float(high - low) or 1.0
    if box.autoRangeEnabled()[axis] or low < start or high > end or end - start > span * (1 + 6 * room):
        (box.setYRange if axis else box.setXRange)(float(low), float(low) + span, padding=room)


def line_pen(colour: str | QColor, width: float = 1, *, dashed: bool = False) -> QPen:
    """pyqtgraph's widths are in device pixels, which are too thin on a high-resolution screen."""
    pen = pg.mkPen(colour, width=width * QGuiApplication.primaryScreen().devicePixelRatio())
    pen.setStyle(Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
    pen.setCapStyle(Qt.PenCapStyle.RoundCap)
    return pen


def smooth_curve() -> Any:
    curve = pg.PlotCurveItem(antialias=True)
    # A line broader than a pixel is drawn far faster as segments than as one path.
    curve.setSegmentedLineMode("on")
    return curve


def underlay_pen(series: int) -> QPen:
    """Broad and pale, for a curve that another one is expected to lie on."""
    strong, ground = QColor(theme().series(series)), QColor(theme().colours.card)
    pale = [(part(strong) + part(ground)) // 2 for part in (QColor.red, QColor.green, QColor.blue)]
    return line_pen(QColor(*pale), 4)


def legend_row(names: Sequence[str]) -> QWidget:
    """A legend for a card's heading, where it hides no curve. The names take the series' colours in order."""
    parts = [
        part for number, name in enumerate(names) for part in (_LineSample(number), PlainLabel(name, "muted"))
    ]
    return panel(row(*parts, spacing=3))


class _LineSample(QWidget):
    def __init__(self, series: int) -> None:
        super().__init__()
        self._series = series
        self.setFixedSize(17, 10)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QPen(QColor(theme().series(self._series)), 2))
            painter.drawLine(6, 5, 16, 5)
