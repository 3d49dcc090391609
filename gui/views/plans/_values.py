"""Lists of numbers as a person types them: "1,5; 2; 10 to 40 step 5"."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from ....acquisition.kind import PlanField
from ....analysis.errors import InputError
from ....analysis.number_lists import parse_number, split_list
from ....analysis.temperatures import ZEROS_K
from ...widgets.basic import PlainLabel
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import column, row
from ...widgets.temperature import temperature_unit

_ITEM = re.compile(r"(\S+) to (\S+) step (\S+)|(\S+)")
_FEWEST_VALUES_OF_RANGE = 5
_HOW = "Separate values with a semicolon or a space, or write a range: 10 to 40 step 5."


Items = list[float | dict[str, float]]


class ValuesField(QWidget):
    """A list, above a line that says what was understood. Temperatures are typed in the user's unit."""

    changed = Signal()

    def __init__(self, about: PlanField) -> None:
        super().__init__()
        self._about, self._shift = about, 0.0
        self._understood: Sequence[float] = ()
        self.edit, self.unit, self.summary = (
            QLineEdit(),
            PlainLabel(about.unit, "muted"),
            FittedLabel("", "muted"),
        )
        self.edit.setToolTip("Such as 1,5; 2; 10 to 40 step 5")
        self.setLayout(column(row(self.edit, self.unit, spacing=5), self.summary, spacing=1))
        self.edit.textChanged.connect(self._edited)
        if about.unit in ZEROS_K:
            self._convert()
            temperature_unit().changed.connect(self._convert)

    def values(self) -> Items:
        try:
            return _shifted(parse_values(self.edit.text()), -self._shift)
        except InputError as error:
            raise InputError(f"{self._about.label}: {error}") from None

    def show_values(self, values: Sequence[float]) -> None:
        self.edit.setText(format_values([round(value + self._shift, 9) for value in values]))
        self.edit.setCursorPosition(0)

    def summarise(self, values: Sequence[float]) -> None:
        self._understood = values
        text = describe_values([round(value + self._shift, 9) for value in values], self.unit.text())
        self.summary.setText(", ".join(filter(None, (text, self._about.note if len(values) > 1 else ""))))

    def _edited(self) -> None:
        if not self.signalsBlocked():
            self.summarise(())
        self.changed.emit()

    def _convert(self) -> None:
        before, self._shift = self._shift, ZEROS_K[self._about.unit] - temperature_unit().zero_K
        self.unit.setText(temperature_unit().symbol)
        # The values are the same, so this is no edit.
        self.blockSignals(True)
        with suppress(InputError):
            self.edit.setText(
                "; ".join(map(_as_typed, _shifted(parse_values(self.edit.text()), self._shift - before)))
            )
        self.blockSignals(False)
        self.summarise(self._understood)


def _shifted(items: Items, shift: float) -> Items:
    def moved(value: float) -> float:
        value = round(float(value + shift), 9)
        return int(value) if value.is_integer() and abs(value) < 1e9 else value

    return [
        item | {end: moved(item[end]) for end in ("from", "to")} if isinstance(item, dict) else moved(item)
        for item in items
    ]


def _as_typed(item: float | dict[str, float]) -> str:
    return (
        "{from:.10g} to {to:.10g} step {step:.10g}".format(**item)
        if isinstance(item, dict)
        else f"{item:.10g}"
    )


def parse_values(text: str) -> Items:
    """Numbers and ranges as a plan file has them. A comma between digits is a decimal mark."""
    words = " ".join(split_list(text.lower(), spaces=True, decimal_comma=True))
    return [
        _number(single) if single else dict(zip(("from", "to", "step"), map(_number, span), strict=True))
        for *span, single in _ITEM.findall(words)
    ]


def format_values(values: Sequence[float]) -> str:
    steps = {round(after - before, 9) for before, after in pairwise(values)}
    if len(values) >= _FEWEST_VALUES_OF_RANGE and len(steps) == 1 and 0 not in steps:
        return f"{values[0]:.10g} to {values[-1]:.10g} step {abs(steps.pop()):.10g}"
    return "; ".join(f"{value:.10g}" for value in values)


def describe_values(values: Sequence[float], unit: str) -> str:
    """What was understood, so that "10,20" taken for one number is seen at once."""
    if len(values) < 2:
        return f"one value: {values[0]:.10g} {unit}" if values else ""
    return f"{len(values)} values, {min(values):.10g} to {max(values):.10g} {unit}"


def _number(word: str) -> float:
    try:
        value = parse_number(word)
    except InputError as error:
        raise InputError(f"'{word}' is not a number. {_HOW}", code=error.code) from None
    return int(value) if value.is_integer() and abs(value) < 1e9 else value
