"""A Julabo CORIO bath under remote control.

Assumed, with no source: reading STATUS clears a command error, an alarm or a warning comes before one, an
unknown query gets no reply, and an alarm ends with its cause and leaves the bath stopped.
"""

import math
from collections.abc import Mapping
from types import MappingProxyType

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.02
_NOISE_K = 0.004
_OTHER_SETPOINT_C = 70.0
_RANGE_C = (-40.0, 200.0)
_WARNING_LIMITS_C = (-30.0, 150.0)
_MANUAL_STATES, _REMOTE_STATES = ("00 MANUAL STOP", "01 MANUAL START"), ("02 REMOTE STOP", "03 REMOTE START")


class JulaboEmulator(LineEmulator):
    terminator = b"\r"
    byte_time_s = 10 / 4800
    is_serial = True
    remote = True
    """The switch on its panel."""
    version = "JULABO CORIO CD - 200F 230V 50Hz Version 2.4.1"
    """Older models give only "V X.xx"."""
    codes: Mapping[str, str] = MappingProxyType({})
    """For a model that numbers its messages differently: an FC cooler has {"03": "04"}, among others."""
    active_setpoint: int | None = 0
    """As chosen at the panel; None on a model with only one."""
    warning = ""
    """Such as "-40 NIVEAU LEVEL WARNUNG". Unlike an alarm, it does not stop the bath."""

    def power_on(self) -> None:
        self.setpoint_C = 20.0
        self.running = False
        self.alarm = ""
        self._command_error = ""
        self._update_world()

    def handle(self, line: bytes) -> None:
        address = self.options.get("address")
        prefix = "" if address is None else f"A{address:03}_"
        text = line.decode("latin-1").strip().upper()
        if text and text.startswith(prefix):
            command, _, value = text.removeprefix(prefix).partition(" ")
            if command.startswith("OUT_"):
                self._command_error = self._set(command, value)
            elif (answer := self._answer(command)) is None:
                self._command_error = "-08 INVALID COMMAND"
            else:
                self.reply(f"{prefix}{answer}\r\n".encode(), _PROCESSING_S)
            self._update_world()

    def _answer(self, query: str) -> str | None:
        match query:
            case "VERSION":
                return self.version
            case "STATUS":
                alarm = "-05 WORKING SENSOR ALARM" if self._bath_C() is None else self.alarm
                error, self._command_error = self._command_error, ""
                self.running = self.running and not alarm
                stopped, started = _REMOTE_STATES if self.remote else _MANUAL_STATES
                message = alarm or self.warning or error or (started if self.running else stopped)
                code, _, words = message.partition(" ")
                return f"{self.codes.get(code, code)} {words}"
            case "IN_MODE_01" if self.active_setpoint is not None:
                return str(self.active_setpoint)
            case "IN_PV_00":
                return self._shown(self._bath_C())
            case "IN_SP_00":
                return self._shown(self.setpoint_C)
            case "IN_MODE_05":
                return str(int(self.running))
        return None

    def _set(self, command: str, value: str) -> str:
        """The error for STATUS; empty if there is none."""
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if command not in ("OUT_SP_00", "OUT_MODE_05") or not math.isfinite(number):
            return "-08 INVALID COMMAND"
        if not self.remote:
            return "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        low, high = (0, 1) if command == "OUT_MODE_05" else _RANGE_C
        if command == "OUT_SP_00" and self.options.get("panel_unit") == "F":
            number = (number - 32) / 1.8
        if not low <= number <= high:
            return "-10 VALUE TOO SMALL" if number < low else "-11 VALUE TOO LARGE"
        if command == "OUT_MODE_05":
            self.running = bool(number) and not self.alarm
            return ""
        self.setpoint_C = number
        within = _WARNING_LIMITS_C[0] <= number <= _WARNING_LIMITS_C[1]
        return "" if within else "-13 WARNING : VALUE EXCEEDS TEMPERATURE LIMITS"

    def _bath_C(self) -> float | None:
        true_K = self.world.liquid_temperature_K(self.name)
        kelvin = self.through_sensor("liquid", true_K + _NOISE_K * self.rng.standard_normal())
        return None if kelvin is None else kelvin - 273.15

    def _shown(self, celsius: float | None) -> str:
        if celsius is None:
            return "---.--"
        return f"{celsius * 1.8 + 32 if self.options.get('panel_unit') == 'F' else celsius:.2f}"

    def _update_world(self) -> None:
        target_C = _OTHER_SETPOINT_C if self.active_setpoint else self.setpoint_C
        self.world.regulate(self.name, target_C + 273.15 if self.running else None, self.power_until_s())
