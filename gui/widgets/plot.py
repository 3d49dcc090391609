"""A pyqtgraph plot that follows the theme and has units on its axes."""

from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent

from .theme import theme

__all__: list[str] = []

pg.setConfigOptions(imageAxisOrder="row-major")


class Plot(pg.PlotWidget):
    """`Plot("Wavelength (nm)", "n")`. A double click shows everything again after zooming.

    Background and axes follow the theme; recolour your own items on `theme().changed`.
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
