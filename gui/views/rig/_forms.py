"""The rig's limits, probes and uncertainties as forms. They change the file's text, key by key."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from ....acquisition.kind import PlanField, kind_of
from ....config.errors import ConfigError
from ....config.key_labels import CHOICES, describe_key
from ....config.rig import Limits, Rig, Supervision, Uncertainty
from ....config.rig_keys import Term, probe_quantity
from ....drivers.registry import driver_class
from ...remedies import title_of
from ...widgets.basic import PlainLabel, Sentence, button, plain_tip
from ...widgets.entry_list import EntryList
from ...widgets.fields import Choice, NumberField
from ...widgets.key_form import Binding, KeyForm
from ...widgets.layout import row
from ...widgets.theme import set_look

_PROBE_OF_LIMIT = {
    "max_pressure_MPa": "pressure",
    "max_humidity_percent": "humidity",
    "max_vacuum_Pa": "vacuum",
    "nitrogen_band_K": "nitrogen",
}
_SUPERVISION = ("max_above_target_K", "max_trim_K", "period_s", "watchdog_s", "lost_s")
_SHARED_BY = {"run": "all points of a run", "series": "one series", "point": "one point"}


class RigForm(KeyForm):
    """An empty field stands for the key's default, which it shows in grey."""

    def show_rig(self, rig: Rig) -> None:
        self.fields, self._bindings, self._values = {}, {}, {}
        while self._form.rowCount():
            taken = self._form.takeRow(0)
            for widget in filter(
                None, (item and item.widget() for item in (taken.labelItem, taken.fieldItem))
            ):
                # Not at once: the widget may be the one whose signal has led here.
                widget.hide()
                widget.deleteLater()
        self._build(rig)
        self._fill(self._values.get)

    def _build(self, rig: Rig) -> None:
        raise NotImplementedError

    def _add_note(self, text: str) -> None:
        self._form.addRow(Sentence(text, "muted"))

    def _add_keys(
        self, table: str, model: type[BaseModel], names: Iterable[str], stated: Mapping[str, Any]
    ) -> None:
        for name in names:
            key, info, (label, unit, hint) = f"{table}.{name}", model.model_fields[name], describe_key(name)
            self._values[key] = stated.get(name)
            if options := _options(info.annotation):
                unset = {None: "automatic"} if info.default is None else {}
                field = self._choice(
                    key, label, unset | {each: CHOICES.get(each, f"{each}") for each in options}
                )
                self._values[key] = stated.get(name, None if info.is_required() else info.default)
            elif info.annotation is bool:
                field, label = self._tick(key, label), ""
                self._values[key] = stated.get(name, info.default is True)
            elif info.annotation is str:
                field = self._text(key, label)
            else:
                field = self._optional_number(key, label, unit, info)
            field.setToolTip(plain_tip(hint))
            self._add_row(label, field)

    def _optional_number(self, key: str, label: str, unit: str, info: FieldInfo) -> NumberField:
        field = self._number(key, label, unit, 96, needed=info.is_required())
        if not info.is_required():
            field.show_default(info.default)
            field.edit.editingFinished.connect(partial(self._remove_if_empty, key, field))
        return field

    def _changed(self, key: str, *_: object) -> None:
        field = self.fields.get(key)
        # The key and its comment stay in the file while a new number is being typed.
        if isinstance(field, NumberField) and field.edit.placeholderText() and not field.edit.text().strip():
            return
        super()._changed(key)

    def _remove_if_empty(self, key: str, field: NumberField) -> None:
        if self.fields.get(key) is field and not field.edit.text().strip():
            super()._changed(key)


class LimitsForm(RigForm):
    def _build(self, rig: Rig) -> None:
        present = {*rig.probes, *map(probe_quantity, rig.probes), None}
        names = [name for name in Limits.model_fields if _PROBE_OF_LIMIT.get(name) in present]
        self._add_note(
            "Outside its limits the rig is switched off. This does not replace a hardware cut-out."
        )
        self._add_keys("limits", Limits, names, rig.limits.model_dump(exclude_unset=True))
        self._add_keys(
            "supervision", Supervision, _SUPERVISION, rig.supervision.model_dump(exclude_unset=True)
        )


