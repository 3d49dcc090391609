"""The sound cell's manual controls."""

from concurrent.futures import Future

from PySide6.QtCore import QTimer

from ....acquisition.sound.manual import SoundManual, driven_parts
from ....analysis.errors import InputError
from ....config.rig import Rig
from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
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
        super().__init__(
            workbench, PlainLabel("Burst"), self.cycles, self.amplitude, on, off, self.state, None
        )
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


class PumpControl(ManualControl):
    """For a syringe pump. It cannot be used with any other."""

    def __init__(self, workbench: Workbench) -> None:
        self.target = NumberField("Pressure to hold", "MPa", width=50)
        hold = button("Hold", lambda: workbench.command(self._hold), tip="Pump to it, and stay there")
        stop = button(
            "Stop",
            lambda: workbench.command(lambda manual: manual.set_pressure(None)),
            tip="Stop the pump. The pressure stays.",
        )
        self.state = StateLabel(lambda: on_or_off(m.pump_on if (m := _manual_of(workbench)) else None))
        super().__init__(workbench, PlainLabel("Pump"), self.target, hold, stop, self.state, None)
        self.target.entered.connect(hold.click)

    def _follow(self) -> None:
        self.setEnabled(self.workbench.manual is not None and "pump" in driven_parts(self.workbench.rig))

    def _hold(self, manual: SoundManual) -> Future[None]:
        return manual.set_pressure(self.target.value())


class ValveControl(ManualControl):
    """It moves a driven valve, or says how a hand valve stands. It shows what the rig's thread has taken."""

    def __init__(self, workbench: Workbench) -> None:
        self.state = Choice(
            "Low-range valve", {words: words for words in (NOT_KNOWN, "open", "closed")}, letters=8
        )
        super().__init__(workbench, PlainLabel("Low-range valve"), self.state, None)
        self.state.activated.connect(self._declare)
        timer = QTimer(self, interval=_REFRESH_MS)
        timer.timeout.connect(self._refresh)
        timer.start()

    def _declare(self) -> None:
        is_open = {"open": True, "closed": False}.get(self.state.currentData())
        self.workbench.command(lambda manual: manual.set_valve(is_open))

    def _refresh(self) -> None:
        if not self.state.view().isVisible():
            verb = (
                "Open or close it." if "valve" in driven_parts(self.workbench.rig) else "Say how it stands."
            )
            self.state.setToolTip(f"{verb} While it is open, the finer transducer is used within its range.")
            manual = _manual_of(self.workbench)
            self.state.choose(valve_state(manual.valve_open if manual else None))
