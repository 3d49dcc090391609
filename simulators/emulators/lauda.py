"""A Lauda PRO bath, from the maker's manuals.

Assumed, with no source: the watchdog takes up to 99 s, STOP clears its alarm, a broken sensor is an error
and reads -200, a fault puts the bath on standby, and a power cut loses the watchdog but not the setpoint.
"""

import math
import re

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.02
_NOISE_K = 0.004
_LIMITS_C = (-30.0, 150.0)
_LONGEST_WATCHDOG_S = 99
_WRITE = re.compile(r"OUT_SP_(00|07|08)_(.*)")
_VALUE = re.compile(r"-?(\d{1,4}(\.\d{0,2})?|\.\d{1,2})")


class LaudaEmulator(LineEmulator):
    terminator = b"\r"
    byte_time_s = 10 / 9600
    is_serial = True
    model = "PRO"
    """A Microcool ("MC") knows VERSION in place of VERSION_R. A Variocool ("VC") outruns its watchdog."""
    has_watchdog = True
    alarm_needs_a_person = False
    restarts = False
    """Whether it goes on running after a power cut."""
    diagnosis = "0000000"
    """Digits of STAT that a test sets."""

    running = False
    setpoint_C = safety_setpoint_C = 20.0

    def power_on(self) -> None:
        self.running = self.running and self.restarts
        self.watchdog_s = 0
        self.watchdog_alarm = False
        self._last_message_s = self.clock.now()
        self._update_world()

    def handle(self, line: bytes) -> None:
        address = self.options.get("address")
        prefix = "" if address is None else f"A{address:03}_"
        command = line.decode("latin-1").strip("\n").replace(" ", "_")
        if not (command and command.startswith(prefix)):
            return
        if 0 < self.watchdog_s < self.clock.now() - self._last_message_s:
            if self.model == "VC":
                self.setpoint_C = self.safety_setpoint_C
            else:
                self.watchdog_alarm = True
        self._last_message_s = self.clock.now()
        self.running = self.running and not self._has_fault()
        answer = self._answer(command.removeprefix(prefix))
        self._update_world()
        self.reply(f"{prefix}{answer}\r\n".encode(), _PROCESSING_S)

    def _answer(self, command: str) -> str:
        if write := _WRITE.fullmatch(command):
            return self._write(write[1], write[2])
        match command:
            case "TYPE":
                return self.model
            case "VERSION" | "VERSION_R" if (command == "VERSION") == (self.model == "MC"):
                return "V1.36"
            case "START":
                self.running = not self._has_fault()
                return "OK"
            case "STOP":
                self.running = False
                self.watchdog_alarm = self.watchdog_alarm and self.alarm_needs_a_person
                return "OK"
            case "IN_MODE_02":
                return "0" if self.running else "1"
            case "STATUS":
                return "-1" if self._has_fault() else "0"
            case "STAT":
                return self._stat()[: 6 if "LOOP" in self.model else 7]
            case "IN_PV_00" | "IN_PV_01":
                true_K = self.world.liquid_temperature_K(self.name)
                kelvin = self.through_sensor("liquid", true_K + _NOISE_K * self.rng.standard_normal())
                return _fixed_point(-200.0 if kelvin is None else kelvin - 273.15)
            case "IN_SP_00":
                return _fixed_point(self.setpoint_C)
            case "IN_SP_04" | "IN_SP_05":
                return _fixed_point(_LIMITS_C[command == "IN_SP_04"])
            case "IN_SP_07":
                return _fixed_point(self.safety_setpoint_C)
            case "IN_SP_08" if self.has_watchdog:
                return _fixed_point(self.watchdog_s)
        return "ERR_3"

    def _write(self, number: str, text: str) -> str:
        if number == "08" and not self.has_watchdog:
            return "ERR_3"
        if not _VALUE.fullmatch(text):
            return "ERR_5"
        low, high = (0, _LONGEST_WATCHDOG_S) if number == "08" else _LIMITS_C
        if not low <= float(text) <= high:
            return "ERR_6"
        setattr(
            self, {"00": "setpoint_C", "07": "safety_setpoint_C", "08": "watchdog_s"}[number], float(text)
        )
        return "OK"

    def _stat(self) -> str:
        error = self.diagnosis[0] == "1" or self.faults.active("open_sensor", "liquid")
        alarm = self.diagnosis[1] == "1" or self.watchdog_alarm
        return f"{error:d}{alarm:d}{self.diagnosis[2:]}"

    def _has_fault(self) -> bool:
        return "1" in self._stat()[:2]

    def _update_world(self) -> None:
        stops = self.watchdog_s and self.model != "VC"
        until_s = min(self._last_message_s + self.watchdog_s if stops else math.inf, self.power_until_s())
        self.world.regulate(self.name, self.setpoint_C + 273.15 if self.running else None, until_s)


def _fixed_point(value: float) -> str:
    return f"{'-' if value < 0 else ''}{abs(value):06.2f}"
