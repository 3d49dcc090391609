"""Huber baths with a Pilot ONE, Unistat Pilot or CC-Pilot controller, by their PB commands.

Use RS-232, or `socket://<address>:8101`. The value recorded is the bath's own temperature, also under control
on an external sensor. A run arms the watchdog, for 150 s at most, and disarms it once the bath is confirmed
off. **After a power cut it does what was last entered by hand**, until the run notices; leave it stopped at
the panel.

Evidence: the maker's manual and its examples; flowchem. No capture.

Unconfirmed:

- **That the watchdog's fault stops the heating.** Try it: kill a run, and watch the bath.
- That fault's number. A fault is cleared, once, only if the watchdog had time to run out. Any other needs a
  person.
- One manual wants the compressor to have run for 5 minutes before a stop. Making safe does not wait for that.
"""

import math
import re

from ..errors import DeviceError, NoReplyError, SensorError, SettingError
from ..link_driver import LinkSettings
from ._bath import ATTEMPTS, Bath
from ._no_checksum import ask_until_agreed

__all__: list[str] = []

SETPOINT, BATH_TEMPERATURE, ERROR, WARNING, STATUS, CONTROL = 0x00, 0x01, 0x05, 0x06, 0x0A, 0x14
SERIAL_LOW, SERIAL_HIGH, LOWEST_SETPOINT, HIGHEST_SETPOINT, WATCHDOG = 0x1B, 0x1C, 0x30, 0x31, 0x40

_HAS_ERROR, _HAS_WARNING, _NOT_RESTARTED = 1 << 8, 1 << 9, 1 << 14
_UNKNOWN, _NO_SENSOR = 0x7FFF, -15100
_LONGEST_WATCHDOG_S = 150
_REPLY_S = 1.5
_QUIET_S = 0.3
_AGREEMENT_HUNDREDTHS = 3
_REPLY = re.compile(rb"\{S([0-9A-F]{2})([0-9A-F]{4})\r\Z")


