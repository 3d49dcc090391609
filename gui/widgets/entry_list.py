"""A list of tables, such as a plan's certificates: one small form for each."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QFrame, QLineEdit, QVBoxLayout, QWidget

from ...acquisition.kind import PlanField
from ...analysis.errors import InputError
from .basic import PlainLabel, button
from .fields import Choice, NumberField, field_for
from .layout import row
from .theme import set_look

__all__: list[str] = []


class Entry(QWidget):
    def __init__(self, owner: "EntryList", values: dict[str, Any]) -> None:
        super().__init__()
        self.fields: dict[str, QLineEdit | Choice | NumberField] = {}
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 8)
        form.setVerticalSpacing(3)
        for each in owner.columns:
            value = values.get(each.key)
            if each.choices:
                field = Choice(each.label, each.choices)
                field.choose(value)
                field.currentIndexChanged.connect(owner.changed)
            elif owner.model.model_fields[each.key].annotation is str:
                field = QLineEdit(value or "")
                field.setAccessibleName(each.label)
                field.textChanged.connect(owner.changed)
            else:
                field = field_for(each.key, each.label, each.unit)
                field.set_value(value)
                field.changed.connect(owner.changed)
            self.fields[each.key] = field
            if form.rowCount():
                form.addRow(PlainLabel(each.label), field)
            else:
                self.remove = button("Remove", lambda: owner.remove(self), "quiet")
                form.addRow(PlainLabel(each.label), row(field, self.remove, stretch=0))

    def values(self) -> dict[str, Any]:
        found = {}
        for key, field in self.fields.items():
            if isinstance(field, NumberField):
                found[key] = field.value()
            elif value := field.currentData() if isinstance(field, Choice) else field.text().strip():
                found[key] = value
                set_look(field, "")
            else:
                set_look(field, "invalid")
                raise InputError(f"{field.accessibleName()}: this is needed.")
        return found


class EntryList(QFrame):
    changed = Signal()

    def __init__(self, columns: Sequence[PlanField], model: type[BaseModel]) -> None:
        super().__init__()
        self.columns, self.model = columns, model
        self.entries: list[Entry] = []
        self.add = button("Add", self._add_empty)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.addLayout(row(self.add, None))

    def values(self) -> list[dict[str, Any]] | None:
        return [entry.values() for entry in self.entries] or None

    def show_values(self, tables: Sequence[BaseModel]) -> None:
        while self.entries:
            self._discard(self.entries[0])
        for table in tables:
            self._append(table.model_dump())

    def remove(self, entry: Entry) -> None:
        self._discard(entry)
        self.changed.emit()

    def _add_empty(self) -> None:
        self._append(
            {key: each.default for key, each in self.model.model_fields.items() if not each.is_required()}
        )
        self.changed.emit()

    def _append(self, values: dict[str, Any]) -> None:
        self.entries.append(Entry(self, values))
        self._layout.insertWidget(len(self.entries) - 1, self.entries[-1])

    def _discard(self, entry: Entry) -> None:
        self.entries.remove(entry)
        entry.hide()
        entry.deleteLater()
