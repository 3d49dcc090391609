"""Rows, columns and dividers."""

from PySide6.QtCore import Qt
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
    result = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    result.setObjectName(name)
    result.setChildrenCollapsible(False)
    result.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
    for place, (part, _) in enumerate(parts):
        result.addWidget(part)
        result.setStretchFactor(place, 1)
    result.setSizes([size for _, size in parts])
    return result


def scrolled(content: QWidget) -> QScrollArea:
    result = QScrollArea()
    result.setWidgetResizable(True)
    result.setWidget(content)
    content.setObjectName("scrolled")
    content.setAutoFillBackground(False)
    result.viewport().setAutoFillBackground(False)
    return result
