"""The pump and the low-range transducer's valve, with the state that they were last put in."""

from ...drivers.bench import Bench
from ...drivers.roles import Pump, Valve
from ._stroke import is_driven


class PressureSystem:
    """Nobody is asked for what would change nothing. None means that the state is not known."""

    def __init__(self, bench: Bench) -> None:
        self._pump, self._valve = bench.role("pump", Pump), bench.role("valve", Valve)
        self.valve_is_driven = is_driven(bench.rig, "valve")
        self.vented: bool | None = None
        self._valve_open: bool | None = None
        self.is_isolated = False
        """Whether a step in pressure has shown the valve to be shut. Only a syringe pump makes use of it."""
        self.must_be_ambient = False
        """From the moment that venting is confirmed, until the cell is next pumped."""

    @property
    def valve_open(self) -> bool | None:
        return self._valve_open

    @valve_open.setter
    def valve_open(self, is_open: bool | None) -> None:
        self.is_isolated = self.is_isolated and is_open is False
        self._valve_open = is_open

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
        # A power cut or a person may have moved a driven valve.
        if self.valve_open is None or self.valve_is_driven:
            self._valve.set_open(is_open)
            self.valve_open = is_open
