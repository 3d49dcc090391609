"""A pyqtgraph plot that follows the theme and has units on its axes."""

from collections.abc import Sequence
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ._theme import theme
from ._widgets import Label, panel, row

pg.setConfigOptions(imageAxisOrder="row-major")


class Plot(pg.PlotWidget):
    """`Plot("Wavelength (nm)", "n")`. A double click shows everything again after zooming.

    Background, axes and legend follow the theme; recolour your own items on `theme().changed`.
    pyqtgraph takes names in a legend as HTML, so pass a user's text through `html.escape`.
    """

    def __init__(self, x_label: str = "", y_label: str = "") -> None:
        super().__init__(enableMenu=False)
        self.item: Any = self.getPlotItem()
        self.item.hideButtons()
        self.item.showGrid(x=True, y=True, alpha=0.12)
        self.item.layout.setContentsMargins(2, 6, 8, 2)
        for side in ("bottom", "left"):
            # The unit is in the label, and a prefix added to it would make it wrong.
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=0)
        self.set_labels(x_label, y_label)
        self._recolour()
        theme().changed.connect(self._recolour)

    def set_labels(self, x_label: str, y_label: str | None = None) -> None:
        """Plain text, with the unit in it."""
        for side, label in (("bottom", x_label), ("left", y_label)):
            axis = self.item.getAxis(side)
            if label is not None and escape(label) != axis.labelText:
                axis.setLabel(escape(label))

    def add_legend(self, columns: int = 1, offset: tuple[int, int] = (-6, 2)) -> Any:
        legend = self.item.addLegend(offset=offset, colCount=columns, verticalSpacing=-6)
        self._recolour()
        return legend

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.item.enableAutoRange()

    def _recolour(self) -> None:
        colours = theme().colours
        self.setBackground(colours.card)
        for side in ("bottom", "left", "right", "top"):
            axis = self.item.getAxis(side)
            axis.setPen(colours.muted)
            axis.setTextPen(colours.muted)
        if (legend := self.item.legend) is not None:
            legend.setBrush(pg.mkBrush(colours.card + "d0"))
            legend.setLabelTextColor(colours.text)
            for _, label in legend.items:
                label.setText(label.text, color=colours.text)


def hold_range(box: Any, axis: int, low: float, high: float, room: float = 0.12) -> None:
    """Show low to high, but leave the axis alone while that fits well: a live plot must not tremble."""
    start, end = box.viewRange()[axis]
    span = float(high - low) or 1.0
    if box.autoRangeEnabled()[axis] or low < start or high > end or end - start > span * (1 + 6 * room):
        (box.setYRange if axis else box.setXRange)(float(low), float(low) + span, padding=room)


def legend_row(names: Sequence[str]) -> QWidget:
    """A key for a card's heading, where it hides no curve. The names take the series' colours in order."""
    parts = [part for number, name in enumerate(names) for part in (_Stroke(number), Label(name, "muted"))]
    return panel(row(*parts, spacing=3))


class _Stroke(QWidget):
    def __init__(self, series: int) -> None:
        super().__init__()
        self._series = series
        self.setFixedSize(17, 10)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QPen(pg.mkColor(theme().series(self._series)), 2))
            painter.drawLine(6, 5, 16, 5)


class Placeholder(Label):
    """Words in the middle of a plot that has nothing to show yet."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(look="placeholder", wrap=True)
        self.setParent(parent)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        parent.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False
