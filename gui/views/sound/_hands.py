"""The simulated cell's pump, vent and valve."""

from ....drivers.operator import Action, Request
from ...jobs.workbench import Workbench
from ...widgets.basic import Label, button
from ...widgets.fields import NumberField
from ..live.hands_bar import HandsBar


class SoundHands(HandsBar):
    def __init__(self, workbench: Workbench) -> None:
        self.pressure = NumberField("Pressure to pump to", "MPa", limits=(0.1, 100), width=50)
        super().__init__(
            workbench,
            self.pressure,
            button("Pump", self._pump),
            button("Vent", lambda: self._work("vent")),
            Label("  Low-range valve"),
            button("Open", lambda: self._work("open_valve")),
            button("Close", lambda: self._work("close_valve")),
        )
        self.pressure.entered.connect(self._pump)

    def _pump(self) -> None:
        self.do(lambda: Request("set_pressure", "", value=self.pressure.value()))

    def _work(self, action: Action) -> None:
        self.do(lambda: Request(action, ""))
