"""Julabo circulating baths and coolers."""

import math
import re
from typing import Literal

from pydantic import Field

from ..driver import Context, OutputState
from ..errors import DeviceError, SensorError, SettingError
from ..link_driver import LinkDriver, LinkSettings
from ..transport.links import SerialLine
from ._no_checksum import ask_until_agreed, identify

__all__: list[str] = []

_REPLY_S = 2.0
# The manuals ask for 250 ms after a setting and 10 ms after a reply; the longer one is used for both.
_GAP_S = 0.26
_AGREEMENT_DEGREES = 0.035
_READ_BACK_DEGREES = 0.051  # some models keep one decimal only
_ATTEMPTS = 2

_NUMBER = re.compile(rb"[-+]? *\d{1,3}(\.\d{1,3})?|-+\.-+")
_STATUS = re.compile(rb"-?\d{1,4}( [ -~]*)?")
_FLAG = re.compile(rb"[01]")

_MANUAL = (0, 1)
_REMOTE_START = 3
_COMMAND_ERRORS = (-8, -9, -10, -11, -13)
_VALUE_REFUSED = (-10, -11, -13)
_SENSOR_ALARMS = (-5, -6, -15, -33)
_USE_REMOTE = "Switch remote control on at its front panel."


class JulaboSettings(LinkSettings):
    lower_case: bool = False
    address: int | None = Field(None, ge=0, le=127)
    """On RS-485 only."""
    panel_unit: Literal["C", "F"] = "C"
    """Values are in the unit that the panel is set to, and replies do not name it."""
    identity_contains: str = Field("JULABO", min_length=1)


class Julabo(LinkDriver[JulaboSettings]):
    """It regulates on setpoint 1. It has no watchdog: if the computer dies, the bath keeps its target."""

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
        self._target_K: float | None = None
        self._keep_off = False
        self._last_traffic_s = -math.inf

    def synchronise(self) -> None:
        identity = identify(self.channel, self._frame("VERSION"), self.settings.identity_contains, _REPLY_S)
        self.recognise(identity.removeprefix(self._prefix.decode()))

    def restore(self) -> None:
        if self._target_K is not None:
            self._start(self._target_K)
        elif self._keep_off:
            self._stop()

    def status(self) -> str:
        def read() -> str:
            code, text = self._state()
            advice = f". {_USE_REMOTE}" if code in _MANUAL else ""
            return f"{self._temperature_K() - 273.15:.2f} °C, {text}{advice}"

        return self.transact(read, attempts=_ATTEMPTS, restore=False)

    def read_outputs(self) -> OutputState:
        def read() -> OutputState:
            is_on = ask_until_agreed(self.channel, lambda: self._ask("IN_MODE_05", _FLAG)) == b"1"
            return OutputState(("its temperature control",) if is_on else ())

        return self.transact(read, attempts=_ATTEMPTS, restore=False)

    def regulate(self, target_K: float) -> None:
        if not 0 < target_K < 800:
            raise SettingError(self.name, f"{target_K:g} K is no bath temperature")
        previous, self._target_K = self._target_K, target_K
        try:
            self.transact(self.restore, attempts=_ATTEMPTS)
        except SettingError:
            # A value beyond the warning limits is stored anyway, so it must not be left running.
            self._target_K = previous
            self.transact(self._stop if previous is None else self.restore, attempts=_ATTEMPTS, restore=False)
            raise

    def liquid_temperature_K(self) -> float:
        def read() -> float:
            code, text = self._state()
            if self._target_K is not None and code != _REMOTE_START:
                raise DeviceError(
                    self.name, f"it has stopped regulating ({text})", "Check its power and its panel."
                )
            return self._temperature_K()

        return self.transact(read, attempts=_ATTEMPTS)

    def arm_watchdog(self, timeout_s: float) -> bool:
        return False

    def make_safe(self) -> None:
        self._target_K, self._keep_off = None, True
        self.switch_off(self._stop, self._frame("OUT_MODE_05 0"))

    def _start(self, target_K: float) -> None:
        if self._state()[0] in _MANUAL:
            raise DeviceError(self.name, "it is under keypad control", _USE_REMOTE)
        celsius = target_K - 273.15
        degrees = celsius * 1.8 + 32 if self.settings.panel_unit == "F" else celsius
        self._send(f"OUT_SP_00 {degrees:.2f}")
        code, text = self._status()
        if code in _VALUE_REFUSED:
            raise SettingError(
                self.name, f"it refuses {target_K:.2f} K ({text})", "Check its limits and the plan."
            )
        if not abs(self._degrees("IN_SP_00") - degrees) <= _READ_BACK_DEGREES:
            raise DeviceError(self.name, f"it did not take the target {target_K:.2f} K ({text})")
        self._send("OUT_MODE_05 1")
        code, text = self._state()
        if code != _REMOTE_START:
            raise DeviceError(self.name, f"it does not start ({text})", "Look at its panel.")

    def _stop(self) -> None:
        self._send("OUT_MODE_05 0")
        if ask_until_agreed(self.channel, lambda: self._ask("IN_MODE_05", _FLAG)) != b"0":
            raise DeviceError(self.name, "it does not stop", f"Stop it by hand. {_USE_REMOTE}")

    def _status(self) -> tuple[int, str]:
        text = self._ask("STATUS", _STATUS).decode()
        return int(text.split()[0]), text

    def _state(self) -> tuple[int, str]:
        """The operating state, after any error of an earlier command. Alarms raise."""
        code, text = self._status()
        if code != _REMOTE_START:
            code, text = ask_until_agreed(self.channel, self._status)
        if code in _SENSOR_ALARMS:
            self.disconnect()  # an alarm stops it, so it must be started again
            raise SensorError(self.name, f"it reports '{text}'", "Check its sensors.")
        if code < 0:
            remedy = "Switch it off and on." if code in _COMMAND_ERRORS else "Look at the bath and its panel."
            raise DeviceError(self.name, f"it reports '{text}'", remedy)
        return code, text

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
