"""The forms that say how photographs and traces are measured."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from ....analysis import InputError
from ....analysis.files.images import GAMMAS
from ...widgets.basic import PlainLabel, ShortLabel, button, menu_button, plain_tip
from ...widgets.fields import Choice, NumberField
from ...widgets.layout import row
from ..analysis.file_dialogs import ENCODINGS, ask_for_raw_files
from ._child_jobs import EchoSettings, EdgeSettings

_POSITIVE = (1e-9, math.inf)
_AS_IN_FILE = {None: "as in the file"}


class SettingsForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)

    def add(self, name: str, *fields: QWidget, tip: str = "") -> None:
        label = PlainLabel(name)
        for part in (label, *fields):
            part.setToolTip(plain_tip(tip))
        self._rows.addRow(label, row(*fields, spacing=0))

    def numbers(
        self, name: str, names: Sequence[str], unit: str, tip: str, limits: Any = (-math.inf, math.inf)
    ) -> list[NumberField]:
        fields = [
            NumberField(each, unit if each == names[-1] else "", limits=limits, width=66) for each in names
        ]
        for field in fields:
            field.edit.editingFinished.connect(self.changed)
        self.add(name, *fields, tip=tip)
        return fields

    def choice(self, name: str, options: Mapping[Any, str], tip: str = "") -> Choice:
        self.add(name, field := Choice(name, options), tip=tip)
        field.activated.connect(self.changed)
        return field

    def put(self, fields: Sequence[NumberField], values: Sequence[float] | None) -> None:
        """None empties the fields."""
        for field, value in zip(fields, values or [None] * len(fields), strict=True):
            field.set_value(value)
        self.changed.emit()


def show_found(fields: Sequence[NumberField], values: Sequence[float] | None) -> None:
    """An empty field shows in grey what was found automatically."""
    for place, field in enumerate(fields):
        field.edit.setPlaceholderText(f"{values[place]:.5g}" if values else "auto")


def _together(fields: Sequence[NumberField]) -> Any:
    """None if all are empty. Otherwise an empty one takes the number that it shows in grey."""
    if all(field.optional() is None for field in fields):
        return None
    for field in fields:
        if field.optional() is None and field.edit.placeholderText() != "auto":
            field.edit.setText(field.edit.placeholderText())
    return tuple(field.value() for field in fields)


class EdgeForm(SettingsForm):
    def __init__(self) -> None:
        super().__init__()
        self._dark: Path | None = None
        tip = "The part of the picture that is measured. Drag its corners, or type."
        across = self.numbers("Region, x", ("Region's left", "Region's right"), "px", tip, (0, 1e6))
        down = self.numbers("Region, y", ("Region's top", "Region's bottom"), "px", tip, (0, 1e6))
        self.region = across[0], down[0], across[1], down[1]
        self.crosshair = self.numbers(
            "Crosshair, x, y", ("Crosshair's x", "Crosshair's y"), "px", "The edge's offset counts from here."
        )
        self.add("", button("Find both again", self._find_again))
        tip = "Undone first. About 2.2 for a photograph, and 1 for a linear camera."
        (self._gamma,) = self.numbers("Gamma", ("Gamma",), "", tip, GAMMAS)
        self._gamma.set_value(1)
        (self._saturation,) = self.numbers(
            "Saturation", ("Saturation",), "counts", "Where the camera clips.", _POSITIVE
        )
        self._method = self.choice(
            "Method",
            {"model": "model of the edge", "paper": "smoothed derivative"},
            "See the manual's “Edge”.",
        )
        self._dark_name = ShortLabel("none", "muted")
        self._dark_name.setMinimumWidth(70)
        sources = {
            "A file…": lambda: ask_for_raw_files(self, self._dark, lambda paths: self._use_dark(paths[0])),
            "None": lambda: self._use_dark(None),
        }
        self.add("Dark frame", self._dark_name, menu_button("Choose", sources), tip="It is subtracted.")
        show_found((*self.region, *self.crosshair, self._saturation), None)

    def settings(self) -> EdgeSettings:
        region = _together(self.region)
        if region and not all(float(side).is_integer() for side in region):
            raise InputError("The region must be in whole pixels.")
        return EdgeSettings(
            region and tuple(map(int, region)),  # type: ignore[arg-type]
            _together(self.crosshair),
            self._gamma.value(),
            self._saturation.optional(),
            self._dark,
            self._method.currentData(),
        )

    def _find_again(self) -> None:
        self.put((*self.region, *self.crosshair), None)

    def _use_dark(self, path: Path | None) -> None:
        self._dark = path
        self._dark_name.setText(path.name if path else "none")
        self.changed.emit()


class EchoForm(SettingsForm):
    def __init__(self) -> None:
        super().__init__()
        tip = "To the near and to the far reflector. They find the pair of echoes, and give the speed."
        self._distances = self.numbers("Distances", ("Near distance", "Far distance"), "mm", tip, _POSITIVE)
        tip = "Its start and its end. Drag the shaded gate, or type."
        near = self.numbers("Near gate", ("Near gate's start", "Near gate's end"), "µs", tip)
        self.gates = *near, *self.numbers("Far gate", ("Far gate's start", "Far gate's end"), "µs", tip)
        self.add("", button("Find gates", lambda: self.put(self.gates, None)))
        polarities = {"upright": "upright", "inverted": "inverted", "auto": "as each trace shows"}
        self._polarity = self.choice("Polarity", polarities, "Of the far echo, against the near one.")
        self._method = self.choice("Method", {"spectrum": "cross-spectrum", "peak": "peak to peak"})
        self._average = QCheckBox("Average all traces")
        self._average.clicked.connect(self.changed)
        self.add("", self._average, tip="Time their mean, with the trigger's jitter taken out.")
        self._channel = QLineEdit(placeholderText="the first")
        self._channel.setAccessibleName("Channel")
        self._channel.editingFinished.connect(self.changed)
        self.add("Channel", self._channel, tip="By name or number.")
        (self._interval,) = self.numbers(
            "Sample interval", ("Sample interval",), "ns", "For a trace without a time axis.", _POSITIVE
        )
        (self._start,) = self.numbers("First sample", ("First sample",), "µs", "Its time after the burst.")
        self._decimal = self.choice("Decimal mark", _AS_IN_FILE | {"point": "point", "comma": "comma"})
        self._encoding = self.choice("Encoding", _AS_IN_FILE | {name: name for name in ENCODINGS})
        show_found((*self.gates, self._interval, self._start), None)

    def settings(self) -> EchoSettings:
        near_mm, far_mm = (field.optional() for field in self._distances)
        interval_ns = self._interval.optional()
        return EchoSettings(
            near_mm,
            far_mm,
            _together(self.gates),
            self._polarity.currentData(),
            self._method.currentData(),
            self._channel.text().strip() or None,
            interval_ns and interval_ns / 1e9,
            self._start.optional(),
            self._decimal.currentData(),
            self._encoding.currentData(),
            self._average.isChecked(),
        )
