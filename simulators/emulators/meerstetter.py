"""A Meerstetter TEC-1089 with firmware 5.00: its flash memory, its watchdog and its latched errors.

Assumed, with no source: a bad checksum gets no reply, a start takes two seconds, the
choice not to save to flash is itself not saved, and it cancels a save that is still to come.
"""

import math
import re
import struct
from binascii import crc_hqx

from ..emulator import LineEmulator, Setup

__all__: list[str] = []

_REQUEST = re.compile(rb"#([0-9A-F]{2})([0-9A-F]{4})([^#]*)([0-9A-F]{4})\Z")
_PARAMETER = re.compile(rb"(\?VR|VS)([0-9A-F]{4})([0-9A-F]{2})([0-9A-F]{8})?")
_PROCESSING_S = 0.004
_SILENT_BOOT_S, _BOOT_S = 1.0, 2.0
_SAVE_DELAY_S = 0.5
_NOISE_K = 0.002

# Default, lowest and highest. The type of the default is the parameter's.
_WRITABLE: dict[int, tuple[float, float, float]] = {
    108: (0, 0, 1),
    2000: (2, 0, 2),
    2010: (0, 0, 3),
    2060: (0.0, 0, 600),
    3000: (25.0, -273, 1000),
    3002: (1.0, 0, 200),
    3003: (1.0, 1e-6, 50),
    4010: (-40.0, -273, 1000),
    4011: (90.0, -273, 1000),
    4040: (0.1, 0, 50),
    4041: (10.0, 0, 86400),
    4042: (0.0, 0, 86400),
    50011: (0, 0, 1),
    50012: (25.0, -273, 1000),
}
_NEVER_SAVED = {108: 0, 50011: 0, 50012: 25.0}


class MeerstetterEmulator(LineEmulator):
    terminator = b"\r"
    byte_time_s = 10 / 57600
    is_serial = True
    firmware = 500
    serial_number = 112
    refuses_until_s = -math.inf
    """Until this clock time it answers every request with "busy"."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.flash = {parameter: limits[0] for parameter, limits in _WRITABLE.items()}
        self.flash_writes = 0
        self.parameters: dict[int, float] = {}
        self._save_at_s = math.inf
        self._last_regulation: tuple[float | None, float] | None = None

    def power_on(self) -> None:
        self._save_if_due()
        # It has been on for a while when the simulation begins.
        self._booted_s = self.clock.now() if self.parameters else -math.inf
        self.parameters = dict(self.flash)
        self.error = 0
        self._save_at_s = math.inf
        self._last_command_s = self.clock.now()
        self._update_world()

    def handle(self, line: bytes) -> None:
        now = self.clock.now()
        match = _REQUEST.search(line)
        is_valid = match and int(match[4], 16) == crc_hqx(match[0][:-4], 0)
        if not (match and is_valid) or now < self._booted_s + _SILENT_BOOT_S:
            return
        address = int(match[1], 16)
        if address not in (0, 255, self.options.get("address") or 1):
            return
        self._save_if_due()
        if 0 < self.parameters[2060] < now - self._last_command_s:
            self.error = self.error or 183
        self._last_command_s = now
        answer = self._answer(match[3])
        self._update_world()
        if address != 255:
            text = b"!" + match[1] + match[2] + answer
            self.reply(text + (b"%04X" % crc_hqx(text, 0) if answer else match[4]) + b"\r", _PROCESSING_S)

    def _answer(self, payload: bytes) -> bytes:
        """Empty for an ACK."""
        if self.clock.now() < self.refuses_until_s:
            return b"+02"
        if payload == b"?IF":
            return b"8065-TEC SW G01".ljust(20)
        if payload == b"ES":
            self.error = 11
        elif payload == b"RS":
            self.power_on()
        elif payload == b"SP" and self.firmware >= 600:
            self._save()
        elif match := _PARAMETER.fullmatch(payload):
            if (match[1] == b"VS") != bool(match[4]):
                return b"+04"
            return self._access(int(match[2], 16), int(match[3], 16), match[4])
        else:
            return b"+04" if payload.startswith((b"?VR", b"VS")) else b"+01"
        return b""

    def _access(self, parameter: int, instance: int, bits: bytes | None) -> bytes:
        value = self._value(parameter)
        if value is None:
            return b"+05"
        if instance not in (1, self.options.get("channel", 1)):
            return b"+08"
        layout = ">i" if isinstance(value, int) else ">f"
        if bits is None:
            return struct.pack(layout, value).hex().upper().encode()
        if parameter not in _WRITABLE:
            return b"+06"
        (value,) = struct.unpack(layout, bytes.fromhex(bits.decode()))
        if not _WRITABLE[parameter][1] <= value <= _WRITABLE[parameter][2]:
            return b"+07"
        if value == self.parameters[parameter]:
            return b""
        self.parameters[parameter] = value
        saves_itself = self.firmware < 600 and not self.parameters[108]
        self._save_at_s = self.clock.now() + _SAVE_DELAY_S if saves_itself else math.inf
        return b""

    def _value(self, parameter: int) -> float | None:
        if parameter >= 50000 and self.firmware >= 600:
            return None
        if parameter in self.parameters:
            return self.parameters[parameter]
        match parameter:
            case 100 | 102 | 103:
                return {100: 1089, 102: self.serial_number, 103: self.firmware}[parameter]
            case 104:
                self._object_C()
                if self.clock.now() < self._booted_s + _BOOT_S:
                    return 0
                return 3 if self.error else 2 if self.parameters[2010] == 1 else 1
            case 105:
                return self.error
            case 106 | 107:
                return int(bool(self.error))
            case 109:
                return 2 if self.parameters[108] else int(math.isfinite(self._save_at_s))
            case 1000:
                return self._object_C()
            case 1001:
                return 24.0
            case 1011:
                return self.parameters[3000]
            case 1200:
                near = abs(self._object_C() - self.parameters[3000]) < self.parameters[4040]
                return (2 if near else 1) if self.is_regulating else 0
        return None

    @property
    def is_regulating(self) -> bool:
        silent = 0 < self.parameters[2060] < self.clock.now() - self._last_command_s
        return self.parameters[2010] == 1 and self.parameters[2000] == 2 and not (self.error or silent)

    def _object_C(self) -> float:
        true_K = self.world.liquid_temperature_K(self.name)
        kelvin = self.through_sensor("liquid", true_K + _NOISE_K * self.rng.standard_normal())
        if kelvin is None:
            self.error = self.error or 134
            return math.nan
        celsius = float(kelvin) - 273.15
        if not self.parameters[4010] <= celsius <= self.parameters[4011]:
            self.error = self.error or (137 if celsius < self.parameters[4010] else 138)
        return celsius

    def _update_world(self) -> None:
        target_C = self.parameters[50012 if self.parameters[50011] else 3000]
        target_K = target_C + 273.15 if self.is_regulating else None
        until_s = min(self._last_command_s + (self.parameters[2060] or math.inf), self.power_until_s())
        last = self._last_regulation
        # Frames come in bursts; the model need not be stepped for each.
        if last is None or last[0] != target_K or not last[1] <= until_s <= last[1] + 0.05:
            self._last_regulation = (target_K, until_s)
            self.world.regulate(self.name, target_K, until_s)

    def _save_if_due(self) -> None:
        if self.clock.now() >= self._save_at_s:
            self._save()

    def _save(self) -> None:
        self.flash = self.parameters | _NEVER_SAVED
        self.flash_writes += 1
        self._save_at_s = math.inf
