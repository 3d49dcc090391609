"""The keys of a plan that are changed from day to day. The file's text has the rest."""

from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any, get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLayout, QWidget

from ....acquisition.kind import PlanField, RigKind, kind_of
from ....config.plan import Plan, Sample
from ...run_folders import short_path
from ...widgets.basic import Banner, PlainLabel, ShortLabel, button
from ...widgets.entry_list import EntryList
from ...widgets.key_form import Binding, KeyForm
from ...widgets.layout import row
from ._sample import SampleDetails
from ._values import ValuesField

_SWEEPS = {
    "as-listed": "as listed",
    "up": "upwards",
    "down": "downwards",
    "up-down": "up, then down",
    "down-up": "down, then up",
}
_FAILURES = {"retry": "try again, then skip it", "skip": "skip it", "stop": "stop the run"}


class PlanForm(KeyForm):
    renamed = Signal(object)
    """The keys that follow the sample's name, with their new values."""

    def __init__(self) -> None:
        super().__init__()
        self._lists: dict[str, ValuesField] = {}
        self._conditions: dict[QWidget, Callable[[Plan, bool], bool]] = {}
        self._kind: RigKind | None = None
        self._kind_rows: list[QWidget] = []
        self._details: SampleDetails | None = None
        self._stored = ShortLabel()
        self._no_stored = button("Clear", lambda: self.edited.emit("calibration", None), "quiet")
        self.cleared = Banner()
        self.cleared.offer("Keep them", self._keep_details)

        self._add("Title", self._text("name", "Title"))
        names = row(
            self._text("sample.name", "Sample"), PlainLabel("CAS"), self._text("sample.cas", "CAS", 96)
        )
        self._add("Sample", names, _has_sample)
        origin = row(
            self._text("sample.supplier", "Supplier"),
            PlainLabel("Purity"),
            self._text("sample.purity", "Purity", 62),
            PlainLabel("Lot"),
            self._text("sample.lot", "Lot", 70),
        )
        self._add("Supplier", origin, _has_sample)
        simulate_as = self._text("sample.simulate_as", "Simulate as")
        simulate_as.setPlaceholderText("the liquid of that name or CAS number")
        self._add(
            "Simulate as",
            simulate_as,
            lambda plan, simulated: simulated and not plan.calibrate_only and not plan.compositions,
        )
        for key, unit in (("temperatures_C", "°C"), ("temperatures_K", "K")):
            field = self._values(PlanField(key, "Temperatures", unit))
            self._add("Temperatures", field, lambda plan, _, key=key: plan._temperatures_key == key)
        order = self._choice("sweep", "Order of temperatures", _SWEEPS)
        self._add(
            "Their order",
            row(order, PlainLabel("Repeats"), self._number("repeats", "Repeats", "", 44), stretch=0),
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
        self._add(
            "Give up settling after", self._number("settling.timeout_s", "Give up settling after", "s", 62)
        )
        self._add("If a point fails", self._choice("on_failure.action", "If a point fails", _FAILURES))
        self._add("Stored calibration", row(self._stored, self._no_stored, stretch=0))

    def show_plan(self, plan: Plan, simulated: bool) -> None:
        self._filling = True
        self._show_kind(plan)
        self._fill(partial(_value_of, plan))
        self._details = SampleDetails(plan)
        self._show_cleared(False)
        self.show_understood(plan, simulated)

    def show_understood(self, plan: Plan, simulated: bool) -> None:
        """What follows from the plan, without changing what is being typed."""
        for field, condition in self._conditions.items():
            self._form.setRowVisible(field, condition(plan, simulated))
        for key, field in self._lists.items():
            if key not in self.mistakes:
                field.summarise(_value_of(plan, key))
        self._stored.show_text(
            *((short_path(Path(plan.calibration)), "") if plan.calibration else ("none", "muted"))
        )
        self._no_stored.setVisible(bool(plan.calibration))

    def _changed(self, key: str, *_: object) -> None:
        if self._filling or self._details is None:
            return
        self._details.release(key)
        if key == "sample.name" and (name := self.fields[key].text().strip()):
            self._follow_name(self._details.values_for(name))
            self._show_cleared(self._details.drops_details(name))
        if key.startswith("temperatures") and not self.fields[key].text().strip():
            self.mistakes[key] = "Temperatures: give at least one."
            self.refused.emit()
        else:
            super()._changed(key)

    def _follow_name(self, values: dict[str, Any]) -> None:
        self._filling = True
        for key in values.keys() & self._bindings.keys():
            self._bindings[key].write(
                values[key] or (Sample.model_fields["n_D"].default if key == "sample.n_D" else None)
            )
        self._filling = False
        self.renamed.emit(values)

    def _keep_details(self) -> None:
        if details := self._details:
            self._follow_name(kept := details.kept())
            for key in kept:
                details.release(key)
            self._show_cleared(False)
            self._changed("sample.name")

    def _show_cleared(self, cleared: bool) -> None:
        if cleared and self._details:
            self.cleared.show_message(
                f"The details of '{self._details.name}', such as its CAS number, supplier and purity, were "
                "cleared, since the sample has another name.",
                "warning",
            )
        elif self.cleared.text():
            self.cleared.clear()

    def _show_kind(self, plan: Plan) -> None:
        """Replace the rows of the last plan's kind of rig by those of this one's."""
        before, self._kind = self._kind, kind_of(plan)
        if before is self._kind:
            return
        for old in before.plan_form if before else ():
            for table in (self.fields, self._bindings, self._lists):
                table.pop(old.key, None)
            self._conditions.pop(self._kind_rows.pop(), None)
            self._form.removeRow(self._kind_rows_at)
        for new in reversed(self._kind.plan_form):
            value, label = _value_of(plan, new.key), new.label
            if new.entries:
                field = EntryList(new.entries, get_args(type(plan).model_fields[new.key].annotation)[0])
                self._bind(new.key, field, field.changed, Binding(label, field.values, field.show_values))
            elif new.choices:
                field = self._choice(new.key, label, new.choices)
            elif isinstance(value, bool):
                field, label = self._tick(new.key, label), ""
            elif isinstance(value, tuple):
                field = self._values(new)
            elif isinstance(value, str):
                field = self._text(new.key, label)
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
        widget = self._add_row(label, field, at)
        if condition:
            self._conditions[widget] = condition
        return widget

    def _values(self, about: PlanField) -> QWidget:
        self._lists[about.key] = field = ValuesField(about)
        self._bind(
            about.key, field.edit, field.changed, Binding(about.label, field.values, field.show_values)
        )
        return field


def _has_sample(plan: Plan, simulated: bool) -> bool:
    return not plan.calibrate_only


def _suits(field: PlanField, plan: Plan, simulated: bool) -> bool:
    if plan.characterise:
        return bool(field.entries) or field.for_characterisation
    return not field.entries and (field.for_calibration or not plan.calibrate_only)


def _value_of(plan: Plan, dotted_key: str) -> Any:
    return reduce(getattr, dotted_key.split("."), plan)
