"""Lauda baths: ECO, PRO, Proline, LOOP and Microcool, and those with an LRZ 913 or 926 module.

Use RS-232, RS-485, or `socket://<address>:54321`. A run arms the watchdog, and disarms it once the bath is
confirmed off. **Switch Safe Mode off**, or the bath runs on when the watchdog acts. A Variocool always runs
on, at its safety setpoint, so a run warns that it has no watchdog.

Evidence: manuals; other drivers. No capture, and no independent client.

Unconfirmed:

- Which models have a watchdog, and its longest time. It is read back; if `watchdog_s` is refused, 60 s is
  tried.
- Whether the watchdog's alarm 22 can be cleared without a person. `STOP` is tried; then the error asks you
  to.
- That a Variocool's `TYPE` begins with `VC`, the order of a LOOP's six `STAT` digits, and the TCP port.
- What a power cut does: the state, the target and the watchdog are checked with every reading.
"""

import contextlib
import math
import re
from itertools import compress

from pydantic import Field

from ..driver import Context
from ..errors import DeviceError, SettingError, WrongInstrumentError
from ..link_driver import LinkSettings
from ._bath import ATTEMPTS, Bath
from ._no_checksum import ask_until_agreed, identify

__all__: list[str] = []

_REPLY_S = 2.0
_AGREEMENT_K = 0.035
_READ_BACK_K = 0.051  # small models keep one decimal only
_START_S = 5.0
_SHORT_WATCHDOG_S = 60
_VALUE_NOT_ALLOWED = 6

_NUMBER = re.compile(rb"[-+]? *\d{1,4}(\.\d{1,3})?")
_OK = re.compile(rb"OK")
_TEXT = re.compile(rb"[ -~]+")
_DIAGNOSIS = re.compile(rb"[01]{6,7}")
_REFUSAL = re.compile(rb"ERR[_ ](\d{1,4})")
# The digits of STAT. The seventh only says that no external sensor is fitted.
_FLAGS = ("error", "alarm", "warning", "too hot", "low level", "high level")
_FAULTS = {"error", "alarm", "too hot"}


class _RefusedError(DeviceError):
    def __init__(self, instrument: str, command: str, code: int) -> None:
        super().__init__(instrument, f"it answers {command} with ERR_{code}", "Look at its panel.")
        self.code = code


class LaudaSettings(LinkSettings):
    address: int | None = Field(None, ge=0, le=127)
    """Its address, on RS-485 only."""


