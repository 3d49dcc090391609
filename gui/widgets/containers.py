"""Containers and labels of the Results and Analysis views."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QSizePolicy, QSplitter, QTabWidget, QWidget

from .basic import PlainLabel, Sentence
from .layout import column, columns, panel, scrolled

__all__: list[str] = []

_LEAST_HEIGHT_PX = 420


def selectable(look: str = "", *, verbatim: bool = False) -> PlainLabel:
    """Wrapped text that can be copied. A long word does not widen it. `verbatim` converts no unit."""
    label = PlainLabel(look=look, wrap=True) if verbatim else Sentence(look=look)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setMinimumWidth(1)
    return label


def show_lines(label: PlainLabel, *lines: str) -> None:
    """Empty lines are skipped, and an empty label is hidden."""
    label.setText("\n".join(filter(None, lines)))
    label.setVisible(bool(label.text()))


def scrolling_column(*parts: QWidget) -> QScrollArea:
    area = scrolled(panel(column(*parts, None, spacing=6)))
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def side_by_side(name: str, *parts: tuple[QWidget, int]) -> QSplitter:
    result = columns(name, *parts, least_height_px=_LEAST_HEIGHT_PX)
    # The first part is a form or a table, which gains nothing from a wider screen.
    result.setStretchFactor(0, 0)
    # Below a banner of wrapped text, the plots would otherwise be too tall, and the view would scroll.
    result.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
    return result


class Tabs(QTabWidget):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self._pages = list(pages.values())
        for title, page in pages.items():
            layout = column(page)
            layout.setContentsMargins(0, 8, 0, 0)
            self.addTab(panel(layout), title)

    def show_page(self, page: QWidget) -> None:
        self.setCurrentIndex(self._pages.index(page))
