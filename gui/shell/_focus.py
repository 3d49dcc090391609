"""The order in which Tab goes through the window: as it is read, whenever its parts were made."""

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QBoxLayout, QComboBox, QLayout, QScrollArea, QWidget


def tab_stops(root: QWidget) -> list[QWidget]:
    return [widget for widget in _in_order(root) if _takes_focus(widget)]


def move_focus(root: QWidget, *, forwards: bool) -> bool:
    widgets, present = list(_in_order(root))[:: 1 if forwards else -1], QApplication.focusWidget()
    after = widgets.index(present) + 1 if present in widgets else 0
    target = next(filter(_takes_focus, widgets[after:] + widgets[:after]), None)
    if target:
        target.setFocus(Qt.FocusReason.TabFocusReason if forwards else Qt.FocusReason.BacktabFocusReason)
        scroll_to(target)
    return target is not None


def scroll_to(widget: QWidget) -> None:
    for area in reversed(widget.window().findChildren(QScrollArea)):
        if area is not widget and area.isAncestorOf(widget):
            area.ensureWidgetVisible(widget)


def _takes_focus(widget: QWidget) -> bool:
    if isinstance(widget, QScrollArea) and not widget.verticalScrollBar().maximum():
        return False
    proxy = widget.focusProxy()
    wants = bool(widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value)
    return wants and widget.isEnabled() and proxy is None


def _in_order(widget: QWidget) -> Iterator[QWidget]:
    yield widget
    if isinstance(widget, QComboBox):
        return
    children = widget.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)
    laid_out = _laid_out(layout) if (layout := widget.layout()) else ()
    for child in dict.fromkeys([*laid_out, *sorted(children, key=lambda each: (each.y(), each.x()))]):
        if child.isVisible() and not child.isWindow():
            yield from _in_order(child)


def _laid_out(layout: QLayout) -> Iterator[QWidget]:
    items = [item for place in range(layout.count()) if (item := layout.itemAt(place))]
    if not isinstance(layout, QBoxLayout):
        items.sort(key=lambda item: (item.geometry().top() // 12, item.geometry().left()))
    for item in items:
        if widget := item.widget():
            yield widget
        elif inner := item.layout():
            yield from _laid_out(inner)
