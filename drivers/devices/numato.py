"""One relay of a Numato USB relay board with the classic firmware, which opens a spring-closed valve.

Boards that ask for a login, such as the LEO series, are not supported.

Evidence: the maker's samples; other drivers. No manual, no capture.

Unconfirmed:

- Its answer to a bad command: the relay is read back.
- Its state at power-on: check that it starts off.
"""

import re

from pydantic import Field

from ..errors import DeviceError, WrongInstrumentError
from ..link_driver import LinkSettings
from ..transport.links import SerialLine
from ._no_checksum import ask_until_agreed
from ._switched_valve import SwitchedValve

__all__: list[str] = []

_REPLY_S = 1.0
_QUIET_S = 0.25
_RELAY_NAMES = "0123456789ABCDEFGHIJKLMNOPQRSTUV"


class NumatoSettings(LinkSettings):
    relay: int = Field(0, ge=0, lt=len(_RELAY_NAMES))
    """The relay's number, from 0. Wire it to a spring-closed valve, so that off means shut."""
    board_id: str | None = Field(None, min_length=8, max_length=8)
    """The eight characters of `id get`. If it is given, another board is refused."""
    travel_s: float = Field(0.5, ge=0, le=30)
    """How long the valve needs after the relay has switched."""


class Numato(SwitchedValve[NumatoSettings]):
    title = "Valve on a Numato relay board"
    settings_model = NumatoSettings
    factory_line = SerialLine(19200)
    if_silent = "Boards that ask for a login, such as the LEO series, are not supported."

    def synchronise(self) -> None:
        self.channel.write(b"\r")
        self.channel.drain(_QUIET_S)
        firmware, name = (
            ask_until_agreed(self.channel, lambda query=query: self._ask(query, rb"[ -~]{8}"))
            for query in ("ver", "id get")
        )
        if self.settings.board_id not in (None, name):
            raise WrongInstrumentError(
                self.name, f"the board is '{name}', not '{self.settings.board_id}'", "Check its port."
            )
        self.recognise(f"Numato relay board '{name}', firmware {firmware}")

    def _move(self, is_open: bool) -> None:
        self._ask(self._for_relay("on" if is_open else "off"), b"")
        self.clock.sleep(self.settings.travel_s)
        if self._is_open() != is_open:
            problem = f"its relay {self.settings.relay} does not switch {'on' if is_open else 'off'}"
            raise DeviceError(self.name, problem, "Check `relay` and the board's power.")

    def _is_open(self) -> bool:
        return self._ask(self._for_relay("read"), b"on|off") == "on"

    def _shut_request(self) -> bytes:
        return f"\r{self._for_relay('off')}\r".encode()

    def _for_relay(self, verb: str) -> str:
        return f"relay {verb} {_RELAY_NAMES[self.settings.relay]}"

    def _ask(self, command: str, form: bytes) -> str:
        """The echo tells which command a reply belongs to."""
        self.channel.drain()
        self.channel.write(command.encode() + b"\r")
        reply = self.channel.read_until(b">", _REPLY_S)
        echo, _, answer = reply.strip(b"\r\n").partition(b"\n")
        if echo.strip() != command.encode() or not re.fullmatch(form, answer := answer.strip(b"\r\n")):
            raise self.channel.bad_reply(reply, f"an unexpected answer to '{command}'")
        return answer.decode()
