"""An RS-485 bus of Keller PAA-33X transmitters (firmware 5.20-12.28), behind a converter that may echo."""

import math
import struct
from dataclasses import dataclass
from functools import cache, lru_cache

from ..emulator import Emulator

__all__: list[str] = []

_PROCESSING_S = 0.003
_NOISE_OF_RANGE = 1e-5
_REQUEST_BYTES = {48: 4, 69: 4, 73: 5, 30: 5, 32: 5}
_NAN = b"\xff\xff\xff\xff"


@dataclass
class _TransmitterState:
    probe: str
    address: int
    range_bar: float
    zero_MPa: float
    serial_number: int
    initialised: bool = False


@cache
def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


@lru_cache(maxsize=16)  # the requests repeat
def _crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc = (crc >> 8) ^ _crc_of_byte((crc ^ byte) & 0xFF)
    return crc.to_bytes(2, "big")


class KellerEmulator(Emulator):
    """A frame must come in one piece, since the device takes any pause as its end."""

    byte_time_s = 10 / 9600
    is_serial = True
    firmware: tuple[int, int] = (12, 28)
    """Year and week. Before 10.40 only the status shows a fault, and before 12 the type cannot be read."""

    def power_on(self) -> None:
        self.echo = self.options.get("echo", True)
        self.transmitters = [
            _TransmitterState(
                probe=name,
                address=probe["address"],
                range_bar=100.0 if name == "pressure_low" else 1000.0,
                zero_MPa=probe.get("zero_MPa") or 0.0,
                serial_number=123455 + probe["address"],
            )
            for name, probe in self.instrument.probes.items()
        ]

    def receive(self, data: bytes) -> None:
        reply = b""
        if len(data) >= 4 and data[-2:] == _crc(data[:-2]):
            addressed = [each for each in self.transmitters if data[0] in (each.address, 250)]
            if len(addressed) == 1:
                body = data[:1] + self._answer(addressed[0], data)
                reply = body + _crc(body)
        if self.echo:
            self.reply(data + reply, _PROCESSING_S)
        elif reply:
            self.reply(reply, _PROCESSING_S + len(data) * self.byte_time_s)

    def _answer(self, transmitter: _TransmitterState, request: bytes) -> bytes:
        function = request[1]
        if function not in _REQUEST_BYTES:
            code = 1
        elif function != 48 and not transmitter.initialised:
            code = 32
        elif len(request) != _REQUEST_BYTES[function]:
            code = 3
        elif (data := self._data(transmitter, function, request[2])) is None:
            code = 2
        else:
            return bytes((function,)) + data
        return bytes((function | 0x80, code))

    def _data(self, transmitter: _TransmitterState, function: int, number: int) -> bytes | None:
        match function, number:
            case 48, _:
                state, transmitter.initialised = transmitter.initialised, True
                return bytes((5, 20, *self.firmware, 13, state))
            case 69, _:
                return transmitter.serial_number.to_bytes(4, "big")
            case 73, 1:
                return self._pressure(transmitter)
            case 73, 4:
                return struct.pack(">fB", 25.0, 0)
            case 73, _ if number <= 5:
                return _NAN + b"\0"
            case 30, _ if number <= 111:
                return struct.pack(
                    ">f", {65: 1.0, 81: transmitter.range_bar, 86: 10.0, 87: 40.0}.get(number, 0.0)
                )
            case 32, 13:
                return bytes((transmitter.address,))
            case 32, 14 if self.firmware >= (12, 0):
                return bytes((1 if transmitter.zero_MPa else 2,))
        return None

    def _pressure(self, transmitter: _TransmitterState) -> bytes:
        pressure_MPa = self.sense(transmitter.probe, _NOISE_OF_RANGE * transmitter.range_bar / 10)
        marks_value = self.firmware >= (10, 40)
        if pressure_MPa is None:
            return (_NAN if marks_value else bytes(4)) + b"\x02"
        bar = 10 * (pressure_MPa - transmitter.zero_MPa)
        if not -0.1 <= bar / transmitter.range_bar <= 1.1:
            return struct.pack(">fB", math.copysign(math.inf, bar) if marks_value else bar, 0x42)
        return struct.pack(">fB", bar, 0x40 if bar > transmitter.range_bar else 0)
