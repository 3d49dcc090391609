"""Fields for numbers and choices."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from ...analysis.errors import InputError
from ...analysis.number_lists import parse_number
from ...analysis.temperatures import ZEROS_K
from .basic import PlainLabel
from .layout import row
from .temperature import temperature_unit
from .theme import set_look

__all__: list[str] = []


_ARROW_PX = 32
_TEMPERATURE_KEY = re.compile(r".*(temperature_C|m(in|ax)_temperature_K|safe_to_open_K)")


class NumberField(QWidget):
    """A number and its unit. `name` is what an error calls it."""

    entered = Signal()
    """Enter was pressed."""
    changed = Signal()

    def __init__(
        self,
        name: str,
        unit: str = "",
        value: float | None = None,
        *,
        limits: tuple[float, float] = (-math.inf, math.inf),
        width: int = 84,
    ) -> None:
        super().__init__()
        self.name, self.limits = name, limits
        self._default: Callable[[], str] | None = None
        self._shift = 0.0
        """What is shown, less the value."""
        self.edit = QLineEdit()
        self.edit.setAccessibleName(name)
        self.edit.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.edit.setFixedWidth(width)
        self.unit = PlainLabel(unit, "muted")
        self.setLayout(row(self.edit, self.unit, None, spacing=5))
        self.unit.setVisible(bool(unit))
        self.setFocusProxy(self.edit)
        self.set_value(value)
        self.edit.returnPressed.connect(self.entered)
        self.edit.textChanged.connect(self._edited)

    def value(self) -> float:
        """Raises InputError, and marks the field, unless it holds a number within the limits."""
        value = self.optional()
        if value is None:
            raise self._refusal("a number is needed.")
        return value

    def optional(self) -> float | None:
        """As `value`, but None if the field is empty."""
        if not self.edit.text().strip():
            return None
        try:
            value = parse_number(self.edit.text())
        except InputError as error:
            raise self._refusal(str(error)) from None
        low, high = (round(limit + self._shift, 9) for limit in self.limits)
        if not low <= value <= high:
            span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self._refusal(
                f"{value:g} is out of range. It must be {span} {self.unit.text()}".strip() + "."
            )
        return round(value - self._shift, 9) if self._shift else value

    def set_value(self, value: float | None) -> None:
        self.edit.setText(
            "" if value is None else f"{round(value + self._shift, 9) if self._shift else value:z.10g}"
        )

    def show_default(self, value: float | None) -> None:
        """What the field stands for while it is empty."""
        self._default = lambda: "default" if value is None else f"{value + self._shift:z.10g}"
        self.set_unit(self.unit.text())

    def set_unit(self, unit: str) -> None:
        if self._default:
            self.edit.setPlaceholderText(self._default())
        self.unit.setText(unit)
        self.unit.setVisible(bool(unit))

    def _refusal(self, why: str) -> InputError:
        set_look(self.edit, "invalid")
        return InputError(f"{self.name}: {why}")

    def _edited(self) -> None:
        set_look(self.edit, "")
        self.changed.emit()


class TemperatureField(NumberField):
    """Typed and shown in the user's unit. Its value and limits are in `unit`: K or °C."""

    def __init__(self, name: str, unit: str = "K", value: float | None = None, *, width: int = 84) -> None:
        super().__init__(name, unit, value, width=width)
        self._zero_K = ZEROS_K[unit]
        self._convert()
        temperature_unit().changed.connect(self._convert)

    def _convert(self) -> None:
        before, self._shift = self._shift, self._zero_K - temperature_unit().zero_K
        self.set_unit(temperature_unit().symbol)
        # The value is the same, so this is no edit.
        self.blockSignals(True)
        with suppress(InputError):
            self.set_value(parse_number(self.edit.text()) - before)
        self.blockSignals(False)


class DifferenceField(NumberField):
    """A difference of temperatures, or a rate: the K in `unit` stands for the user's unit."""

    def __init__(self, name: str, unit: str = "K", value: float | None = None, *, width: int = 84) -> None:
        super().__init__(name, unit, value, width=width)
        self._in_kelvin = unit
        self._convert()
        temperature_unit().changed.connect(self._convert)

    def _convert(self) -> None:
        self.set_unit(self._in_kelvin.replace("K", temperature_unit().symbol))


def field_for(key: str, name: str, unit: str, *, width: int = 84) -> NumberField:
    """The field that suits a file's key."""
    if _TEMPERATURE_KEY.fullmatch(key) and unit in ZEROS_K:
        return TemperatureField(name, unit, width=width)
    return (DifferenceField if re.search(r"\bK\b", unit) else NumberField)(name, unit, width=width)


class Choice(QComboBox):
    """A drop-down list that ignores the mouse wheel. Only when open is it as wide as its entries."""

    is_repeated = False
    """Whether the chosen entry's words also stand beside it, so that it may be shortened."""

    def __init__(self, name: str, options: Mapping[Any, str] | None = None, letters: int = 10) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumContentsLength(letters)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(20)
        self.offer(options or {})

    def offer(self, options: Mapping[Any, str], chosen: Any = None) -> None:
        """Each value with its label."""
        self.clear()
        for value, words in options.items():
            self.addItem(words, value)
        if chosen is not None:
            self.choose(chosen)

    def choose(self, value: Any) -> None:
        self.setCurrentIndex(self.findData(value))

    @property
    def is_shortened(self) -> bool:
        return self._shown_text() != self.currentText()

    def _shown_text(self) -> str:
        return self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideRight, self.width() - _ARROW_PX
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.isEditable() or not self.is_shortened:
            super().paintEvent(event)
            return
        self.initStyleOption(option := QStyleOptionComboBox())
        option.currentText = self._shown_text()
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
