"""The sound cell's manual controls."""

from concurrent.futures import Future

from PySide6.QtWidgets import QCheckBox

from ....acquisition.sound.manual import SoundManual
from ....analysis.errors import InputError
from ....config.rig import Rig
from ...jobs.workbench import Workbench
from ...widgets.basic import Label, button
from ...widgets.fields import NumberField
from ..live.controls import ManualControl


class BurstControl(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.cycles = NumberField("Cycles", "cycles", limits=(1, 30), width=38)
        self.amplitude = NumberField("Amplitude", "Vpp", limits=(0.001, 20), width=44)
        on = button("On", lambda: workbench.command(self._on))
        off = button("Off", lambda: workbench.command(lambda manual: manual.set_burst(False)))
        super().__init__(workbench, Label("Burst"), self.cycles, self.amplitude, on, off, None)
        for field in (self.cycles, self.amplitude):
            field.entered.connect(on.click)
        workbench.job_started.connect(self._reset)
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

    def _on(self, manual: SoundManual) -> Future[None]:
        cycles = self.cycles.value()
        if not cycles.is_integer():
            raise InputError("Cycles: a whole number is needed.")
        return manual.set_burst(True, int(cycles), self.amplitude.value())


class ValveControl(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.is_open = QCheckBox("The low-range valve is open")
        self.is_open.setToolTip("While this is ticked, the finer transducer is used within its range.")
        super().__init__(workbench, self.is_open, None)
        self.is_open.clicked.connect(self._declare)
        workbench.job_started.connect(self._reset)

    def _declare(self) -> None:
        self.workbench.command(lambda manual: manual.set_valve(self.is_open.isChecked()))

    def _reset(self) -> None:
        self.is_open.setChecked(False)
