"""VICI Valco universal electric actuators, on a valve with two positions.

Evidence: manual; three other drivers. No capture.

Unconfirmed:

- Its answers to `IFM0` and `LG0` (they are dropped), and to `CP` during a move or after a stall (it is asked
  until it agrees).
- Whether it moves at power-on.
"""

import re
from contextlib import suppress
from typing import Literal

from pydantic import Field

from ..errors import BadReplyError, DeviceError, NoReplyError, SettingError, WrongInstrumentError
from ..link_driver import LinkSettings
from ._no_checksum import ask_until_agreed, printable
from ._switched_valve import SwitchedValve

__all__: list[str] = []

_REPLY_S = 1.0
_GAP_S = 0.1
_QUIET_S = 0.25
_FIRMWARE = "UA_MAIN_"
_POSITION = re.compile(r'CP([AB])|Position is\s*=?\s*"?([AB])"?')
_MODE = re.compile(r"AM\s*=?\s*(\d)")


class ViciSettings(LinkSettings):
    device_id: str = Field("", pattern=r"^[0-9A-Z]?$")
    """Its ID, if it has one. On RS-485 the default is Z."""
    rs485: bool = False
    """Whether it is on RS-485."""
    open_position: Literal["A", "B"] = "B"
    """The position in which the valve is open. Its own set-up ends at A, so plumb A as shut."""
    travel_s: float = Field(3.0, gt=0, le=30)
    """The longest that a move may take."""


class Vici(SwitchedValve[ViciSettings]):
    """`LRN` and the commands that toggle are never sent."""

    title = "Valve on a VICI universal actuator"
    settings_model = ViciSettings
    if_silent = "If the actuator has an ID, give its `device_id`. On RS-485, also give `rs485 = true`."

    def synchronise(self) -> None:
        self.channel.write(b"\r")
        self.channel.drain(_QUIET_S)
        firmware = ask_until_agreed(self.channel, self._firmware)
        if _FIRMWARE not in firmware:
            raise WrongInstrumentError(
                self.name, f"it calls itself '{firmware}'", "Check its port in the rig file."
            )
        self.recognise(f"VICI actuator {firmware}")
        for command in ("IFM0", "LG0"):
            self._send(command)
        self.channel.drain(_QUIET_S)
        if ask_until_agreed(self.channel, lambda: self._ask("AM", _MODE)) not in "12":
            raise SettingError(self.name, "it is set up for many positions", "Fit a valve with two.")

    def _move(self, is_open: bool) -> None:
        self._send(self._go(is_open))
        deadline = self.channel.deadline(self.settings.travel_s)
        while self.channel.remaining(deadline):
            self.channel.drain(_QUIET_S)
            # What it answers during a move is not known.
            with suppress(NoReplyError, BadReplyError):
                if self._is_open() == is_open:
                    return
        if self._is_open() != is_open:
            problem = f"the valve does not {'open' if is_open else 'shut'}"
            raise DeviceError(self.name, problem, "It may be stuck. Look at the actuator.")

    def _is_open(self) -> bool:
        return (
            ask_until_agreed(self.channel, lambda: self._ask("CP", _POSITION)) == self.settings.open_position
        )

    def _go(self, is_open: bool) -> str:
        return "GOA" if is_open == (self.settings.open_position == "A") else "GOB"

    def _shut_request(self) -> bytes:
        return b"\r" + self._frame(self._go(False))

    def _frame(self, command: str) -> bytes:
        settings = self.settings
        prefix = f"/{settings.device_id or 'Z'}" if settings.rs485 else settings.device_id
        return f"{prefix}{command}\r".encode()

    def _send(self, command: str) -> None:
        self.channel.drain(_GAP_S)
        self.channel.write(self._frame(command))

    def _firmware(self) -> str:
        """The answer is free text of several lines, and late replies may come before it."""
        self._send("VR")
        text = self.channel.read_until(b"\r", _REPLY_S) + b"\r" + self.channel.drain(_QUIET_S)
        lines = [line for line in map(printable, text.split(b"\r")) if line]
        named = (line[line.index(_FIRMWARE) :] for line in lines if _FIRMWARE in line)
        if not (firmware := next(named, "")) and (self.identity or not text.isascii()):
            raise self.channel.bad_reply(text, "something other than its firmware")
        return firmware or " ".join(lines)

    def _ask(self, query: str, form: re.Pattern[str]) -> str:
        self._send(query)
        line = self.channel.read_until(b"\r", _REPLY_S)
        if not (found := form.search(printable(line))):
            raise self.channel.bad_reply(line, f"an unreadable answer to {query}")
        return found[found.lastindex or 0]
