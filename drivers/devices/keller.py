"""Keller Series 30 pressure transmitters (PAA-33X), several on one RS-485 bus.

Keller's line A is the non-inverting one. Nothing is written to a transmitter. Its range, offset and gain are
recorded with the run.

Firmware before 5.20-12 does not report its type, and is taken as absolute unless you give `zero_MPa`.
Firmware before 5.20-10.40 marks an over-range only in its status. That, with a value above the range, trips a
run too.

Evidence: the maker's protocol examples; two other drivers.

Unconfirmed:

- Its time to start. Silence is an error, and the next reading tries again.
"""

import math
import struct
from functools import cache, lru_cache
from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from ...config.files import Section
from ..driver import Context
from ..errors import (
    DeviceError,
    NoReplyError,
    OverRangeError,
    SensorError,
    SettingError,
    WrongInstrumentError,
)
from ..link_driver import LinkDriver, LinkSettings

__all__: list[str] = []

INITIALISE, READ_CHANNEL, SERIAL_NUMBER, READ_COEFFICIENT, READ_CONFIGURATION = 48, 73, 69, 30, 32

_DATA_BYTES = {INITIALISE: 6, READ_CHANNEL: 5, SERIAL_NUMBER: 4, READ_COEFFICIENT: 4, READ_CONFIGURATION: 1}
_P1 = 1
_P1_OFFSET, _P1_GAIN, _P1_MINIMUM, _P1_MAXIMUM = 64, 65, 80, 81
_P1_KIND, _ABSOLUTE = 14, 2
_P1_FAULT_BITS = 0x92  # P1, its temperature, and power-up mode; bit 6 concerns the analogue output only
_SERIES_30_CLASS = 5
_ANY_DEVICE = 250
_NOT_INITIALISED = 32
_EXCEPTIONS = {1: "no such function", 2: "no such channel", 3: "bad request", 4: "device failure"}
_REPLY_S = 0.3
_QUIET_S = 0.12
_TURNAROUND_S = 0.001
_ATTEMPTS = 3


@cache
def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc


@lru_cache(maxsize=16)  # the requests repeat
def with_crc(body: bytes) -> bytes:
    """Keller's own functions send the high byte first, unlike Modbus."""
    crc = 0xFFFF
    for byte in body:
        crc = (crc >> 8) ^ _crc_of_byte((crc ^ byte) & 0xFF)
    return body + crc.to_bytes(2, "big")


class _ExceptionReplyError(DeviceError):
    def __init__(self, instrument: str, address: int, code: int) -> None:
        reason = _EXCEPTIONS.get(code, "not initialised" if code == _NOT_INITIALISED else "unknown")
        super().__init__(
            instrument, f"the transmitter at address {address} reports exception {code} ({reason})"
        )
        self.code = code


class Transmitter(Section):
    """One transmitter."""

    address: int = Field(ge=1, le=_ANY_DEVICE)
    """Its address on the bus. 250 reaches one that is alone there."""
    zero_MPa: NonNegativeFloat | None = None
    """The absolute pressure at which it reads zero. Needed for all but the absolute PAA types."""


class KellerSettings(LinkSettings):
    echo: bool = True
    """Whether the RS-485 converter echoes what is sent, as Keller's do."""
    probes: dict[str, Transmitter] = Field(min_length=1)

    @model_validator(mode="after")
    def _addresses_differ(self) -> Self:
        addresses = [probe.address for probe in self.probes.values()]
        if len(set(addresses)) < len(addresses) or (_ANY_DEVICE in addresses and len(addresses) > 1):
            raise ValueError("each transmitter on a bus needs an address of its own, from 1 to 249.")
        return self


