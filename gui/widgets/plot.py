"""A pyqtgraph plot that follows the theme and has units on its axes."""

import re
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent

from .theme import theme

__all__: list[str] = []

pg.setConfigOptions(imageAxisOrder="row-major")


ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


def move_by_key(box: Any, event: QKeyEvent) -> bool:
    """Plus and minus zoom a plot, and the arrows move it. False for any other key."""
    key = Qt.Key(event.key())
    if key in _ZOOMS:
        box.scaleBy((_ZOOMS[key], _ZOOMS[key]))
    elif key in ARROWS and not event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier:
        (x, y), seen = ARROWS[key], box.viewRect()
        box.translateBy((0.1 * x * seen.width(), (-0.1 if box.yInverted() else 0.1) * y * seen.height()))
    else:
        return False
    box.sigRangeChangedManually.emit([True, True])
    return True


class Plot(pg.PlotWidget):
    """`Plot("Wavelength (nm)", "n")`. A double click, or Home, shows everything again after zooming.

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
        self.item.vb.sigResized.connect(self._fit_y_title)
        self._recolour()
        theme().changed.connect(self._recolour)

    def set_labels(self, x_label: str, y_label: str | None = None) -> None:
        """Plain text, with the unit in it."""
        self._set_title("bottom", escape(x_label))
        if y_label is not None:
            self._offer_y_titles(escape(y_label))

    def _offer_y_titles(self, *titles: str) -> None:
        """HTML, the longest first. An axis that is too short for all of them shows the unit alone."""
        named = re.fullmatch(r"(?:[A-Z][a-z]+ / )(.+)", titles[-1])
        self._y_titles = (*titles, named[1]) if named else titles
        self._fit_y_title()

    def _fit_y_title(self) -> None:
        width = self.fontMetrics().horizontalAdvance
        fitting = (
            each for each in self._y_titles if width(re.sub("<.*?>", "", each)) <= self.item.vb.height()
        )
        self._set_title("left", next(fitting, self._y_titles[-1]))

    def _set_title(self, side: str, html: str) -> None:
        if html != (axis := self.item.getAxis(side)).labelText:
            axis.setLabel(html)
            # Otherwise the new title starts where the old one did, and is not centred.
            axis.resizeEvent()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.show_all()

    def keyPressEvent(self, ev: QKeyEvent) -> None:
        if ev.key() == Qt.Key.Key_Home:
            self.show_all()
        elif not (any(self.item.vb.mouseEnabled()) and move_by_key(self.item.vb, ev)):
            ev.ignore()

    def show_all(self) -> None:
        self.item.enableAutoRange()

    def _recolour(self) -> None:
        colours = theme().colours
        self.setBackground(colours.card)
        for side in ("bottom", "left", "right", "top"):
            axis = self.item.getAxis(side)
            axis.setPen(colours.muted)
            axis.setTextPen(colours.muted)
