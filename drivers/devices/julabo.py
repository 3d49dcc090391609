"""Julabo circulating baths and coolers.

Switch remote control on at the panel, and **make setpoint 1 the active one**: the driver refuses to start on
another. Models number their messages differently, so the words decide. An alarm interrupts a run; a warning
does not.

Evidence: two manuals; other drivers; only its identity captured.

Unconfirmed:

- Whether every model takes upper case (`lower_case`), the cable's wiring, and the data bits without parity.
- Whether `STATUS` clears a command error: it is asked again, and every setting is read back.
- What a command sent too early does: 260 ms are always left.
- The format of numbers: one to three decimals are taken, and three answers must agree.
- Whether a warning hides a command error: assumed, so the setpoint and the state are read back.
"""

import contextlib
import math
import re
from enum import Enum, auto
from typing import Literal

from pydantic import Field

from ..driver import Context
from ..errors import DeviceError, NoReplyError, SensorError, SettingError, WrongInstrumentError
from ..link_driver import LinkSettings
from ..transport.links import SerialLine
from ._bath import Bath
from ._no_checksum import ask_until_agreed, identify

__all__: list[str] = []

_REPLY_S = 2.0
# The manuals ask for 250 ms after a setting and 10 ms after a reply; the longer one is used for both.
_GAP_S = 0.26
_AGREEMENT_DEGREES = 0.035
_READ_BACK_DEGREES = 0.051  # some models keep one decimal only

_NUMBER = re.compile(rb"[-+]? *\d{1,3}(\.\d{1,3})?|-+\.-+")
_STATUS = re.compile(rb"-?\d{1,4}( [ -~]*)?")
_FLAG = re.compile(rb"[01]")
_SETPOINT_NUMBER = re.compile(rb"[0-2]")
_VERSION = re.compile(r"JULABO|(\b|_)V(ERSION)?\.? ?\d+\.\d+", re.IGNORECASE)

_USE_REMOTE = "Switch remote control on at its front panel."


class _State(Enum):
    KEYPAD = auto()
    STOPPED = auto()
    RUNNING = auto()
    VALUE_REFUSED = auto()
    COMMAND_REFUSED = auto()
    WARNING = auto()
    SENSOR_ALARM = auto()
    ALARM = auto()


# Models number their messages differently, so the words decide. The first match counts.
_BY_WORDS = {
    r"^\d.*MANUAL": _State.KEYPAD,
    r"^\d.*STOP": _State.STOPPED,
    r"^\d.*START": _State.RUNNING,
    r"VALUE (TOO|EXCEEDS)": _State.VALUE_REFUSED,
    r"COMMAND": _State.COMMAND_REFUSED,
    r"(SENSOR|MEASUREMENT).*ALARM": _State.SENSOR_ALARM,
    r"ALARM|ERROR": _State.ALARM,
    r"WARN[IU]NG": _State.WARNING,
}
# For a message without any of those words; as on a CF31.
_BY_NUMBER = {
    **dict.fromkeys((0, 1), _State.KEYPAD),
    2: _State.STOPPED,
    **dict.fromkeys((3, 4), _State.RUNNING),
    **dict.fromkeys((-10, -11, -13), _State.VALUE_REFUSED),
    **dict.fromkeys((-8, -9), _State.COMMAND_REFUSED),
    **dict.fromkeys((-5, -6, -15, -33), _State.SENSOR_ALARM),
    **dict.fromkeys((-3, -4, -20, -21, -40), _State.WARNING),
}


def _state_of(message: str) -> _State:
    by_words = (state for words, state in _BY_WORDS.items() if re.search(words, message, re.IGNORECASE))
    return next(by_words, None) or _BY_NUMBER.get(int(message.split()[0]), _State.ALARM)


class JulaboSettings(LinkSettings):
    lower_case: bool = False
    """Send commands in lower case."""
    address: int | None = Field(None, ge=0, le=127)
    """Its address, on RS-485 only."""
    panel_unit: Literal["C", "F"] = "C"
    """Values are in the unit that the panel is set to, and replies do not name it."""
    identity_contains: str = Field("JULABO", min_length=1)
    """What its answer to `VERSION` must hold. A bare `V 3.01` with a status in words is also accepted."""


