"""The pump, valve and knob that a person works. Each call asks the operator.

A rig uses them unless its file names another driver under `[instruments.pump]`, `[instruments.valve]` or
`[instruments.knob]`.

Evidence: they need no device.
"""

from typing import ClassVar

from ..driver import Driver, DriverSettings, SettingsT
from ..operator import FROM_BELOW, Request

__all__: list[str] = []

AMBIENT_MPA = 0.1


class HandDriver(Driver[SettingsT]):
    """The base of every instrument that a person operates."""

    settings_model: ClassVar[type[DriverSettings]] = DriverSettings
    by_hand = True

    def open(self) -> None:
        self.identity = self.title

    def close(self) -> None:
        """There is nothing to release."""

    def status(self) -> str:
        return "worked by the operator"


class HandPump(HandDriver[DriverSettings]):
    title = "Pump worked by hand"

    def pump_to(self, pressure_MPa: float, tolerance_MPa: float) -> None:
        text = f"Close the vent and pump to {pressure_MPa:g} MPa, within {tolerance_MPa:.2g} MPa."
        self.context.operator.ask(Request("set_pressure", text, "", pressure_MPa, tolerance_MPa, "MPa"))

    def vent(self) -> None:
        text = "Release the pressure and leave the cell open to the air."
        self.context.operator.ask(Request("vent", text, value=AMBIENT_MPA, unit="MPa"))


class HandValve(HandDriver[DriverSettings]):
    title = "Valve worked by hand"

    def set_open(self, is_open: bool) -> None:
        text = f"{'Open' if is_open else 'Close'} the valve of the low-range transducer."
        self.context.operator.ask(Request("open_valve" if is_open else "close_valve", text))


class HandKnob(HandDriver[DriverSettings]):
    title = "Knob turned by hand"

    def turn_to(self, reading: float) -> None:
        text = f"Turn the knob up from lower readings until the scale stands exactly on {reading:.4f}."
        self.context.operator.ask(Request("set_scale", text, FROM_BELOW, reading))
