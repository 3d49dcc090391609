"""The sound cell's manual controls."""

from concurrent.futures import Future

from PySide6.QtCore import QTimer

from ....acquisition.sound.manual import SoundManual
from ....analysis.errors import InputError
from ....config.rig import Rig
from ...jobs.workbench import Workbench
from ...widgets.basic import Label, button
from ...widgets.fields import Choice, NumberField
from ..live.controls import NOT_KNOWN, ManualControl, StateLabel, on_or_off

_REFRESH_MS = 200


def valve_state(is_open: bool | None) -> str:
    return NOT_KNOWN if is_open is None else "open" if is_open else "closed"


def _manual_of(workbench: Workbench) -> SoundManual | None:
    return workbench.manual if isinstance(workbench.manual, SoundManual) else None


class BurstControl(ManualControl):
    def __init__(self, workbench: Workbench) -> None:
        self.cycles = NumberField("Cycles", "cycles", limits=(1, 30), width=38)
        self.amplitude = NumberField("Amplitude", "Vpp", limits=(0.001, 20), width=44)
        on = button("On", lambda: workbench.command(self._on))
        off = button("Off", lambda: workbench.command(lambda manual: manual.set_burst(False)))
        self.state = StateLabel(self._state)
        super().__init__(workbench, Label("Burst"), self.cycles, self.amplitude, on, off, self.state, None)
        for field in (self.cycles, self.amplitude):
            field.entered.connect(on.click)
        workbench.job_started.connect(self._reset)
        workbench.changed.connect(self._fill)
        self._rig: Rig | None = None
        self._fill()

    def _state(self) -> str:
        if self.workbench.mode == "watch":
            # All outputs were switched off together.
            return on_or_off(self.workbench.is_regulating)
        return on_or_off(manual.burst_on if (manual := _manual_of(self.workbench)) else None)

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
    """The person says how the valve stands. The list always shows what the rig's thread has taken."""

    def __init__(self, workbench: Workbench) -> None:
        self.state = Choice(
            "Low-range valve", {words: words for words in (NOT_KNOWN, "open", "closed")}, letters=8
        )
        self.state.setToolTip(
            "Say how it stands. While it is open, the finer transducer is used within its range."
        )
        super().__init__(workbench, Label("Low-range valve"), self.state, None)
        self.state.activated.connect(self._declare)
        timer = QTimer(self, interval=_REFRESH_MS)
        timer.timeout.connect(self._refresh)
        timer.start()

    def _declare(self) -> None:
        is_open = {"open": True, "closed": False}.get(self.state.currentData())
        self.workbench.command(lambda manual: manual.set_valve(is_open))

    def _refresh(self) -> None:
        if not self.state.view().isVisible():
            manual = _manual_of(self.workbench)
            self.state.choose(valve_state(manual.valve_open if manual else None))
