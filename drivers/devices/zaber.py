"""Zaber stepper controllers and stages, by their ASCII protocol.

Use a serial port, or `socket://<address>:55550`. If the computer dies, it finishes its move. At the end of a
run it is stopped.

Evidence: the maker's libraries and other drivers; zaber-motion drives the emulator. No manual.

Unconfirmed:

- That `set pos` gives a reference without homing.
- How a stall's flag is cleared.
"""

import itertools
import re
from typing import NamedTuple

from pydantic import Field

from ..errors import DeviceError, NoReplyError
from ..transport.links import SerialLine
from ._motor import POLL_S, KnobMotor, MotorSettings
from ._no_checksum import ask_until_agreed

__all__: list[str] = []

_REPLY = re.compile(
    rb"@((\d\d) (\d) (\d\d) (OK|RJ) (IDLE|BUSY) (--|[A-Z]{2}) ([^:]+?))(?::([0-9A-F]{2}))?\r\Z"
)
_REPLY_S = 1.0
_REST_S = 60.0
_SPEED_UNIT = 1.6384
_FLAGS = {
    "FS": "it has stalled",
    "FE": "it has hit a limit",
    "FD": "its driver is disabled",
    "FV": "its supply voltage is wrong",
    "WS": "it stalled, and recovered",
    "WL": "it met an unexpected limit",
    "WM": "it was displaced at rest",
    "NC": "it was moved by its own knob",
}


class ZaberSettings(MotorSettings):
    device: int = Field(default=1, ge=1, le=99)
    """The controller's address."""
    axis: int = Field(default=1, ge=1, le=9)
    """The axis of that controller."""


class _Reply(NamedTuple):
    accepted: bool
    is_busy: bool
    flag: str
    data: str


class Zaber(KnobMotor[ZaberSettings]):
    title = "Zaber stepper controller"
    settings_model = ZaberSettings
    factory_line = SerialLine(baud=115200)
    usual_lines = ({"baud": 9600}, {"baud": 57600}, {"baud": 38400}, {"baud": 19200})
    if_silent = (
        "It must use the ASCII protocol, and `device` must be its address. On Ethernet its port is 55550."
    )

    _ids = None

    def synchronise(self) -> None:
        self.channel.drain(0.1)
        self.recognise(f"Zaber device, serial number {self._get('system.serial', axis=0)}")

    def make_safe(self) -> None:
        def stop() -> None:
            if self._exchange("stop").is_busy:
                self._expected = None
            self._rest(_REST_S)

        self.switch_off(stop, self._frame("stop", self.settings.axis, 0))

    def _count(self) -> int | None:
        self._rest(_REST_S)
        reply = self._agreed("get pos")
        problem = _FLAGS.get(reply.flag, f"it reports the fault {reply.flag}")
        if reply.flag.startswith("F"):
            self._origin = None
            raise DeviceError(self.name, problem, "Free the knob, then switch the controller off and on.")
        self.warn(problem if reply.flag in _FLAGS else "")
        return None if reply.flag == "WR" else self._number(reply)

    def _reference(self) -> None:
        # It is not homed: the search for a home sensor could turn the knob into its end stop.
        middle = (self._get("limit.min") + self._get("limit.max")) // 2
        self._command(f"set pos {middle}", "Home it with the maker's program, with the knob uncoupled.")

    def _go(self, count: int, timeout_s: float) -> None:
        speed = round(_SPEED_UNIT * self.settings.steps_per_s)
        self._command(f"set maxspeed {speed}", "Lower `steps_per_s`.")
        self._command(f"move abs {count}", "Check its limit.min and limit.max.")
        self._rest(timeout_s)

    def _rest(self, timeout_s: float) -> None:
        deadline = self.clock.now() + timeout_s
        while self._exchange("").is_busy or self._exchange("").is_busy:
            if self.clock.now() > deadline:
                self._exchange("stop")
                raise DeviceError(self.name, f"it is still moving after {timeout_s:.0f} s, and was stopped")
            self.clock.sleep(POLL_S)

    def _command(self, words: str, remedy: str) -> None:
        if not (reply := self._exchange(words)).accepted:
            if reply.flag == "WR" and words.startswith("move"):
                return  # The power was cut, which the count then shows.
            raise DeviceError(self.name, f"it refuses '{words}' with {reply.data}", remedy)

    def _get(self, setting: str, axis: int | None = None) -> int:
        return self._number(self._agreed(f"get {setting}", axis))

    def _agreed(self, words: str, axis: int | None = None) -> _Reply:
        """Replies carry a checksum only if the device is set so."""
        return ask_until_agreed(self.channel, lambda: self._exchange(words, axis))

    def _number(self, reply: _Reply) -> int:
        if not reply.accepted:
            raise DeviceError(
                self.name, f"it refuses a query with {reply.data}", "Check `axis` in the rig file."
            )
        if not re.fullmatch(r"-?\d+", reply.data):
            raise self.channel.bad_reply(reply.data.encode(), "something other than a number")
        return int(reply.data)

    def _exchange(self, words: str, axis: int | None = None) -> _Reply:
        channel, self._ids = self.channel, self._ids or itertools.cycle(range(1, 100))
        address = self.settings.device, self.settings.axis if axis is None else axis, next(self._ids)
        channel.drain()
        channel.write(self._frame(words, *address[1:]))
        deadline = channel.deadline(_REPLY_S)
        line = channel.read_until(b"\n", _REPLY_S)
        # Alerts, information and late replies are skipped.
        while not ((reply := _REPLY.search(line)) and tuple(map(int, reply.group(2, 3, 4))) == address):
            try:
                line = channel.read_until(b"\n", channel.remaining(deadline))
            except NoReplyError:
                raise channel.bad_reply(line, "a damaged reply, or one to another command") from None
        if reply[9] and int(reply[9], 16) != -sum(reply[1]) % 256:
            raise channel.bad_reply(line, "a reply with a wrong checksum")
        return _Reply(reply[5] == b"OK", reply[6] == b"BUSY", reply[7].decode(), reply[8].decode("latin-1"))

    def _frame(self, words: str, axis: int, number: int) -> bytes:
        body = f"{self.settings.device} {axis} {number:02d} {words}".strip().encode()
        return b"/%s:%02X\n" % (body, -sum(body) % 256)