class Keller(LinkDriver[KellerSettings]):
    """Each transmitter is verified before its first reading, so that a dead one does not block the rest."""

    title = "Keller Series 30 pressure transmitters"
    settings_model = KellerSettings
    usual_lines = (
        {"echo": False},
        {"echo": True},
        {"baud": 115200},
        {"baud": 115200, "echo": False},
        {"parity": "even"},
        {"parity": "odd"},
    )

    def __init__(self, context: Context, settings: KellerSettings) -> None:
        super().__init__(context, settings)
        self._identities: dict[str, str] = {}
        self._verified: set[str] = set()
        self._ranges_bar: dict[str, tuple[float, float]] = {}
        self._last_reply_s = -math.inf

    def synchronise(self) -> None:
        self._verified.clear()
        self.channel.drain(_QUIET_S)

    def open(self) -> None:
        for probe in self.settings.probes:
            self.transact(lambda probe=probe: self._verify(probe), attempts=_ATTEMPTS)

    def identify(self) -> None:
        self.open()

    def status(self) -> str:
        return ", ".join(f"{probe} {self.pressure_MPa(probe):.4f} MPa" for probe in self.settings.probes)

    def pressure_MPa(self, probe: str) -> float:
        if probe not in self.settings.probes:
            raise SettingError(self.name, f"it has no probe '{probe}'", "Add it to the rig file.")
        return self.transact(lambda: self._read(probe), attempts=_ATTEMPTS)

    def _read(self, probe: str) -> float:
        transmitter = self.settings.probes[probe]
        if probe not in self._verified:
            self._verify(probe)
        try:
            data = self._call(transmitter.address, READ_CHANNEL, _P1)
        except _ExceptionReplyError as exception:
            if exception.code != _NOT_INITIALISED:
                raise
            self.on_warning(f"{self.name}: {probe} has been without power.")
            self._verify(probe)
            data = self._call(transmitter.address, READ_CHANNEL, _P1)
        bar, flags = struct.unpack(">fB", data)
        if flags & _P1_FAULT_BITS or not math.isfinite(bar):
            # Old firmware sends no infinity, but a finite value with the status bit.
            low, high = self._ranges_bar[probe]
            state = "is above its range" if bar >= high else "has no valid reading"
            raise (OverRangeError if bar >= high else SensorError)(
                self.name,
                f"{probe} {'is below its range' if bar < low else state} (status 0x{flags:02X})",
                "Check its valve and the pressure.",
            )
        return bar / 10 + (transmitter.zero_MPa or 0.0)

    def _verify(self, probe: str) -> None:
        address = self.settings.probes[probe].address
        device_class, group, year, week, _, _ = self._call(address, INITIALISE)
        if device_class != _SERIES_30_CLASS:
            raise WrongInstrumentError(
                self.name,
                f"address {address} is of class {device_class}, not a Series 30",
                "Check the address.",
            )
        number = int.from_bytes(self._call(address, SERIAL_NUMBER), "big")
        low, high, offset, gain = (
            struct.unpack(">f", self._call(address, READ_COEFFICIENT, coefficient))[0]
            for coefficient in (_P1_MINIMUM, _P1_MAXIMUM, _P1_OFFSET, _P1_GAIN)
        )
        # A user's zero shifts every reading, so it is part of what a run records.
        identity = (
            f"{probe}: Keller {device_class}.{group}-{year}.{week:02}, serial number {number}, "
            f"{low / 10:g} to {high / 10:g} MPa, offset {offset:g} bar, gain {gain:g}"
        )
        if self._identities.setdefault(probe, identity) != identity:
            raise WrongInstrumentError(
                self.name,
                f"'{identity}' has taken the place of '{self._identities[probe]}'",
                "Put the transmitter back as it was, or start a new run.",
            )
        self._ranges_bar[probe] = (low, min(high, gain * high + offset))
        self.identity = "; ".join(self._identities.values())
        reports_its_type = group > 20 or (group == 20 and year >= 12)
        if reports_its_type and self.settings.probes[probe].zero_MPa is None:
            kind = self._call(address, READ_CONFIGURATION, _P1_KIND)[0] & 0x0F
            if kind != _ABSOLUTE:
                raise SettingError(
                    self.name,
                    f"{probe} does not measure absolute pressure",
                    "Give it `zero_MPa` in the rig file: the absolute pressure at which it reads zero.",
                )
        self._verified.add(probe)

    def _call(self, address: int, function: int, *parameters: int) -> bytes:
        channel = self.channel
        request = with_crc(bytes((address, function, *parameters)))
        if (pause_s := self._last_reply_s + _TURNAROUND_S - self.clock.now()) > 0:
            self.clock.sleep(pause_s)
        channel.drain()
        channel.write(request)
        try:
            if self.settings.echo and (echo := channel.read_exactly(len(request), _REPLY_S)) != request:
                raise channel.bad_reply(echo, "no echo of the request (see `echo` in the rig file), but")
            reply = channel.read_exactly(2, _REPLY_S)
        except NoReplyError:
            raise NoReplyError(
                self.name,
                f"no reply from address {address} within {_REPLY_S:g} s",
                "Check its power, its address and the baud rate. Keller's line A is the non-inverting one.",
            ) from None
        is_exception = reply[1] == function | 0x80
        reply += channel.read_exactly((1 if is_exception else _DATA_BYTES[function]) + 2, _REPLY_S)
        self._last_reply_s = self.clock.now()
        if reply != with_crc(reply[:-2]) or reply[0] != address or reply[1] & 0x7F != function:
            echoed = not self.settings.echo and reply.startswith(request)
            raise channel.bad_reply(
                reply,
                "an echo (set `echo = true`)" if echoed else "a damaged frame, or one for another request",
            )
        if is_exception:
            raise _ExceptionReplyError(self.name, address, reply[2])
        return reply[2:-2]
