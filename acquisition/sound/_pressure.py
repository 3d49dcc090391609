"""The pump and the low-range transducer's valve, with the state that they were last put in."""

from ...drivers.bench import Bench
from ...drivers.roles import Pump, Valve


class PressureSystem:
    """A command that would change nothing is not sent. None means that the state is not known."""

    def __init__(self, bench: Bench) -> None:
        self._pump, self._valve = bench.role("pump", Pump), bench.role("valve", Valve)
        self.vented: bool | None = None
        self.valve_open: bool | None = None
        self.must_be_ambient = False
        """From the moment that venting is confirmed, until the cell is next pumped."""

    def vent(self) -> None:
        if not self.vented:
            self._pump.vent()
            self.vented = self.must_be_ambient = True

    def pump_to(self, pressure_MPa: float, tolerance_MPa: float) -> None:
        self.vented = self.must_be_ambient = False
        self._pump.pump_to(pressure_MPa, tolerance_MPa)

    def set_valve(self, is_open: bool) -> None:
        if self.valve_open != is_open:
            self.valve_open = None
            self._valve.set_open(is_open)
            self.valve_open = is_open
