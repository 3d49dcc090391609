"""A Pololu Tic with its factory settings, from the maker's Arduino library and protocol header.

Assumed, with no source: only the command 8C feeds its watchdog, and it starts with its position uncertain.
"""

import struct

from ..emulator import Emulator, Setup
from ._stepper import Stepper

__all__: list[str] = []

_DATA_BYTES = {0xE0: 5, 0xEC: 5, 0xE6: 5, 0xEA: 5, 0xE9: 5, 0x97: 1, 0xA1: 2}
_DATA_BYTES |= dict.fromkeys((0x85, 0x86, 0x83, 0x89, 0x8C), 0)
_WATCHDOG_S, _PROCESSING_S = 1.0, 0.001
_DE_ENERGISED, _SERIAL_ERROR, _TIMEOUT, _SAFE_START = 1 << 0, 1 << 5, 1 << 6, 1 << 7


def _crc(message: bytes) -> int:
    remainder = 0
    for bit in (byte >> place & 1 for byte in message for place in range(8)):
        remainder = (remainder >> 1) ^ (0x48 if (remainder ^ bit) & 1 else 0)
    return remainder


class TicEmulator(Emulator):
    byte_time_s = 10 / 9600
    is_serial = True
    takes_serial_moves = True
    """False in the other control modes."""
    lasting_errors = 0

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.motor, self._was_on, self._received = Stepper(self), False, b""
        self._number = self.options.get("device", 14)

    def power_on(self) -> None:
        if self._was_on:
            self.motor.lose_current()
        self.motor.count = self.motor.target = 0
        self._was_on, self._uncertain, self._errors, self._steps_per_s = True, True, _SAFE_START, 200.0
        self._started_s = self._fed_s = self.clock.now()

    def hang_up(self) -> None:
        self._received = b""

    def receive(self, data: bytes) -> None:
        for byte in data:
            self._received = (
                bytes([byte]) if byte & 0x80 else self._received and self._received + bytes([byte])
            )
            message = self._received
            head = 3 if message[:1] == b"\xaa" else 1
            if len(message) < head:
                continue
            command, has_crc = message[head - 1] | 0x80, bool(self.options.get("crc_commands"))
            if command in _DATA_BYTES and len(message) < head + _DATA_BYTES[command] + has_crc:
                continue
            self._received = b""
            if head == 3 and message[1] != self._number:
                continue
            if command not in _DATA_BYTES or (has_crc and _crc(message[:-1]) != message[-1]):
                self._errors |= _SERIAL_ERROR
            else:
                self._carry_out(command, message[head : head + _DATA_BYTES[command]])

    def _carry_out(self, command: int, data: bytes) -> None:
        motor, now_s = self.motor, self.clock.now()
        motor.advance()
        if now_s >= self._fed_s + _WATCHDOG_S:
            self._errors |= _TIMEOUT
        if self._errors | self.lasting_errors:
            self._errors |= _SAFE_START
        value = 0
        if len(data) == 5:
            (value,) = struct.unpack("<i", bytes(b | (data[0] >> n & 1) << 7 for n, b in enumerate(data[1:])))
        match command:
            case 0xA1:
                block = self._variables()[data[0] : data[0] + data[1]]
                self.reply(
                    block + bytes([_crc(block)] if self.options.get("crc_replies") else []), _PROCESSING_S
                )
            case 0x8C:
                self._fed_s, self._errors = now_s, self._errors & ~_TIMEOUT
            case 0x85:
                self._errors &= ~_DE_ENERGISED
            case 0x86:
                if not self._errors & _DE_ENERGISED:
                    motor.lose_current()
                self._errors, self._uncertain = self._errors | _DE_ENERGISED, True
            case 0x83 if self.takes_serial_moves:
                self._errors &= ~_SERIAL_ERROR
                if not (self._errors | self.lasting_errors) & ~_SAFE_START:
                    self._errors = 0
            case 0x89:
                motor.target, self._uncertain = motor.count, True
            case 0xEC:
                motor.count = motor.target = value
                self._uncertain = False
            case 0xE0 if self.takes_serial_moves:
                motor.halt()
                motor.target = value
            case 0xE6:
                self._steps_per_s = value / 10_000
        if self._errors | self.lasting_errors:
            motor.halt()
        else:
            motor.run(self._steps_per_s, self._fed_s + _WATCHDOG_S)

    def _variables(self) -> bytes:
        block, errors = bytearray(0x5A), self._errors | self.lasting_errors
        is_energised = not errors & _DE_ENERGISED
        state = 10 if not errors else 4 if is_energised else 2
        struct.pack_into("<BBH", block, 0x00, state, is_energised | self._uncertain << 1, errors)
        struct.pack_into("<i", block, 0x0A, self.motor.target)
        struct.pack_into("<ii", block, 0x22, self.motor.count, round(10_000 * self.motor.velocity))
        struct.pack_into("<I", block, 0x35, round(1000 * (self.clock.now() - self._started_s)) % 2**32)
        return bytes(block)
