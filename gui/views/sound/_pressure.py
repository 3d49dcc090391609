"""The gauge for the person at the pump."""

from collections.abc import Mapping
from contextlib import suppress

from PySide6.QtCore import Qt

from ....acquisition.events import Event, PromptOpened, StepStarted
from ....analysis.errors import InputError
from ....analysis.number_lists import parse_number
from ...jobs.workbench import Workbench
from ...widgets.basic import Card, PlainLabel
from ...widgets.fields import NumberField
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import column, row
from ..live.controls import ManualControl
from ..live.gauge import GaugeScale, NeedleGauge, scale_around
from ._controls import PumpControl

_USUAL_BAND_MPA = 0.1


class PressureCard(Card):
    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench = workbench
        self._target: tuple[float, float] | None = None
        self._values: Mapping[str, float] = {}
        self.gauge = NeedleGauge("Pressure in the cell", self._scale())
        self.value = FittedLabel("", "stale", grows=True)
        self.value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.advice = FittedLabel("", "muted")
        self.wanted = NumberField("Target pressure", "MPa", width=50)
        self.target_control = ManualControl(workbench, PlainLabel("Target"), self.wanted)
        self.pump = PumpControl(workbench)
        words = column(FittedLabel("Pressure, absolute / MPa", "heading"), self.advice, spacing=0)
        heading = row(words, self.target_control, self.value)
        heading.setStretch(0, 4)
        heading.setStretch(heading.count() - 1, 3)
        self.body.setSpacing(2)
        self.body.addLayout(heading, 1)
        self.body.addWidget(self.gauge, 2)
        self.body.addWidget(self.pump)
        self.wanted.changed.connect(self._take_typed_target)

    def set_target(self, target_MPa: float | None, band_MPa: float | None = None) -> None:
        self._target = None if target_MPa is None else (target_MPa, band_MPa or _USUAL_BAND_MPA)
        self.gauge.scale = self._scale()
        self.show_values(self._values)

    def show_values(self, values: Mapping[str, float]) -> None:
        # The low range transducer may be shut off by its valve, so the high-range one is shown.
        self._values, pressure_MPa = values, values.get("pressure_high_MPa")
        held_MPa = values.get("pump_target_MPa")
        if self.pump.isVisible() and held_MPa != (self._target and self._target[0]):
            self.set_target(held_MPa)
        self.gauge.show_value(pressure_MPa)
        if pressure_MPa is None:
            self.value.show_text("—", "stale")
            self.advice.show_text("No reading." if values else "", "caution")
            return
        self.value.show_text(f"{pressure_MPa:.2f} MPa", "readout")
        is_on_target = self._target is None or self.gauge.scale.within(pressure_MPa)
        if is_on_target and "pump_mL" in values:
            self.advice.show_text(f"{values['pump_mL']:.1f} mL in the syringe.", "muted")
        elif self._target is None:
            self.advice.show_text(f"The limit is {self._limit_MPa():g} MPa.", "muted")
        elif is_on_target:
            self.advice.show_text(f"Within {self._band()}.", "muted")
        else:
            verb = "Too low" if pressure_MPa < self._target[0] else "Too high"
            self.advice.show_text(f"{verb} for {self._band()}.", "caution")

    def _band(self) -> str:
        return "{:g} to {:g} MPa".format(*self.gauge.scale.band or ())

    def _limit_MPa(self) -> float:
        return self._workbench.rig.limits.max_pressure_MPa if self._workbench.rig else 50.0

    def _scale(self) -> GaugeScale:
        limit = self._limit_MPa()
        if self._target is None:
            return GaugeScale(
                lambda value: value / (1.1 * limit), [limit * n / 5 for n in range(6)], limit=limit
            )
        target, band = self._target
        ticks = [round(target + band * steps, 6) for steps in (-100, -30, -10, -3, 0, 3, 10, 30, 100)]
        return scale_around(target, band, 200 * band, [tick for tick in ticks if tick >= 0], limit)

    def take_planned_target(self, event: Event) -> None:
        plan = self._workbench.plan
        match event:
            case StepStarted(step=step) if plan:
                pumped = plan.cell == "pumped" or step.action == "seal"
                self.set_target(step.pressure_MPa if pumped else None, plan.settling.pressure_band_MPa)
            case PromptOpened(request=request) if request.action == "set_pressure":
                self.set_target(request.value, request.tolerance)
            case PromptOpened(request=request) if request.action == "vent":
                self.set_target(None)

    def _take_typed_target(self) -> None:
        target_MPa = None
        with suppress(InputError):
            target_MPa = parse_number(self.wanted.edit.text())
        self.set_target(target_MPa)
