"""Rows of a free series, typed with one hand while the other is at the knob."""

from contextlib import suppress

from ....acquisition.kind import RigKind
from ....acquisition.refractometer.manual import RefractometerManual
from ....analysis.errors import InputError
from ....analysis.number_lists import parse_number
from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
from ...widgets.fields import NumberField
from ...widgets.layout import row
from ..live.series import FreeSeries


class RowEntry(FreeSeries):
    calibrated = "The scale's zero is calibrated on water."

    def __init__(self, workbench: Workbench, kind: RigKind) -> None:
        super().__init__(
            workbench, kind, "Centre the edge from lower readings, type the reading, and press Enter."
        )
        self.light = NumberField("Drum value or wavelength", width=66)
        self.light.setToolTip("A value under 100 is a drum value; from 100 on, it is in nm.")
        self.reading = NumberField("Scale reading", width=72)
        self._light_label = PlainLabel()
        self.row = button("Store row", self._record, "primary")
        self.water = button(
            "Zero on water",
            lambda: self._record(water=True),
            tip="With water on the prism at 589 nm, calibrate the scale for the rows that follow",
        )
        self.body.insertLayout(
            2, row(self._light_label, self.light, None, PlainLabel("Scale reading"), self.reading)
        )
        self.body.insertLayout(3, row(self.water, None, self.row))
        self.light.entered.connect(self._tune)
        self.reading.entered.connect(self._record)
        self.reading.changed.connect(self._offer_reading)

    def prepare(self, *, has_drum: bool) -> None:
        self._light_label.setText("Drum or nm" if has_drum else "Wavelength")
        self.light.set_unit("" if has_drum else "nm")
        self.light.set_value(None)
        self.reading.set_value(None)

    def show_wavelength(self, wavelength_nm: float | None) -> None:
        """An empty field means the present wavelength."""
        self.light.edit.setPlaceholderText(f"{wavelength_nm:.1f}" if wavelength_nm else "")

    def _tune(self) -> None:
        is_empty = not self.light.edit.text().strip()
        if is_empty or self.workbench.command(lambda manual: manual.set_wavelength(self.light.value())):
            self._go_to(self.reading)

    def _record(self, *, water: bool = False) -> None:
        try:
            reading, light = self.reading.value(), self.light.optional()
        except InputError as error:
            self.workbench.refused.emit(str(error))
        else:
            self.store(
                lambda manual: manual.record(reading, light, water=water), lambda: self._go_to(self.light)
            )

    def _offer_reading(self) -> None:
        """The live index follows the typing. An incomplete number is not an error, and gives no index."""
        manual, rig, reading = self.workbench.manual, self.workbench.rig, None
        if isinstance(manual, RefractometerManual) and rig:
            low, high = rig.refractometer.scale_range
            with suppress(InputError):
                reading = parse_number(self.reading.edit.text())
            manual.set_reading(reading if reading and low <= reading <= high else None)

    def _go_to(self, field: NumberField) -> None:
        field.edit.setModified(False)
        field.edit.setFocus()
        field.edit.selectAll()
