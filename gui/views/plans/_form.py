"""The keys of a plan that are changed from day to day. The file's text has the rest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any, get_args

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLayout, QLineEdit, QWidget

from ....acquisition.kind import PlanField, RigKind, kind_of
from ....analysis.errors import InputError
from ....config.plan import Plan
from ...run_folders import short_path
from ...widgets.basic import Label, ShortLabel, button
from ...widgets.fields import Choice, NumberField
from ...widgets.layout import column, panel, row
from ._entries import EntryList
from ._values import describe_values, format_values, parse_values

_SWEEPS = {
    "as-listed": "as listed",
    "up": "upwards",
    "down": "downwards",
    "up-down": "up, then down",
    "down-up": "down, then up",
}
_FAILURES = {"retry": "try again, then skip it", "skip": "skip it", "stop": "stop the run"}


@dataclass(frozen=True)
class _Binding:
    read: Callable[[], Any]
    write: Callable[[Any], object]


class PlanForm(QWidget):
    edited = Signal(str, object)
    """A dotted key and its new value; None removes it."""
    refused = Signal()
    """See `mistakes`."""

    def __init__(self) -> None:
        super().__init__()
        self.mistakes: dict[str, str] = {}
        self.fields: dict[str, Any] = {}
        self._bindings: dict[str, _Binding] = {}
        self._summaries: dict[str, tuple[Label, str]] = {}
        self._conditions: dict[QWidget, Callable[[Plan, bool], bool]] = {}
        self._filling = False
        self._kind: RigKind | None = None
        self._kind_rows: list[QWidget] = []
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 8, 6, 0)
        self._form.setVerticalSpacing(7)
        self._form.setHorizontalSpacing(10)
        self._form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self._stored = ShortLabel()
        self._no_stored = button("Clear", lambda: self.edited.emit("calibration", None), "quiet")

        self._add("Title", self._text("name"))
        self._add(
            "Sample", row(self._text("sample.name"), Label("CAS"), self._text("sample.cas", 96)), _has_sample
        )
        origin = row(
            self._text("sample.supplier"),
            Label("Purity"),
            self._text("sample.purity", 62),
            Label("Lot"),
            self._text("sample.lot", 70),
        )
        self._add("Supplier", origin, _has_sample)
        simulate_as = self._text("sample.simulate_as")
        simulate_as.setPlaceholderText("the liquid of that name or CAS number")
        self._add(
            "Simulate as",
            simulate_as,
            lambda plan, simulated: simulated and not plan.calibrate_only and not plan.compositions,
        )
        self._add(
            "Temperatures", self._values("temperatures_C", "°C"), lambda plan, _: bool(plan.temperatures_C)
        )
        self._add(
            "Temperatures", self._values("temperatures_K", "K"), lambda plan, _: bool(plan.temperatures_K)
        )
        self._add(
            "Order",
            row(
                self._choice("sweep", _SWEEPS),
                Label("Repeats"),
                self._number("repeats", "Repeats", "", 44),
                stretch=0,
            ),
        )
        self._kind_rows_at = self._form.rowCount()
        settling = row(
            self._number("settling.band_K", "Settling band", "K, and", 46),
            self._number("settling.slope_K_per_min", "Settling slope", "K/min, for", 52),
            self._number("settling.hold_s", "Hold time", "s", 46),
            None,
            spacing=6,
        )
        self._add("Settled within", settling)
        self._add("If a point fails", self._choice("on_failure.action", _FAILURES))
        self._add("Stored calibration", row(self._stored, self._no_stored, stretch=0))

    def show_plan(self, plan: Plan, simulated: bool) -> None:
        self._filling = True
        self._show_kind(plan)
        for key, binding in self._bindings.items():
            binding.write(_value_of(plan, key))
        self._filling = False
        self.mistakes.clear()
        self.show_understood(plan, simulated)

    def show_understood(self, plan: Plan, simulated: bool) -> None:
        """What follows from the plan, without changing what is being typed."""
        for field, condition in self._conditions.items():
            self._form.setRowVisible(field, condition(plan, simulated))
        for key, (label, unit) in self._summaries.items():
            label.setText(describe_values(_value_of(plan, key), unit))
        self._stored.show_text(
            *((short_path(Path(plan.calibration)), "") if plan.calibration else ("none", "muted"))
        )
        self._no_stored.setVisible(bool(plan.calibration))

    def _show_kind(self, plan: Plan) -> None:
        """Replace the rows of the last plan's kind of rig by those of this one's."""
        before, self._kind = self._kind, kind_of(plan)
        if before is self._kind:
            return
        for old in before.plan_form if before else ():
            for table in (self.fields, self._bindings, self._summaries):
                table.pop(old.key, None)
            self._conditions.pop(self._kind_rows.pop(), None)
            self._form.removeRow(self._kind_rows_at)
        for new in reversed(self._kind.plan_form):
            value, label = _value_of(plan, new.key), new.label
            if new.entries:
                field = EntryList(new.entries, get_args(type(plan).model_fields[new.key].annotation)[0])
                self._bind(new.key, field, field.changed, _Binding(field.values, field.show_values))
            elif new.choices:
                field = self._choice(new.key, new.choices)
            elif isinstance(value, bool):
                field, label = self._tick(new.key, label), ""
            elif isinstance(value, tuple):
                field = self._values(new.key, new.unit)
            elif isinstance(value, str):
                field = self._text(new.key)
            else:
                field = row(self._number(new.key, label, "", 62), ShortLabel(new.unit, "muted"), stretch=1)
            self._kind_rows.append(self._add(label, field, partial(_suits, new), self._kind_rows_at))

    def _add(
        self,
        label: str,
        field: QWidget | QLayout,
        condition: Callable[[Plan, bool], bool] | None = None,
        at: int = -1,
    ) -> QWidget:
        widget = panel(field) if isinstance(field, QLayout) else field
        title = Label(label)
        title.setFixedHeight(self.fontMetrics().height() + 10)
        self._form.insertRow(at, title, widget)
        if condition:
            self._conditions[widget] = condition
        return widget

    def _bind(self, key: str, field: QWidget, signal: Any, binding: _Binding) -> None:
        self.fields[key], self._bindings[key] = field, binding
        field.setAccessibleName(key)
        signal.connect(partial(self._changed, key))

    def _changed(self, key: str, *_: object) -> None:
        if self._filling:
            return
        self.mistakes.pop(key, None)
        try:
            value = self._bindings[key].read()
        except InputError as error:
            self.mistakes[key] = str(error)
            self.refused.emit()
        else:
            self.edited.emit(key, value)

    def _text(self, key: str, width: int = 0) -> QLineEdit:
        field = QLineEdit()
        if width:
            field.setFixedWidth(width)
        self._bind(key, field, field.textChanged, _Binding(lambda: field.text().strip(), field.setText))
        return field

    def _values(self, key: str, unit: str) -> QLayout:
        field, summary = QLineEdit(), ShortLabel("", "muted")
        field.setToolTip("Such as 1,5; 2; 10 to 40 step 5")
        self._summaries[key] = (summary, unit)

        def read() -> object:
            try:
                return parse_values(field.text())
            except InputError as error:
                summary.clear()
                raise InputError(f"{key.partition('_')[0].capitalize()}: {error}") from None

        def write(values: tuple[float, ...]) -> None:
            field.setText(format_values(values))
            field.setCursorPosition(0)

        self._bind(key, field, field.textChanged, _Binding(read, write))
        return column(row(field, Label(unit, "muted"), spacing=5), summary, spacing=1)

    def _number(self, key: str, name: str, unit: str, width: int) -> NumberField:
        field = NumberField(name, unit, width=width)

        def read() -> float:
            value = field.value()
            return int(value) if value.is_integer() and abs(value) < 1e9 else value

        self._bind(key, field, field.changed, _Binding(read, field.set_value))
        return field

    def _choice(self, key: str, options: Mapping[str, str]) -> Choice:
        field = Choice(key, dict(options))
        self._bind(key, field, field.currentIndexChanged, _Binding(field.currentData, field.choose))
        return field

    def _tick(self, key: str, words: str) -> QCheckBox:
        field = QCheckBox(words)
        self._bind(key, field, field.toggled, _Binding(field.isChecked, field.setChecked))
        return field


def _has_sample(plan: Plan, simulated: bool) -> bool:
    return not plan.calibrate_only


def _suits(field: PlanField, plan: Plan, simulated: bool) -> bool:
    if plan.characterise:
        return bool(field.entries) or field.for_characterisation
    return not field.entries and (field.for_calibration or not plan.calibrate_only)


def _value_of(plan: Plan, dotted_key: str) -> Any:
    return reduce(getattr, dotted_key.split("."), plan)
