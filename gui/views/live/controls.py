"""The manual controls. They stand both in the Rig view and beside the live views."""

from concurrent.futures import Future

from PySide6.QtWidgets import QCheckBox, QWidget

from ....acquisition.run.manual import Manual
from ....analysis.errors import InputError
from ....config.plan import ZERO_C_K
from ....config.rig import Rig
from ...jobs.workbench import Workbench
from ...widgets.basic import Label, button
from ...widgets.fields import NumberField
from ...widgets.layout import row

__all__: list[str] = []


class ManualControl(QWidget):
    """Usable only while the rig is worked by hand."""

    def __init__(self, workbench: Workbench, *parts: QWidget | None) -> None:
        super().__init__()
        self.workbench = workbench
        self.setLayout(row(*parts, spacing=6))
        workbench.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self.setEnabled(self.workbench.manual is not None)


class SetPoint(ManualControl):
    def __init__(self, workbench: Workbench, *, celsius: bool) -> None:
        self._zero_K = ZERO_C_K if celsius else 0.0
        self.field = NumberField("Set point", "°C" if celsius else "K", width=54)
        off = button("Off", lambda: workbench.command(lambda manual: manual.set_temperature(None)))
        super().__init__(workbench, Label("Set point"), self.field, button("Set", self._set), off, None)
        self.field.entered.connect(self._set)

    def _set(self) -> None:
        if rig := self.workbench.rig:
            limits = rig.limits
            self.field.limits = (
                limits.min_temperature_K - self._zero_K,
                limits.max_temperature_K - self._zero_K,
            )
        self.workbench.command(lambda manual: manual.set_temperature(self.field.value() + self._zero_K))


class Wavelength(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.field = NumberField("Wavelength", "nm", width=60)
        super().__init__(workbench, Label("Wavelength"), self.field, button("Set", self._set), None)
        self.field.entered.connect(self._set)

    def _set(self) -> None:
        self.workbench.command(lambda manual: manual.set_wavelength(self.field.value()))


class Exposure(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.field = NumberField("Exposure", "ms", limits=(0.001, 60_000), width=60)
        self.field.edit.setPlaceholderText("auto")
        auto = button("Auto", self._auto, tip="Let the exposure follow the light")
        super().__init__(workbench, Label("Exposure"), self.field, button("Hold", self._set), auto, None)
        self.field.entered.connect(self._set)
        workbench.began.connect(self.field.edit.clear)

    def _set(self) -> None:
        self.workbench.command(lambda manual: manual.set_exposure(self.field.value() / 1000))

    def _auto(self) -> None:
        self.field.set_value(None)
        self.workbench.command(lambda manual: manual.set_exposure(None))


class Burst(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.cycles = NumberField("Cycles", "cycles", limits=(1, 30), width=38)
        self.amplitude = NumberField("Amplitude", "Vpp", limits=(0.001, 20), width=44)
        on = button("On", lambda: workbench.command(self._on))
        off = button("Off", lambda: workbench.command(lambda manual: manual.set_burst(False)))
        super().__init__(workbench, Label("Burst"), self.cycles, self.amplitude, on, off, None)
        for field in (self.cycles, self.amplitude):
            field.entered.connect(on.click)
        workbench.began.connect(self._reset)
        workbench.changed.connect(self._fill)
        self._rig: Rig | None = None
        self._fill()

    def _reset(self) -> None:
        self._rig = None

    def _fill(self) -> None:
        rig = self.workbench.rig
        if rig and rig.cell and rig is not self._rig:
            self._rig = rig
            self.cycles.set_value(rig.cell.cycles)
            self.amplitude.set_value(rig.cell.amplitude_Vpp)

    def _on(self, manual: Manual) -> Future[None]:
        cycles = self.cycles.value()
        if not cycles.is_integer():
            raise InputError("Cycles: a whole number is needed.")
        return manual.set_burst(True, int(cycles), self.amplitude.value())


class Valve(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.is_open = QCheckBox("The low-range valve is open")
        self.is_open.setToolTip("While this is ticked, the finer transducer is used within its range.")
        super().__init__(workbench, self.is_open, None)
        self.is_open.clicked.connect(self._tell)
        workbench.began.connect(self._reset)

    def _tell(self) -> None:
        self.workbench.command(lambda manual: manual.set_valve(self.is_open.isChecked()))

    def _reset(self) -> None:
        self.is_open.setChecked(False)
