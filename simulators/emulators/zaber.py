"""A Zaber device with one open-loop axis, from the maker's libraries and from other people's drivers.

Assumed, with no source: `set pos` gives it a reference, and `home` finds its sensor at count 0.
"""

import re

from ..emulator import LineEmulator, Setup
from ._stepper import Stepper

__all__: list[str] = []

_COMMAND = re.compile(r"/(?:(\d+)(?: (\d+)(?: (\d+))?)?)? ?([^:]*)(?::([0-9A-F]{2}))?")
_PROCESSING_S = 0.002
_FASTEST = 1_048_576


class ZaberEmulator(LineEmulator):
    byte_time_s = 10 / 115200
    is_serial = True
    with_checksum = False
    with_alerts = False
    fault = ""
    """A flag such as "FS", which a device with an encoder would raise."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.motor, self._was_on = Stepper(self), False
        self._address = self.options.get("device", 1)

    def power_on(self) -> None:
        if self._was_on:
            self.motor.lose_current()
        self.motor.count = self.motor.target = 0
        self._was_on, self._has_reference, self._interrupted, self._was_busy = True, False, False, False
        self.settings = {"maxspeed": 153600, "limit.min": 0, "limit.max": 1_000_000_000, "resolution": 64}

    def handle(self, line: bytes) -> None:
        text = line.decode("latin-1").rstrip("\r")
        if not (command := _COMMAND.fullmatch(text)):
            return
        device, axis, number, words, checksum = command.groups()
        if int(device or 0) not in (0, self._address):
            return
        if checksum and (sum(line[1 : line.index(b":")]) + int(checksum, 16)) % 256:
            return
        self.motor.advance()
        if self.with_alerts and self._was_busy and not self.motor.velocity:
            self.reply(f"!{self._address:02d} 1 IDLE {self._flag()}\r\n".encode())
        data = "BADAXIS" if int(axis or 0) > 1 else self._carry_out(words.split())
        self._was_busy = bool(self.motor.velocity)
        fields = [f"{self._address:02d}", axis or "0", *([f"{int(number):02d}"] if number else [])]
        fields += ["RJ" if data.startswith("BAD") else "OK", "BUSY" if self._was_busy else "IDLE"]
        body = " ".join([*fields, self._flag(), data]).encode()
        self.reply(
            b"@%s%s\r\n" % (body, b":%02X" % (-sum(body) % 256) if self.with_checksum else b""), _PROCESSING_S
        )

    def _flag(self) -> str:
        return self.fault or ("WR" if not self._has_reference else "NI" if self._interrupted else "--")

    def _carry_out(self, words: list[str]) -> str:
        motor = self.motor
        fixed = {
            "pos": motor.count,
            "system.serial": 49822,
            "system.axiscount": 1,
            "comm.packet.size.max": 80,
        }
        value = int(words[-1]) if words and re.fullmatch(r"-?\d+", words[-1]) else None
        match words:
            case []:
                pass
            case ["get", name] if name in fixed or name in self.settings:
                return str((fixed | self.settings)[name])
            case ["warnings"]:
                return "00" if self._flag() == "--" else f"01 {self._flag()}"
            case ["stop"]:
                self._interrupted = bool(motor.velocity)
                motor.halt()
            case ["home"]:
                self._has_reference = True
                return self._move(0)
            case ["set", "maxspeed", _]:
                if value is None or not 1 <= value <= _FASTEST:
                    return "BADDATA"
                self.settings["maxspeed"] = value
            case ["set", "pos", _]:
                if value is None or motor.velocity:
                    return "BADDATA"
                motor.count = motor.target = value
                self._has_reference = True
            case ["move", "abs" | "rel" as how, _]:
                return (
                    "BADDATA" if value is None else self._move(value + (motor.count if how == "rel" else 0))
                )
            case _:
                return "BADCOMMAND"
        return "0"

    def _move(self, target: int) -> str:
        if not (self._has_reference and self.settings["limit.min"] <= target <= self.settings["limit.max"]):
            return "BADDATA"
        self.motor.halt()
        self.motor.target, self._interrupted = target, False
        if not self.fault:
            self.motor.run(self.settings["maxspeed"] / 1.6384)
        return "0"
