"""Teledyne ISCO D-series and SyriXus syringe pumps: pump A of a controller, at constant pressure.

Plumb and test it as in docs/how-to/syringe-pump.md. The units, the limit, the flow and the target are read
back before it starts. Its gauge only guides it: every stored pressure comes from the rig's transducers. The
keypad is locked while it runs, and free once it is stopped. `ZEROA` and `REFILL` are never sent. `REMOTE`,
which stops the motor, is sent only to a pump under keypad control. The target and the pressure have one name,
so the pressure is never asked for by it: a late reply could be mistaken.

Evidence: manuals and their example frames; four other drivers. No capture.

Unconfirmed:

- Whether passing its limit always stops the motor. The run also watches the pressure itself.
- What follows a power cut: a pump that is found stopped is set up afresh, and started again.
- Its answer to a value out of range, its lowest target, and its decimals: each value is read back, to 0.13
  bar.
- Whether the limit and the flow can be changed while it runs (assumed; they are read back).
- The layout of the replies to `UNITSA`, `MAXPRESSA` and `IDENTIFY`. `RANGEA` and `STATUSA` are not used.
"""

import math
import re

from pydantic import Field

from ..driver import Context, OutputState
from ..errors import BadReplyError, DeviceError, SensorError, SettingError, WrongInstrumentError
from ..link_driver import LinkDriver, LinkSettings
from ..roles import PumpState
from . import _dasnet

__all__: list[str] = []

_ATTEMPTS = 2
_QUIET_S = 0.25
_SKIPPED_REPLIES = 8
# The pump's gauge reads zero in the open air.
_ATMOSPHERE_MPA = 0.101325
_MPA_PER_PSI = 0.00689476
# It may keep a pressure in whole psi, and show one decimal.
_READ_BACK_BAR = 0.13
_STATUS_FIELDS = 14
_MODEL = re.compile(r"MODEL\s+(\w+)", re.IGNORECASE)
_VALUE = re.compile(r"\s*([A-Z ]+)=\s*([-+]?\s*\d+\.?\d*|[-+]?\.\d+)\s*[A-Z/]*\s*,?\s*", re.IGNORECASE)
_PROBLEMS = {
    "-": "",
    "E": "its cylinder is empty",
    "B": "its cylinder is full",
    "O": "its pressure limit is passed",
    "U": "its pressure is under the lower limit",
    "M": "its motor has failed",
    "N": "its transducer gives no reading",
}


class IscoSettings(LinkSettings):
    unit: int = Field(6, ge=1, le=7)
    """The controller's number, from MENU, SERIAL at its panel."""
    lowest_bar: float = Field(0.0, ge=0, le=10)
    """The lowest target that the pump takes, on its own gauge."""


