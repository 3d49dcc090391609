"""Parts that the Results and Analysis views frame their contents with."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from .._widgets import Label, column, plain_tip


class Title(Label):
    """A name of any length, which gives way in the middle where there is no room."""

    def __init__(self) -> None:
        super().__init__(look="heading")

    def show_title(self, text: str, tip: str = "") -> None:
        self.setText(" ".join(text.split()))
        self.setToolTip(plain_tip(tip))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideMiddle, self.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


class Tabs(QTabWidget):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self._pages = list(pages.values())
        for title, page in pages.items():
            holder, layout = QWidget(), column(page)
            layout.setContentsMargins(0, 8, 0, 0)
            holder.setLayout(layout)
            self.addTab(holder, title)

    def bring_up(self, page: QWidget) -> None:
        self.setCurrentIndex(self._pages.index(page))


def splitter(name: str, widths: dict[QWidget, int]) -> QSplitter:
    """Side by side. The widest takes up any further room."""
    result = QSplitter(childrenCollapsible=False)
    result.setObjectName(name)
    for place, (part, width) in enumerate(widths.items()):
        result.addWidget(part)
        result.setStretchFactor(place, width == max(widths.values()))
    result.setSizes(list(widths.values()))
    return result