class Julabo(Bath[JulaboSettings]):
    """It regulates on setpoint 1. **It has no watchdog:** if the computer dies, the bath keeps its target."""

    title = "Julabo circulating bath"
    settings_model = JulaboSettings
    factory_line = SerialLine(4800, 7, "even", handshake="rts_cts")
    usual_lines = (
        {"handshake": "none"},
        {"data_bits": 8, "parity": "none", "handshake": "none"},
        {"lower_case": True},
        {"data_bits": 8, "parity": "none", "handshake": "none", "lower_case": True},
        {"baud": 9600},
        {"baud": 19200},
        {"baud": 38400},
        {"parity": "odd"},
    )
    if_silent = "Compare the port's settings with its interface menu. On RS-485, give its `address`."

    def __init__(self, context: Context, settings: JulaboSettings) -> None:
        super().__init__(context, settings)
        self._prefix = b"" if settings.address is None else b"A%03d_" % settings.address
        self._setpoint_is_checked = False
        self._last_traffic_s = -math.inf

    def synchronise(self) -> None:
        keyword = self.settings.identity_contains
        form = _VERSION if keyword == "JULABO" else None
        identity = identify(self.channel, self._frame("VERSION"), keyword, _REPLY_S, form)
        # Older models give a bare version, as a Lauda does. Only a Julabo has words in its status.
        if keyword.lower() not in identity.lower() and " " not in ask_until_agreed(
            self.channel, self._status
        ):
            raise WrongInstrumentError(
                self.name, f"it calls itself '{identity}', not {keyword}", "Check its port in the rig file."
            )
        self.recognise(identity.removeprefix(self._prefix.decode()))

    def _start(self, target_K: float) -> None:
        self._check_active_setpoint()
        if self._state()[0] is _State.KEYPAD:
            raise DeviceError(self.name, "it is under keypad control", _USE_REMOTE)
        celsius = target_K - 273.15
        degrees = celsius * 1.8 + 32 if self.settings.panel_unit == "F" else celsius
        self._send(f"OUT_SP_00 {degrees:.2f}")
        text = self._status()
        if _state_of(text) is _State.VALUE_REFUSED:
            raise self._refused(target_K, text)
        if not abs(self._degrees("IN_SP_00") - degrees) <= _READ_BACK_DEGREES:
            raise DeviceError(self.name, f"it did not take the target {target_K:.2f} K ({text})")
        self._send("OUT_MODE_05 1")
        state, text = self._state()
        if state is not _State.RUNNING:
            raise DeviceError(self.name, f"it does not start ({text})", "Look at its panel.")

    def _check_active_setpoint(self) -> None:
        if self._setpoint_is_checked:
            return
        number = 1
        # A model with only one setpoint does not answer.
        with contextlib.suppress(NoReplyError):
            number += int(ask_until_agreed(self.channel, lambda: self._ask("IN_MODE_01", _SETPOINT_NUMBER)))
        if number != 1:
            raise SettingError(self.name, f"it works to setpoint {number}", "Choose setpoint 1 at its panel.")
        self._setpoint_is_checked = True

    def _stop(self) -> None:
        self._send("OUT_MODE_05 0")
        if self._is_on():
            raise DeviceError(self.name, "it does not stop", f"Stop it by hand. {_USE_REMOTE}")

    def _stop_request(self) -> bytes:
        return self._frame("OUT_MODE_05 0")

    def _is_on(self) -> bool:
        return ask_until_agreed(self.channel, lambda: self._ask("IN_MODE_05", _FLAG)) == b"1"

    def _check(self) -> None:
        state, text = self._state()
        if self._target_K is not None and state is not _State.RUNNING:
            raise self._stopped_regulating(text)

    def _state_text(self) -> str:
        state, text = self._state()
        return f"{text}. {_USE_REMOTE}" if state is _State.KEYPAD else text

    def _status(self) -> str:
        return self._ask("STATUS", _STATUS).decode()

    def _state(self) -> tuple[_State, str]:
        """The operating state, after any error of an earlier command. Alarms raise."""
        text = self._status()
        if _state_of(text) is not _State.RUNNING:
            text = ask_until_agreed(self.channel, self._status)
        state = _state_of(text)
        self.warn(f"it reports '{text}'" if state is _State.WARNING else "")
        match state:
            case _State.WARNING:
                # A warning takes the place of the state.
                return _State.RUNNING if self._is_on() else _State.STOPPED, text
            case _State.SENSOR_ALARM:
                self.disconnect()  # an alarm stops it, so it must be started again
                raise SensorError(self.name, f"it reports '{text}'", "Check its sensors.")
            case _State.VALUE_REFUSED | _State.COMMAND_REFUSED:
                raise DeviceError(self.name, f"it reports '{text}'", "Switch it off and on.")
            case _State.ALARM:
                raise DeviceError(self.name, f"it reports '{text}'", "Look at the bath and its panel.")
        return state, text

    def _temperature_K(self) -> float:
        degrees = self._degrees("IN_PV_00")
        if math.isnan(degrees):
            raise SensorError(self.name, "it has no bath temperature", "Check its sensors.")
        return ((degrees - 32) / 1.8 if self.settings.panel_unit == "F" else degrees) + 273.15

    def _degrees(self, query: str) -> float:
        """NaN where the bath sends dashes."""

        def ask() -> float:
            answer = self._ask(query, _NUMBER)
            return math.nan if answer.endswith(b"-") else float(answer.replace(b" ", b""))

        def same(first: float, second: float) -> bool:
            return abs(first - second) <= _AGREEMENT_DEGREES or (math.isnan(first) and math.isnan(second))

        return ask_until_agreed(self.channel, ask, same)

    def _frame(self, command: str) -> bytes:
        return self._prefix + (command.lower() if self.settings.lower_case else command).encode() + b"\r"

    def _send(self, command: str) -> None:
        if (pause_s := self._last_traffic_s + _GAP_S - self.clock.now()) > 0:
            self.clock.sleep(pause_s)
        self.channel.drain()
        self.channel.write(self._frame(command))
        self._last_traffic_s = self.clock.now()

    def _ask(self, query: str, form: re.Pattern[bytes]) -> bytes:
        self._send(query)
        line = self.channel.read_until(b"\n", _REPLY_S).translate(None, b"\x11\x13")
        self._last_traffic_s = self.clock.now()
        answer = line.removeprefix(self._prefix).strip()
        if not line.startswith(self._prefix) or not form.fullmatch(answer):
            raise self.channel.bad_reply(line, f"an unreadable answer to {query}")
        return answer
