"""The simulated cell's pump, vent and valve."""

from ....acquisition.events import Event, PromptOpened
from ....drivers.operator import Action, Request
from ...jobs.workbench import Workbench
from ...widgets.basic import PlainLabel, button
from ...widgets.fields import NumberField
from ..live.controls import StateLabel
from ..live.hands_bar import HandsBar
from ._controls import valve_state


class SoundHands(HandsBar):
    def __init__(self, workbench: Workbench) -> None:
        self.pressure = NumberField("Pressure to pump to", "MPa", limits=(0.1, 100), width=50)
        self._is_open: bool | None = None
        self.valve = StateLabel(lambda: valve_state(self._is_open))
        self._close_vent = button("Close vent", self._close_cell, tip="It also fills the syringe.")
        pump = (self.pressure, button("Pump", self._pump))
        valve = (
            PlainLabel("  Low-range valve"),
            button("Open", lambda: self._turn_valve(True)),
            button("Close", lambda: self._turn_valve(False)),
            self.valve,
        )
        self._parts = {"pump": pump, "valve": valve}
        super().__init__(
            workbench, *pump, button("Vent", lambda: self._work("vent")), self._close_vent, *valve
        )
        self.pressure.entered.connect(self._pump)
        workbench.job_started.connect(self._forget_valve)
        workbench.event_received.connect(self._note)

    def leave_out(self, driven: set[str]) -> None:
        for name, widgets in self._parts.items():
            for widget in widgets:
                widget.setVisible(name not in driven)
        self._close_vent.setVisible("pump" in driven)

    def _close_cell(self) -> None:
        cell = self.workbench.rig and self.workbench.rig.cell
        self.do(lambda: Request("close_cell", "", value=cell.syringe.start_mL if cell else None, unit="mL"))

    def _turn_valve(self, is_open: bool) -> None:
        def note(_: object) -> None:
            self._is_open = is_open
            self.workbench.command(lambda manual: manual.set_valve(is_open))

        self.do(lambda: Request("open_valve" if is_open else "close_valve", ""), note)

    def _note(self, event: Event) -> None:
        # The simulated operator may be the one who answers.
        if isinstance(event, PromptOpened) and event.request.action in ("open_valve", "close_valve"):
            self._forget_valve()

    def _forget_valve(self) -> None:
        self._is_open = None

    def _pump(self) -> None:
        self.do(lambda: Request("set_pressure", "", value=self.pressure.value()))

    def _work(self, action: Action) -> None:
        self.do(lambda: Request(action, ""))