class Lauda(Bath[LaudaSettings]):
    """Its commands look like Julabo's and mean other things, so nothing is written before TYPE is known."""

    title = "Lauda circulating bath"
    settings_model = LaudaSettings
    usual_lines = ({"baud": 19200}, {"baud": 4800}, {"baud": 2400})
    if_silent = "On Ethernet its port is socket://<address>:54321. On RS-485, give its `address`."

    def __init__(self, context: Context, settings: LaudaSettings) -> None:
        super().__init__(context, settings)
        self._prefix = b"" if settings.address is None else b"A%03d_" % settings.address
        self._model = ""
        self._watchdog_s = 0
        self._last_reply_s = math.inf
        self._was_left_unfed = False

    def synchronise(self) -> None:
        prefix = self._prefix.decode()
        name = re.compile(rf"^{prefix}(?!OK$|ERR[_ ])[A-Z]", re.IGNORECASE)
        self._model = identify(self.channel, self._frame("TYPE"), "a Lauda", _REPLY_S, name).removeprefix(
            prefix
        )
        if not _DIAGNOSIS.fullmatch(self._agreed("STAT", _TEXT)):
            raise WrongInstrumentError(
                self.name, f"it calls itself '{self._model}', not a Lauda", "Check its port in the rig file."
            )
        self.recognise(f"Lauda {self._model}{self._firmware()}")

    def arm_watchdog(self, timeout_s: float) -> bool:
        if not 1 <= timeout_s < math.inf:
            raise SettingError(self.name, f"its watchdog takes 1 s or more, not {timeout_s:g} s")

        def arm() -> bool:
            # The longest time that it takes is not documented.
            for seconds in (int(timeout_s), int(min(timeout_s, _SHORT_WATCHDOG_S))):
                with contextlib.suppress(_RefusedError):
                    if self._set_watchdog(seconds):
                        self._watchdog_s = seconds
                        # A Variocool does not stop, but runs on at its safety setpoint.
                        return not (
                            self._model.upper().startswith("VC") and "NRTL" not in self._model.upper()
                        )
            self._watchdog_s = 0
            return False

        return self.transact(arm, attempts=ATTEMPTS)

    def _start(self, target_K: float) -> None:
        if self._was_left_unfed and self._faults() == ["alarm"]:
            # Whether this clears the watchdog's alarm is not documented. If not, a person must.
            self._ask("STOP", _OK)
        self._was_left_unfed = False
        self._raise_fault()
        if self._watchdog_s and not self._set_watchdog(self._watchdog_s):
            raise DeviceError(self.name, f"its watchdog does not take {self._watchdog_s} s")
        try:
            self._ask(f"OUT_SP_00_{target_K - 273.15:.2f}", _OK)
        except _RefusedError as refusal:
            if refusal.code == _VALUE_NOT_ALLOWED:
                raise self._refused(target_K, f"ERR_{refusal.code}") from None
            raise
        if not self._has_target(target_K):
            raise DeviceError(self.name, f"it did not take the target {target_K:.2f} K")
        self._switch(on=True)

    def _stop(self) -> None:
        self._switch(on=False)
        if self._armed_watchdog_s() and not self._set_watchdog(0):
            raise DeviceError(self.name, "its watchdog stays armed", "Switch it off at its panel.")

    def _stop_request(self) -> bytes:
        return self._frame("STOP")

    def _switch(self, on: bool) -> None:
        # A bath in that state already, or with an alarm, may refuse. What counts is the state afterwards.
        refusal = ""
        try:
            self._ask("START" if on else "STOP", _OK)
        except _RefusedError as error:
            refusal = f" (ERR_{error.code})"
        deadline = self.channel.deadline(_START_S)
        while self._is_on() != on:
            if not self.channel.remaining(deadline):
                remedy = "Look at its panel." if on else "Stop it by hand."
                raise DeviceError(self.name, f"it does not {'start' if on else 'stop'}{refusal}", remedy)
            self.clock.sleep(0.5)

    def _is_on(self) -> bool:
        return self._number("IN_MODE_02") != 1  # 1 is standby

    def _armed_watchdog_s(self) -> float | None:
        try:
            return self._number("IN_SP_08") or None
        except _RefusedError:
            return None

    def _set_watchdog(self, seconds: int) -> bool:
        self._ask(f"OUT_SP_08_{seconds}", _OK)
        return self._number("IN_SP_08") == seconds

    def _has_target(self, target_K: float) -> bool:
        return abs(self._number("IN_SP_00") + 273.15 - target_K) <= _READ_BACK_K

    def _check(self) -> None:
        self._raise_fault()
        if self._target_K is None:
            # It may start by itself after a power cut.
            if self._keep_off and self._is_on():
                self._stop()
        elif not (self._is_on() and self._has_target(self._target_K)):
            raise self._stopped_regulating("it stands by, or has another target")
        elif self._watchdog_s and self._armed_watchdog_s() != self._watchdog_s:
            raise DeviceError(self.name, "it has lost its watchdog", "Check its power.")
        self._was_left_unfed = False

    def _state_text(self) -> str:
        self._raise_fault()
        return super()._state_text()

    def _temperature_K(self) -> float:
        celsius = self._number("IN_PV_00", _AGREEMENT_K)
        # What a broken sensor reads is not documented, so a value counts only if no fault has come meanwhile.
        self._raise_fault()
        return celsius + 273.15

    def _faults(self) -> list[str]:
        """What has stopped it. Anything less is passed on as a warning."""
        flags = list(compress(_FLAGS, map(int, self._agreed("STAT", _DIAGNOSIS).decode())))
        # Small models have no digit for an alarm.
        if _FAULTS & set(flags) or ("warning" not in flags and self._number("STATUS") != 0):
            return flags or ["fault"]
        self.warn(f"it reports: {', '.join(flags)}" if flags else "")
        return []

    def _raise_fault(self) -> None:
        if faults := self._faults():
            remedy = "Look at its panel. Alarm 22 is that of its watchdog: acknowledge it there."
            raise DeviceError(self.name, f"it reports: {', '.join(faults)}", remedy)

    def _firmware(self) -> str:
        for query in ("VERSION_R", "VERSION"):
            with contextlib.suppress(_RefusedError):
                return f", firmware {self._agreed(query, _TEXT).decode()}"
        return ""

    def _number(self, query: str, tolerance: float = 0.0) -> float:
        def value(answer: bytes) -> float:
            return float(answer.replace(b" ", b""))

        def same(one: bytes, other: bytes) -> bool:
            if _NUMBER.fullmatch(one) and _NUMBER.fullmatch(other):
                return abs(value(one) - value(other)) <= tolerance
            return one == other

        answer = ask_until_agreed(self.channel, lambda: self._exchange(query), same)
        return value(self._accepted(query, answer, _NUMBER))

    def _agreed(self, query: str, form: re.Pattern[bytes]) -> bytes:
        return self._accepted(query, ask_until_agreed(self.channel, lambda: self._exchange(query)), form)

    def _ask(self, command: str, form: re.Pattern[bytes]) -> bytes:
        return self._accepted(command, self._exchange(command), form)

    def _accepted(self, command: str, answer: bytes, form: re.Pattern[bytes]) -> bytes:
        if refusal := _REFUSAL.fullmatch(answer):
            raise _RefusedError(self.name, command, int(refusal[1]))
        if not form.fullmatch(answer):
            raise self.channel.bad_reply(answer, f"an unreadable answer to {command}")
        return answer

    def _frame(self, command: str) -> bytes:
        return self._prefix + command.encode() + b"\r\n"

    def _exchange(self, command: str) -> bytes:
        self.channel.drain()
        self.channel.write(self._frame(command))
        line = self.channel.read_until(b"\n", _REPLY_S)
        if not (line.startswith(self._prefix) and line.endswith(b"\r")):
            raise self.channel.bad_reply(line, f"an unreadable answer to {command}")
        now_s = self.clock.now()
        self._was_left_unfed |= 0 < self._watchdog_s < now_s - self._last_reply_s
        self._last_reply_s = now_s
        return line.removeprefix(self._prefix).strip()