class Huber(Bath[LinkSettings]):
    """It stores nothing that is sent, so each reading also checks the target and feeds the watchdog."""

    title = "Huber circulating bath"
    settings_model = LinkSettings
    if_silent = "On Ethernet its port is socket://<address>:8101. PB commands do not work on RS-485."
    range_K = (123.15, 600.15)  # what 16 bits can hold
    stops_if_unrecognised = False

    _watchdog_s = 0
    _trips_at_s: float | None = None
    """When its watchdog runs out; None before the first connection."""
    _has_own_fault = False
    _restarted = False

    def synchronise(self) -> None:
        self.channel.drain(_QUIET_S)
        low, high = (self._read(address) & 0xFFFF for address in (SERIAL_LOW, SERIAL_HIGH))
        is_known = (low, high) != (_UNKNOWN, _UNKNOWN)
        self.recognise(f"Huber bath, serial number {high << 16 | low}" if is_known else "Huber bath")
        if self._trips_at_s is None:
            # A watchdog that is armed already belongs to a program that did not end in order.
            self._trips_at_s = -math.inf if self._armed_watchdog_s() else math.inf

    def arm_watchdog(self, timeout_s: float) -> bool:
        if not timeout_s >= 1:
            raise SettingError(self.name, f"its watchdog takes 1 s or more, not {timeout_s:g} s")

        def arm() -> bool:
            if self._read(WATCHDOG) == _UNKNOWN:
                return False
            # It is written before the bath starts: an idle bath that is not fed would raise a fault.
            self._watchdog_s = int(min(timeout_s, _LONGEST_WATCHDOG_S))
            if self._target_K is not None:
                self._check()
            return True

        return self.transact(arm, attempts=ATTEMPTS)

    def _start(self, target_K: float) -> None:
        self._clear_watchdog_fault()
        self._raise_fault()
        self._restarted = False
        self._feed_watchdog()
        if not self._write(SETPOINT, _hundredths(target_K)):
            low, high = (self._read(address) / 100 for address in (LOWEST_SETPOINT, HIGHEST_SETPOINT))
            if low <= target_K - 273.15 <= high:
                raise DeviceError(self.name, f"it did not take the target {target_K:.2f} K")
            raise self._refused(target_K, f"its limits are {low:g} and {high:g} °C")
        if not self._write(CONTROL, 1):
            raise DeviceError(self.name, "it does not start", "Look at its panel.")

    def _stop(self) -> None:
        self._exchange(CONTROL, 0)
        if self._is_on():
            raise DeviceError(self.name, "it does not stop", "Stop it by hand.")
        self._clear_watchdog_fault()
        if self._armed_watchdog_s() and not self._write(WATCHDOG, 0):
            raise DeviceError(self.name, "its watchdog stays armed", "Switch it off and on.")
        self._trips_at_s = math.inf

    def _stop_request(self) -> bytes:
        return _request(CONTROL, 0)

    def _is_on(self) -> bool:
        return self._read(CONTROL) != 0

    def _armed_watchdog_s(self) -> float | None:
        seconds = self._read(WATCHDOG)
        return None if seconds in (0, _UNKNOWN) else float(seconds)

    def _check(self) -> None:
        self._raise_fault()
        if self._target_K is None:
            # After a power cut it does what was last entered by hand, which may be to run.
            if self._keep_off and not self._holds(CONTROL, 0):
                self._stop()
            return
        if self._restarted:
            raise self._stopped_regulating("it has been without power")
        if not (self._holds(CONTROL, 1) and self._holds(SETPOINT, _hundredths(self._target_K))):
            raise self._stopped_regulating("it is off, or has another target")
        self._feed_watchdog()

    def _state_text(self) -> str:
        if self._status() & _HAS_ERROR and self._watchdog_may_have_tripped():
            return f"error {self._read(ERROR)} after its watchdog ran out, which the next run clears"
        self._raise_fault()
        return super()._state_text()

    def _temperature_K(self) -> float:
        hundredths = self._read(BATH_TEMPERATURE, _AGREEMENT_HUNDREDTHS)
        if hundredths in (_NO_SENSOR, _UNKNOWN):
            raise SensorError(self.name, "it has no bath temperature", "Check its sensor.")
        return (hundredths if hundredths >= -15111 else hundredths & 0xFFFF) / 100 + 273.15

    def _feed_watchdog(self) -> None:
        """Only writing its time again feeds it."""
        if self._watchdog_s:
            self._trips_at_s = self.clock.now() + self._watchdog_s
            if not self._write(WATCHDOG, self._watchdog_s):
                raise DeviceError(self.name, f"its watchdog does not take {self._watchdog_s} s")

    def _watchdog_may_have_tripped(self) -> bool:
        return (
            not self._has_own_fault and self._trips_at_s is not None and self.clock.now() >= self._trips_at_s
        )

    def _clear_watchdog_fault(self) -> None:
        """The number of that fault is not documented. So one is cleared only if our silence explains it."""
        if self._watchdog_may_have_tripped() and self._status() & _HAS_ERROR:
            self.warn(f"error {self._read(ERROR)} is taken for that of its watchdog, and is cleared")
            for address, value in ((CONTROL, 0), (WATCHDOG, 0), (ERROR, 1)):
                self._exchange(address, value)
            self._trips_at_s = math.inf

    def _raise_fault(self) -> None:
        status = self._status()
        if status & _HAS_ERROR:
            self._has_own_fault = not self._watchdog_may_have_tripped()
            remedy = "Look at the bath and its panel." if self._has_own_fault else "Its watchdog ran out."
            raise DeviceError(self.name, f"it reports error {self._read(ERROR)}", remedy)
        self._has_own_fault = False
        self.warn(f"it reports warning {self._read(WARNING)}" if status & _HAS_WARNING else "")

    def _status(self) -> int:
        def ask() -> int:
            status = self._exchange(STATUS)
            # Only the first read after a restart shows it.
            self._restarted |= not status & _NOT_RESTARTED
            return status & (_HAS_ERROR | _HAS_WARNING)

        return ask_until_agreed(self.channel, ask)

    def _read(self, address: int, tolerance: int = 0) -> int:
        return ask_until_agreed(
            self.channel, lambda: self._exchange(address), lambda one, other: abs(one - other) <= tolerance
        )

    def _holds(self, address: int, value: int) -> bool:
        return self._exchange(address) == value or self._read(address) == value

    def _write(self, address: int, value: int) -> bool:
        """Whether that value is now in force."""
        return self._exchange(address, value) == value or self._read(address) == value

    def _exchange(self, address: int, value: int | None = None) -> int:
        channel = self.channel
        channel.drain()
        channel.write(_request(address, value))
        deadline = channel.deadline(_REPLY_S)
        line = channel.read_until(b"\n", _REPLY_S)
        while not ((reply := _REPLY.search(line)) and int(reply[1], 16) == address):
            try:
                line = channel.read_until(b"\n", channel.remaining(deadline))
            except NoReplyError:
                raise channel.bad_reply(line, "a damaged reply, or one to another command") from None
        return int.from_bytes(bytes.fromhex(reply[2].decode()), "big", signed=True)


def _request(address: int, value: int | None) -> bytes:
    return b"{M%02X%s\r\n" % (address, b"****" if value is None else b"%04X" % (value & 0xFFFF))


def _hundredths(kelvin: float) -> int:
    return round(100 * (kelvin - 273.15))
