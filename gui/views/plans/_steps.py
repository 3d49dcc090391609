"""A plan's steps, with the one under way marked."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListView

from ....acquisition.steps import Step
from ...widgets.temperature import temperature_unit
from ...widgets.theme import theme

Index = QModelIndex | QPersistentModelIndex

_MOST_WRAPPED = 150


class _Steps(QAbstractListModel):
    def __init__(self, parent: QListView) -> None:
        super().__init__(parent)
        self.steps: Sequence[Step] = ()
        self.current = -1

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.steps)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        place, colours = index.row(), theme().colours
        if role == Qt.ItemDataRole.DisplayRole:
            label = temperature_unit().convert(self.steps[place].label)
            return f"{place + 1:\u2007>{len(str(len(self.steps)))}}   {label}"
        if role == Qt.ItemDataRole.ForegroundRole and place < self.current:
            return QColor(colours.muted)
        if role == Qt.ItemDataRole.BackgroundRole and place == self.current:
            return QColor(colours.info_back)
        return None


class StepList(QListView):
    def __init__(self) -> None:
        super().__init__()
        self._steps = _Steps(self)
        self._places: dict[str, int] = {}
        self.setModel(self._steps)
        self.setWordWrap(True)
        self.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setAccessibleName("Steps")

    def show_steps(self, steps: Sequence[Step]) -> None:
        # Measuring each row of a very long plan would stall the window.
        self.setUniformItemSizes(len(steps) > _MOST_WRAPPED)
        self._steps.beginResetModel()
        self._steps.steps, self._steps.current = steps, -1
        self._steps.endResetModel()
        self._places = {step.key: place for place, step in enumerate(steps)}

    def mark(self, step: Step | None) -> None:
        self._steps.current = self._places.get(step.key, -1) if step else -1
        if self._steps.current >= 0:
            self.scrollTo(self._steps.index(self._steps.current), QListView.ScrollHint.PositionAtCenter)
        self.viewport().update()
