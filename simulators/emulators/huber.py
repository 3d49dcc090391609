"""A Huber bath with a Pilot ONE controller and the basic licence, from the maker's manual V2.3.0.

Assumed, with no source: the watchdog's fault has the number -4999 and stops the temperature control,
a reply repeats the watchdog's time, and a bath with a fault does not start.
"""

import math
import re

from ..emulator import Emulator

__all__: list[str] = []

_REQUEST = re.compile(rb"\{M([0-9A-F]{2})([0-9A-F]{4}|\*{4}|[0-9A-F]{8}|\*{8})\r\n")
_PROCESSING_S = 0.05
_LONGEST_GAP_S = 0.1
_NOISE_K = 0.004
_WATCHDOG_FAULT = -4999
_TEMPERATURES = (0x00, 0x01, 0x07, 0x30, 0x31)


class HuberEmulator(Emulator):
    byte_time_s = 10 / 9600
    is_serial = True
    serial_number = 123456
    has_watchdog = True
    by_hand = (20.0, False)
    """The setpoint and the switch as last entered at the panel. A power cut brings them back."""
    lasting_fault = 0
    """The number of a fault whose cause is still there, so that it cannot be cleared."""

    _unfinished = b""
    _received_s = -math.inf

    def power_on(self) -> None:
        self.setpoint_C, self.running = self.by_hand
        self.limits_C = [-40.0, 200.0]
        self.error = self.warning = self.watchdog_s = 0
        self._trips_at_s = math.inf
        self._status_was_read = False
        self._update_world()

    def receive(self, data: bytes) -> None:
        if self.clock.now() > self._received_s + _LONGEST_GAP_S:
            self._unfinished = b""
        self._received_s = self.clock.now()
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        for line in lines:
            self.handle(line)

    def handle(self, line: bytes) -> None:
        if not (request := _REQUEST.fullmatch(line + b"\n")):
            return
        if self.clock.now() >= self._trips_at_s:
            self.error, self._trips_at_s = self.error or _WATCHDOG_FAULT, math.inf
        self.error = self.error or self.lasting_fault
        self.running = self.running and not self.error
        address, digits = int(request[1], 16), len(request[2])
        scale = (100 if digits == 4 else 1000) if address in _TEMPERATURES else 1
        if not request[2].startswith(b"*"):
            self._write(address, int.from_bytes(bytes.fromhex(request[2].decode()), signed=True) / scale)
        value = self._read(address)
        if value is None:
            number = 16**digits // 2 - 1
        elif math.isnan(value):
            number = -15100 if digits == 4 else -274000
        else:
            # The third decimal needs another licence.
            number = round(round(value, 2) * scale)
        self._update_world()
        self.reply(b"{S%s%0*X\r\n" % (request[1], digits, number % 16**digits), _PROCESSING_S)

    def _write(self, address: int, value: float) -> None:
        match address:
            case 0x00:
                self.setpoint_C = min(max(value, self.limits_C[0]), self.limits_C[1])
            case 0x05 if value == 1:
                self.error = self.lasting_fault
            case 0x06 if value == 1:
                self.warning = 0
            case 0x14 if value in (0, 1):
                self.running = bool(value) and not self.error
            case 0x30 | 0x31:
                self.limits_C[address - 0x30] = value
            case 0x40 if self.has_watchdog:
                self.watchdog_s = int(min(max(value, 0), 150))
                self._trips_at_s = self.clock.now() + (self.watchdog_s or math.inf)

    def _read(self, address: int) -> float | None:
        """None for an unknown address, and NaN for a missing sensor."""
        if address == 0x01:
            true_K = self.world.liquid_temperature_K(self.name)
            kelvin = self.through_sensor("liquid", true_K + _NOISE_K * self.rng.standard_normal())
            return math.nan if kelvin is None else kelvin - 273.15
        if address == 0x0A:
            was_read, self._status_was_read = self._status_was_read, True
            return 0b110111 * self.running | bool(self.error) << 8 | bool(self.warning) << 9 | was_read << 14
        return {
            0x00: self.setpoint_C,
            0x05: self.error,
            0x06: self.warning,
            0x07: math.nan,
            0x14: int(self.running),
            0x1B: self.serial_number & 0xFFFF,
            0x1C: self.serial_number >> 16,
            0x30: self.limits_C[0],
            0x31: self.limits_C[1],
            0x40: self.watchdog_s if self.has_watchdog else None,
        }.get(address)

    def _update_world(self) -> None:
        target_K = self.setpoint_C + 273.15 if self.running else None
        self.world.regulate(self.name, target_K, min(self._trips_at_s, self.power_until_s()))
