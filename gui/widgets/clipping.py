"""Finds text that has too little room. For the tests, and for scripts/screenshots.py."""

from collections.abc import Iterator
from itertools import combinations

from PySide6.QtCore import QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QScrollArea, QTabBar, QWidget

from .basic import Banner, Placeholder, ShortLabel
from .fields import Choice
from .fitted_label import FittedLabel
from .plot import Plot

__all__: list[str] = []

# The empty border round an axis's title may lie outside its plot.
_TITLE_MARGIN_PX = 8


def clipped_text(window: QWidget) -> list[str]:
    """One line for each label or control that is cut off, or that lies on another one."""
    found, places = list(_hidden_sideways(window)), []
    for widget in window.findChildren(QWidget):
        is_part = isinstance(widget, Placeholder) or isinstance(widget.parent(), QComboBox | QTabBar)
        if not isinstance(widget, QLabel | QAbstractButton | QLineEdit) or is_part or not widget.isVisible():
            continue
        if widget.text() and _is_cut(widget):
            found.append(f"cut off: {widget.text()}")
        seen = widget.visibleRegion().boundingRect()
        if not isinstance(widget.parent(), Banner) and widget.window() is window:
            places.append(
                (widget.text(), QRect(widget.mapTo(window, QPoint()) + seen.topLeft(), seen.size()))
            )
    pairs = combinations(places, 2)
    return found + [f"overprinted: {a} | {b}" for (a, one), (b, other) in pairs if one.intersects(other)]


def _hidden_sideways(window: QWidget) -> Iterator[str]:
    for widget in window.findChildren(QWidget):
        if not widget.isVisible():
            continue
        if isinstance(widget, QScrollArea) and (content := widget.widget()):
            if (excess_px := content.width() - widget.viewport().width()) > 0:
                label = content.findChild(QLabel)
                yield f"{excess_px} px too wide: the part with {label.text() if label else content}"
        elif isinstance(widget, QTabBar) and widget.sizeHint().width() > widget.width():
            yield f"too wide: the tabs from {widget.tabText(0)} on"
        elif isinstance(widget, Plot):
            room = widget.sceneRect().adjusted(*(_TITLE_MARGIN_PX * side for side in (-1, -1, 1, 1)))
            for label in (widget.item.getAxis(side).label for side in ("left", "bottom")):
                if label.isVisible() and not room.contains(label.sceneBoundingRect()):
                    yield f"cut off: {label.toPlainText()}"
        elif isinstance(widget, Choice) and widget.is_shortened and not widget.is_repeated:
            yield f"cut off: {widget.currentText()}"


def _is_cut(widget: QLabel | QAbstractButton | QLineEdit) -> bool:
    if isinstance(widget, FittedLabel):
        return not widget.is_whole
    if isinstance(widget, QLineEdit | ShortLabel):
        # These hold the user's names and paths, which can be of any length.
        return False
    if isinstance(widget, QLabel) and widget.wordWrap():
        return widget.heightForWidth(widget.width()) > widget.height()
    return widget.sizeHint().width() > widget.width() + 1