class Isco(LinkDriver[IscoSettings]):
    """It has no watchdog: if the computer dies, the pump holds its last target.

    Reconnecting changes nothing, so it neither stops a running pump nor starts a stopped one.
    """

    title = "Teledyne ISCO syringe pump"
    settings_model = IscoSettings
    usual_lines = ({"baud": 19200}, {"baud": 4800}, {"baud": 38400})
    if_silent = "Compare `unit` and `baud` with MENU, SERIAL at its panel."

    def __init__(self, context: Context, settings: IscoSettings) -> None:
        super().__init__(context, settings)
        self._counts_per_psi = 5.0
        self._is_set_up = self._is_remote = False

    def synchronise(self) -> None:
        self.channel.write(b"\r")
        self.channel.drain(_QUIET_S)
        identity = self._ask_past_old_replies("IDENTIFY", _MODEL)
        self._ask_past_old_replies("RSVP", re.compile("READY"))
        self.channel.drain(_QUIET_S)
        # Pump A comes first.
        self._counts_per_psi = 2.5 if _MODEL.findall(identity)[0].upper().startswith("65D") else 5.0
        self.recognise(f"Teledyne ISCO {' '.join(identity.replace(',', ' ').split())}")

    def status(self) -> str:
        state = self.read_pump()
        words = (f"{state.pressure_MPa:.2f} MPa", f"{state.volume_mL:.1f} mL in the syringe")
        return ", ".join(filter(None, (*words, "running" if state.is_running else "stopped", state.problem)))

    def read_outputs(self) -> OutputState:
        return OutputState(
            ("its motor",) if self.transact(self._state, attempts=_ATTEMPTS).is_running else ()
        )

    def read_pump(self) -> PumpState:
        state = self.transact(self._state, attempts=_ATTEMPTS)
        if state.problem == _PROBLEMS["N"]:
            raise SensorError(self.name, state.problem, "Check the transducer's cable.")
        return state

    def hold(self, pressure_MPa: float, limit_MPa: float, flow_mL_min: float) -> float:
        if not (-math.inf < pressure_MPa < limit_MPa < math.inf and 0 < flow_mL_min < math.inf):
            asked = f"{pressure_MPa:g} MPa under a limit of {limit_MPa:g} MPa, at {flow_mL_min:g} mL/min"
            raise SettingError(self.name, f"it cannot hold {asked}")
        target_bar = round(max(10 * (pressure_MPa - _ATMOSPHERE_MPA), self.settings.lowest_bar), 1)
        limit_bar = math.floor(100 * (limit_MPa - _ATMOSPHERE_MPA)) / 10
        try:
            self.transact(lambda: self._hold(target_bar, limit_bar, flow_mL_min), attempts=_ATTEMPTS)
        except SettingError:
            # It may have kept a part of the settings.
            self.make_safe()
            raise
        return target_bar / 10 + _ATMOSPHERE_MPA

    def make_safe(self) -> None:
        # Under keypad control STOP is refused, and REMOTE stops the motor.
        blind = b"".join(_dasnet.frame(self.settings.unit, word) for word in ("REMOTE", "STOP"))
        self.switch_off(self._stop, blind, even_if_unrecognised=True)

    def _hold(self, target_bar: float, limit_bar: float, flow_mL_min: float) -> None:
        is_running = self._state().is_running
        if not (is_running and self._is_remote and self._is_set_up):
            self._set_up()
            is_running = False
        self._set("MFLOWA", flow_mL_min, "MFLOWA", 0.02 * flow_mL_min + 0.001, "a flow of {:g} mL/min")
        settings = [
            ("MAXPRESSA", limit_bar, "MAXPRESSA", _READ_BACK_BAR, "a pressure limit of {:g} bar"),
            ("PRESS", target_bar, "SETPRESSA", _READ_BACK_BAR, "a target of {:g} bar"),
        ]
        # The target must stay under the limit in between.
        for setting in reversed(settings) if limit_bar < self._number("MAXPRESSA") else settings:
            self._set(*setting)
        if not is_running:
            self._command("RUN")
            state = self._state()
            if not (state.is_running or state.problem):
                raise DeviceError(self.name, "it does not start", "Look at its panel.")

    def _set_up(self) -> None:
        self._is_set_up = False
        self._command("STOP" if self._is_remote else "REMOTE")
        for unit in ("BAR", "ML/MIN"):
            self._command(f"UNITSA={unit}")
        units = self._ask("UNITSA")
        if not {"BAR", "ML/MIN"} <= set(re.findall(r"=\s*([A-Z/]+)", units.upper())):
            raise DeviceError(self.name, f"it does not take bar and mL/min ({units})", "Look at its panel.")
        self._command("MINPRESSA=0")
        self._command("CONST PRESS")
        self._is_set_up = True

    def _stop(self) -> None:
        self._is_set_up = False
        if self._state().is_running:
            self._command("STOP" if self._is_remote else "REMOTE")
            if self._state().is_running:
                raise DeviceError(self.name, "it does not stop", "Switch it off by hand.")
        if self._is_remote:
            # A person needs the keypad, to fill the syringe or to release the pressure.
            self._command("LOCAL")

    def _set(self, command: str, value: float, query: str, tolerance: float, what: str) -> None:
        answer = self._ask(f"{command}={value:.3f}".rstrip("0").rstrip("."))
        if abs((kept := self._number(query)) - value) <= tolerance and "LOCAL" not in answer:
            return
        # A power cut between two commands also loses a setting.
        self._state()
        if "LOCAL" in answer or not self._is_remote:
            raise DeviceError(self.name, "it has gone back to keypad control", "Check its power.")
        remedy = "Compare `lowest_bar` and [cell.syringe] with the pump's plate."
        raise SettingError(self.name, f"it refuses {what.format(value)}, and keeps {kept:g}", remedy)

    def _state(self) -> PumpState:
        """`PRESSA` is never asked: a late reply about the target would look like its answer."""
        answer = self._ask("G&")
        fields = [field.strip() for field in answer.partition("=")[2].split(",")]
        try:
            if len(fields) < _STATUS_FIELDS or fields[11] not in tuple("SRFHE"):
                raise ValueError
            psi, flow, volume = float(fields[0]) / self._counts_per_psi, float(fields[9]), float(fields[10])
            problem = _PROBLEMS[fields[13]]
        except (ValueError, KeyError):
            raise self.channel.bad_reply(answer.encode(), "an unreadable status") from None
        self._is_remote = fields[12] == "R"
        pressure_MPa = psi * _MPA_PER_PSI + _ATMOSPHERE_MPA
        return PumpState(pressure_MPa, volume * 1e-6, flow * 1e-7, fields[11] != "S", problem)

    def _number(self, query: str) -> float:
        answer = self._ask(query)
        if "LOCAL" in answer:
            raise DeviceError(self.name, "it has gone back to keypad control", "Check its power.")
        if not (found := _VALUE.fullmatch(answer)):
            raise self.channel.bad_reply(answer.encode(), f"an unreadable answer to {query}")
        return float(found[2].replace(" ", ""))

    def _command(self, message: str) -> None:
        if "PROBLEM" in (answer := self._ask(message)):
            raise DeviceError(self.name, f"it answers {message} with '{answer}'", "Look at its panel.")

    def _ask(self, message: str) -> str:
        return _dasnet.exchange(self.channel, self.settings.unit, message)

    def _ask_past_old_replies(self, message: str, form: re.Pattern[str]) -> str:
        answer = ""
        self.channel.write(_dasnet.frame(self.settings.unit, message))
        for _ in range(_SKIPPED_REPLIES):
            try:
                reply = _dasnet.read_message(self.channel)
            except BadReplyError:
                if self.channel.holds(b"\r"):
                    continue
                raise
            if reply is None:
                reply = self._ask(message)
            if form.search(answer := reply):
                return answer
        raise WrongInstrumentError(
            self.name, f"it answers {message} with '{answer}'", "Check its port in the rig file."
        )