class UncertaintyForm(RigForm):
    def _build(self, rig: Rig) -> None:
        kind, stated = kind_of(rig), rig.uncertainty.model_dump(exclude_unset=True)
        self._add_note(
            "Standard uncertainties u: a certificate's U, divided by its k. Grey values are defaults."
        )
        self._add_keys("uncertainty", Uncertainty, ("temperature_K", *kind.uncertainty_keys), stated)
        subjects = {"result": kind.result.label.axis_title, "result_percent": "The result, in per cent"}
        subjects |= {column.name: column.label.axis_title for column in kind.conditions}
        columns = (
            PlanField("name", "Source"),
            PlanField("u", "u"),
            PlanField("of", "Of", choices=subjects),
            PlanField("shared_by", "The same in", choices=_SHARED_BY),
        )
        terms, label = EntryList(columns, Term), "Sources of your own"
        self._bind("uncertainty.terms", terms, terms.changed, Binding(label, terms.values, terms.show_values))
        self._values["uncertainty.terms"] = rig.uncertainty.terms
        self._form.addRow(PlainLabel(label, "heading"))
        self._form.addRow(terms)


class ProbesForm(RigForm):
    restructured = Signal(object)
    """Keys with their new values, after which the form has other rows."""

    def _build(self, rig: Rig) -> None:
        self._rig, self._sensors = rig, {}
        self._add_note("Take each probe's values from its certificate. Nothing can notice a wrong one.")
        needed = ("sample", *kind_of(rig).rig_keys._needed_probes(rig))
        for probe, name in rig.probes.items():
            table, stated = f"instruments.{name}.probes.{probe}", rig.instruments[name].probes[probe]
            remove = button("Remove", partial(self.restructured.emit, {table: None}), "quiet")
            remove.setEnabled(probe not in needed)
            heading = row(
                PlainLabel(title_of(probe), "heading"),
                PlainLabel(f"on: {title_of(name)}", "muted"),
                None,
                remove,
            )
            self._add_wide(heading)
            if model := _probe_model(rig, name):
                self._add_keys(table, model, _keys_in_use(model, probe, stated), stated)
                self._sensors[f"{table}.sensor"] = (table, model)
        readers = {name: title_of(name) for name in rig.instruments if _probe_model(rig, name)}
        self.new_name, self.reader = QLineEdit(placeholderText="such as chamber"), Choice("Read by", readers)
        self.new_name.setAccessibleName("Name of a new probe")
        self.new_name.returnPressed.connect(self._add_probe)
        self._form.addRow(PlainLabel("Another probe", "heading"))
        self._add_wide(
            row(self.new_name, PlainLabel("on"), self.reader, button("Add probe", self._add_probe))
        )

    @property
    def labels(self) -> dict[str, str]:
        return {key: f"{title_of(key.split('.')[-2])}, {label}" for key, label in super().labels.items()}

    def _changed(self, key: str, *_: object) -> None:
        if key not in self._sensors or self._filling:
            super()._changed(key)
            return
        # One sensor's coefficients mean something else for another.
        table, model = self._sensors[key]
        dropped = {f"{table}.{name}": None for name in model.model_fields if name != "channel"}
        self.restructured.emit(dropped | {key: self.fields[key].currentData()})

    def _add_probe(self) -> None:
        name = "_".join(self.new_name.text().lower().split())
        if name.isidentifier() and name not in self._rig.probes and self.reader.count():
            self.restructured.emit({f"instruments.{self.reader.currentData()}.probes.{name}": {}})
        else:
            set_look(self.new_name, "invalid")
            self.new_name.clear()
            self.new_name.setPlaceholderText("a new name, in letters")


def _options(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(option for part in get_args(annotation) for option in _options(part))


def _probe_model(rig: Rig, instrument: str) -> type[BaseModel] | None:
    with suppress(ConfigError, KeyError, IndexError):
        keys = driver_class(rig.instruments[instrument].driver).settings_model.model_fields
        model = get_args(keys["probes"].annotation)[-1]
        return model if isinstance(model, type) and issubclass(model, BaseModel) else None
    return None


def _keys_in_use(model: type[BaseModel], probe: str, stated: Mapping[str, Any]) -> list[str]:
    of_sensor = getattr(model, "keys_of_sensor", None)
    used = of_sensor(probe, stated.get("sensor")) if of_sensor else model.model_fields
    return [name for name in model.model_fields if name in used or name in stated]
