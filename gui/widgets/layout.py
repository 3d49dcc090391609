"""Rows, columns and dividers."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

__all__: list[str] = []

NARROW_PX = 1240
"""The views need this width to have their parts side by side."""
_STACKED_PX = 330


def row(*parts: QWidget | QLayout | None, spacing: int = 8, stretch: int | None = None) -> QHBoxLayout:
    """Side by side; None is a gap that stretches, and so does the part at the place `stretch`."""
    layout = QHBoxLayout()
    _fill(layout, parts, spacing, stretch)
    return layout


def column(*parts: QWidget | QLayout | None, spacing: int = 8, stretch: int | None = None) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts, spacing, stretch)
    return layout


def _fill(
    layout: QHBoxLayout | QVBoxLayout,
    parts: tuple[QWidget | QLayout | None, ...],
    spacing: int,
    stretch: int | None,
) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    if stretch is not None:
        layout.setStretch(stretch, 1)


def panel(layout: QLayout) -> QWidget:
    result = QWidget()
    result.setLayout(layout)
    return result


def split(name: str, *parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Each part with its first size. The main window remembers the sizes under `name`."""
    return _fill_splitter(
        QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal), name, parts
    )


def columns(name: str, *parts: tuple[QWidget, int], least_height_px: int = 0) -> QSplitter:
    """As `split`, for a view's main parts. In a narrow window they stand one below the other."""
    return _fill_splitter(_Columns([size for _, size in parts], least_height_px), name, parts)


def _fill_splitter(splitter: QSplitter, name: str, parts: tuple[tuple[QWidget, int], ...]) -> QSplitter:
    splitter.setObjectName(name)
    splitter.setChildrenCollapsible(False)
    splitter.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
    for place, (part, _) in enumerate(parts):
        splitter.addWidget(part)
        splitter.setStretchFactor(place, 1)
    splitter.setSizes([size for _, size in parts])
    return splitter


class _Columns(QSplitter):
    def __init__(self, widths: list[int], least_height_px: int) -> None:
        super().__init__()
        self._widths, self._least_height_px = widths, least_height_px
        self.setMinimumHeight(least_height_px)

    def showEvent(self, event: QShowEvent) -> None:
        self.window().installEventFilter(self)
        self._arrange()
        self.updateGeometry()

    def hideEvent(self, event: QHideEvent) -> None:
        self.updateGeometry()

    def minimumSizeHint(self) -> QSize:
        """While it is hidden it is not arranged, and must not widen the page that is shown in its place."""
        return super().minimumSizeHint() if self.isVisible() else QSize(0, 0)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and self.isVisible():
            self._arrange()
        return False

    def _arrange(self) -> None:
        is_narrow = self.window().width() < NARROW_PX
        if is_narrow == (self.orientation() == Qt.Orientation.Vertical):
            return
        self.setOrientation(Qt.Orientation.Vertical if is_narrow else Qt.Orientation.Horizontal)
        parts = filter(None, map(self.widget, range(self.count())))
        heights = [max(part.minimumSizeHint().height(), _STACKED_PX) for part in parts]
        self.setMinimumHeight(sum(heights) if is_narrow else self._least_height_px)
        self.setSizes(heights if is_narrow else self._widths)


def scrolled(content: QWidget) -> QScrollArea:
    result = QScrollArea()
    result.setWidgetResizable(True)
    result.setWidget(content)
    content.setObjectName("scrolled")
    content.setAutoFillBackground(False)
    result.viewport().setAutoFillBackground(False)
    return result
