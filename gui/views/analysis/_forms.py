"""The fields of the Analysis view's forms."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from ....analysis import InputError, Option
from ....analysis.number_lists import split_list
from ...widgets.basic import PlainLabel, plain_tip
from ...widgets.fields import Choice
from ...widgets.layout import row
from ...widgets.theme import set_look

_HINTS = {"int": "auto", "floats": "first; second", "names": "first; second"}


class Form(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setVerticalSpacing(4)
        self.rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def add(self, name: str, field: QWidget, tip: str = "", place: int = -1) -> None:
        label = PlainLabel(name)
        label.setBuddy(field)
        field.setAccessibleName(name)
        for part in (label, field):
            part.setToolTip(plain_tip(tip))
        self.rows.insertRow(place, label, field)

    def add_heading(self, text: str) -> None:
        heading = PlainLabel(text, "heading")
        heading.setContentsMargins(0, 6 if self.rows.rowCount() else 0, 0, 0)
        self.rows.addRow(heading)


class OptionField(QWidget):
    """One of a model's options. Its text is empty while it has the default."""

    edited = Signal()
    finished = Signal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option = option
        self.input: Choice | QCheckBox | QLineEdit
        if option.choices:
            self.input = Choice(option.name, {choice: choice for choice in option.choices})
            self.input.activated.connect(self.finished)
        elif option.type == "bool":
            self.input = QCheckBox()
            self.input.clicked.connect(self.finished)
        else:
            hint = f"as in {option.example}" if option.example else _HINTS.get(option.type, "")
            self.input = QLineEdit(placeholderText=hint)
            self.input.textEdited.connect(self._edited)
            self.input.editingFinished.connect(self.finished)
        self.input.setAccessibleName(option.label)
        self.setLayout(row(self.input))
        self.setFocusProxy(self.input)
        self.set_text("")

    def text(self) -> str:
        if isinstance(self.input, Choice):
            return "" if self.input.currentData() == self.option.default else self.input.currentData()
        if isinstance(self.input, QCheckBox):
            return "" if self.input.isChecked() == bool(self.option.default) else str(self.input.isChecked())
        text = self.input.text().strip()
        if self.option.type == "floats" and text and ";" not in text:
            # A comma with no space after it is a decimal sign, unless the numbers have points.
            return "; ".join(split_list(text, spaces=True, decimal_comma="." not in text)) + ";"
        return text

    def set_text(self, text: str) -> None:
        if isinstance(self.input, Choice):
            self.input.choose(text or self.option.default)
        elif isinstance(self.input, QCheckBox):
            self.input.setChecked(bool(self.option.parse(text)))
        else:
            self.input.setText(text)
            set_look(self.input, "")

    def value(self) -> object:
        """Raises InputError, and marks the field, if the text is not of the option's type."""
        try:
            return self.option.parse(self.text())
        except InputError:
            set_look(self.input, "invalid")
            raise

    def _edited(self) -> None:
        set_look(self.input, "")
        self.edited.emit()
