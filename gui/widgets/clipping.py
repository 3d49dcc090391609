"""Finds text that has too little room. For the tests, and for scripts/screenshots.py."""

from itertools import combinations

from PySide6.QtCore import QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QTabBar, QWidget

from .basic import Banner, Placeholder, ShortLabel
from .fitted_label import FittedLabel

__all__: list[str] = []


def clipped_text(window: QWidget) -> list[str]:
    """One line for each label or control that is cut off, or that lies on another one."""
    found, places = [], []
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


def _is_cut(widget: QLabel | QAbstractButton | QLineEdit) -> bool:
    if isinstance(widget, FittedLabel):
        return not widget.is_whole
    if isinstance(widget, QLineEdit | ShortLabel):
        # These hold the user's names and paths, which can be of any length.
        return False
    if isinstance(widget, QLabel) and widget.wordWrap():
        return widget.heightForWidth(widget.width()) > widget.height()
    return widget.sizeHint().width() > widget.width() + 1
