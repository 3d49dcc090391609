"""The refractometer's manual controls."""

from ....acquisition.refractometer.manual import RefractometerManual
from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
from ...widgets.fields import NumberField
from ..live.controls import NOT_KNOWN, ManualControl, StateLabel


class WavelengthControl(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.field = NumberField("Wavelength", "nm", width=60)
        super().__init__(workbench, PlainLabel("Wavelength"), self.field, button("Set", self._set), None)
        self.field.entered.connect(self._set)

    def _set(self) -> None:
        self.workbench.command(lambda manual: manual.set_wavelength(self.field.value()))


class ExposureControl(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.field = NumberField("Exposure", "ms", limits=(0.001, 60_000), width=60)
        self.field.edit.setPlaceholderText("auto")
        auto = button("Auto", self._auto, tip="Let the exposure follow the light")
        self.state = StateLabel(self._state)
        super().__init__(
            workbench, PlainLabel("Exposure"), self.field, button("Hold", self._set), auto, self.state, None
        )
        self.field.entered.connect(self._set)
        workbench.job_started.connect(self.field.edit.clear)

    def _set(self) -> None:
        self.workbench.command(lambda manual: manual.set_exposure(self.field.value() / 1000))

    def _state(self) -> str:
        if not isinstance(manual := self.workbench.manual, RefractometerManual):
            return NOT_KNOWN
        return "held" if manual.exposure_is_held else "auto"

    def _auto(self) -> None:
        self.field.set_value(None)
        self.workbench.command(lambda manual: manual.set_exposure(None))


class KnobControl(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.field = NumberField("Reading to turn to", limits=(1, 2), width=66)
        tip = "Type the present scale reading first. The motor is rough: read the scale again afterwards"
        self.turn = button("Turn", self._turn, tip=tip)
        super().__init__(workbench, PlainLabel("Motor to"), self.field, self.turn, None)
        self.field.entered.connect(self._turn)

    def _turn(self) -> None:
        self.workbench.command(lambda manual: manual.turn_knob(self.field.value()))
