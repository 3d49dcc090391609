"""Meerstetter TEC-1089, TEC-1091 and TEC-1122 Peltier controllers.

Set the controller's gains and current limits with the maker's software first.

Before it switches anything on, the driver saves "output off" to the flash, and then turns automatic saving
off. So the flash does not wear, and the output does not come back after a power cut, even if it was saved as
on during tuning. That one save also stores all other present settings, of both channels of a TEC-1122. A run
arms the controller's watchdog, and disarms it once the output is confirmed off. Errors of watchdog, supply
and sensor are cleared by a reset; the others need a person.

Evidence: the maker's protocol examples; captures.

Unconfirmed:

- Firmware 6: the watchdog, the limits and the values that select the output. Each is read back, and a run
  warns if there is no watchdog. There "output off" is saved with `SP`, once for each run.
- Whether "saving off" survives a reset: it is read on every connection.
- That turning saving on again saves the present settings. To be sure, cut the power after a run, and see that
  the output stays off.
- The factory address, the reply to a bad checksum (three tries of 0.5 s) and the time to start (15 s are
  allowed).
"""

import contextlib
import math
from typing import Literal

from pydantic import Field, PositiveFloat

from ..driver import Context, OutputState
from ..errors import BadReplyError, DeviceError, NoReplyError, SensorError, SettingError, WrongInstrumentError
from ..link_driver import LinkDriver, LinkSettings
from ..transport.links import SerialLine
from ._mecom import NO_SUCH_PARAMETER, MeCom, RefusedError, request_frame, write_payload

__all__: list[str] = []

MODEL, SERIAL_NUMBER, FIRMWARE, STATUS, ERROR_NUMBER, FLASH_SAVING_OFF = 100, 102, 103, 104, 105, 108
OBJECT_C, SOURCE, OUTPUT, WATCHDOG_S, TARGET_C, RAMP_C_PER_S = 1000, 2000, 2010, 2060, 3000, 3003
FLASH_STATE, LOWER_LIMIT_C, UPPER_LIMIT_C, USE_LIVE_TARGET = 109, 4010, 4011, 50011

_DEVICE_WIDE = (FLASH_SAVING_OFF, WATCHDOG_S)
_READY, _RUNNING, _FAILED = 1, 2, 3
_TEMPERATURE_CONTROL = 2
_EXPLICIT_SAVING_FIRMWARE = 600
_SAVE_PENDING = 1
_SAVE_DELAY_S, _SAVE_S = 0.6, 5.0
_BOOT_S = 15.0
_START_S = 2.0
_ATTEMPTS = 2

_WATCHDOG_ERROR = 183
_ERRORS = {
    11: "emergency stop",
    30: "supply voltage too low",
    31: "supply voltage too high",
    60: "controller too hot",
    **dict.fromkeys(range(100, 104), "overcurrent"),
    108: "output saturated",
    133: "object sensor signal too low",
    134: "object sensor signal too high",
    137: "object below its limit",
    138: "object above its limit",
    139: "object changing too fast",
    140: "sink sensor signal too low",
    141: "sink sensor signal too high",
    142: "sink below its limit",
    143: "sink above its limit",
    182: "not stable in time",
    _WATCHDOG_ERROR: "watchdog: the computer fell silent",
}
_SENSOR_ERRORS = (133, 134, 140, 141)
# If one of these still holds after a reset, the controller stops again at once. The rest need a person.
_CLEARED_BY_RESET = (_WATCHDOG_ERROR, 30, 31, *_SENSOR_ERRORS)


class MeerstetterSettings(LinkSettings):
    address: int = Field(0, ge=0, le=254)
    """0 reaches any controller, so use it only with one controller on the port."""
    channel: Literal[1, 2] = 1
    """The controller's channel."""
    ramp_K_per_s: float | None = Field(None, ge=1e-6, le=50)
    """How fast its target moves. By default it is left as it is."""
    min_temperature_K: PositiveFloat | None = None
    """The controller's own lower error limit. By default it is left as it is."""
    max_temperature_K: PositiveFloat | None = None
    """The same for the upper limit."""


class Meerstetter(LinkDriver[MeerstetterSettings]):
    """It leaves "output off" in the flash and saves nothing after that, so a power cut stops the output."""

    title = "Meerstetter TEC Peltier controller"
    settings_model = MeerstetterSettings
    factory_line = SerialLine(57600)
    if_silent = "Check `address`: 0 reaches any controller that is alone on its port."

    def __init__(self, context: Context, settings: MeerstetterSettings) -> None:
        super().__init__(context, settings)
        self._mecom = MeCom(self.channel, settings.address)
        self._firmware = 0
        self._off_is_saved = False
        self._target_C: float | None = None
        self._keep_off = False
        self._watchdog_s: float | None = None
        self._watchdog_wanted = False

    def synchronise(self) -> None:
        # Practically random on a real clock, and reproducible in a simulation or a replay.
        self._mecom.sequence = int(self.channel.opened_s * 1000) & 0xFFFF
        self.channel.drain()
        kind = self._mecom.exchange(b"?IF").decode().strip()
        if "TEC" not in kind:
            raise WrongInstrumentError(
                self.name, f"it calls itself '{kind}', not a TEC controller", "Check its port and address."
            )
        model, number, self._firmware = map(self._mecom.read_int, (MODEL, SERIAL_NUMBER, FIRMWARE))
        self.recognise(
            f"Meerstetter TEC-{model}, serial number {number}, firmware {self._firmware / 100:.2f}"
        )

    def open(self) -> None:
        self.identify()

    def restore(self) -> None:
        if self._await_boot() == _FAILED:
            self._reset()
        self._apply_wanted_state()

    def status(self) -> str:
        def read() -> str:
            state = self._await_boot()
            if state == _FAILED and self._mecom.read_int(ERROR_NUMBER) != _WATCHDOG_ERROR:
                raise self._failure()
            output = {_READY: "output off", _RUNNING: "output on"}.get(
                state, "output stopped by its watchdog (error 183), which the next run clears"
            )
            return f"{self._object_K() - 273.15:.3f} °C, {output}"

        return self.transact(read, attempts=_ATTEMPTS, restore=False)

    def read_outputs(self) -> OutputState:
        def read() -> OutputState:
            is_on = self._await_boot() == _RUNNING and not self._has_settings({OUTPUT: 0})
            watchdog_s = self._mecom.read_float(WATCHDOG_S) if self._has_watchdog() else 0.0
            return OutputState(("its output",) if is_on else (), watchdog_s or None)

        return self.transact(read, attempts=_ATTEMPTS, restore=False)

    def regulate(self, target_K: float) -> None:
        low, high = self.settings.min_temperature_K or 0.15, self.settings.max_temperature_K or 1273.15
        if not low <= target_K <= high:
            raise SettingError(self.name, f"the target {target_K:g} K is not within {low:g} to {high:g} K")
        self._target_C, self._keep_off, self._watchdog_wanted = float(target_K) - 273.15, False, True
        self.transact(self.restore, attempts=_ATTEMPTS)

    def liquid_temperature_K(self) -> float:
        def read() -> float:
            state = self._mecom.read_int(STATUS)
            if state == _FAILED:
                raise self._failure()
            if self._target_C is not None and not (
                state == _RUNNING and self._has_settings(self._essential_settings())
            ):
                raise DeviceError(self.name, "it has lost its settings", "Check its power supply.")
            if self._keep_off and state == _RUNNING:
                self._set_and_verify(OUTPUT, 0)
            return self._object_K()

        return self.transact(read, attempts=_ATTEMPTS)

    def arm_watchdog(self, timeout_s: float) -> bool:
        if not 0.1 <= timeout_s <= 600:
            raise SettingError(self.name, f"its watchdog takes 0.1 to 600 s, not {timeout_s:g} s")

        def arm() -> bool:
            if not self._has_watchdog():
                return False
            self._watchdog_s, self._watchdog_wanted = float(timeout_s), True
            self.restore()
            return True

        return self.transact(arm, attempts=_ATTEMPTS)

    def make_safe(self) -> None:
        self._target_C, self._keep_off, self._watchdog_wanted = None, True, False

        def stop() -> None:
            try:
                self._set_and_verify(OUTPUT, 0)
            except DeviceError:
                self._mecom.command(b"ES")
                return
            # Only with the output known to be off: otherwise the watchdog must stay armed.
            if self._has_watchdog():
                self._set_and_verify(WATCHDOG_S, 0.0)
            self._save_output_off()

        self.switch_off(
            stop, request_frame(self.settings.address, 0, write_payload(OUTPUT, 0, self.settings.channel))
        )

    def _essential_settings(self) -> dict[int, float]:
        """In the order to write them: the watchdog and the target before the output."""
        wanted: dict[int, float] = {}
        if self._watchdog_wanted and self._watchdog_s is not None:
            wanted[WATCHDOG_S] = self._watchdog_s
        if self._target_C is not None:
            wanted |= {TARGET_C: self._target_C, OUTPUT: 1}
        return wanted

    def _apply_wanted_state(self) -> None:
        if self._keep_off:
            self._set_and_verify(OUTPUT, 0)
        wanted = self._essential_settings()
        if wanted:
            self._save_output_off()
            if self._firmware < _EXPLICIT_SAVING_FIRMWARE:
                self._set_and_verify(FLASH_SAVING_OFF, 1)
        if self._target_C is not None:
            wanted = self._control_settings() | wanted
        for parameter, value in wanted.items():
            self._set_and_verify(parameter, value)
        deadline = self.channel.deadline(_START_S)
        while self._target_C is not None and (state := self._mecom.read_int(STATUS)) != _RUNNING:
            if state == _FAILED:
                raise self._failure()
            if not self.channel.remaining(deadline):
                raise DeviceError(
                    self.name, "its output does not start", "Check it with the maker's software."
                )
            self.clock.sleep(0.1)

    def _save_output_off(self) -> None:
        """Make the flash hold "output off". It may hold "on" from tuning, and cannot be read."""
        is_explicit = self._firmware >= _EXPLICIT_SAVING_FIRMWARE
        saves_itself = not is_explicit and self._has_settings({FLASH_SAVING_OFF: 0})
        if self._off_is_saved and not saves_itself:
            return
        # While it saves by itself, the flash holds what the controller shows.
        if not (saves_itself and self._has_settings({OUTPUT: 0})):
            self._set_and_verify(OUTPUT, 0)
            if self._has_watchdog():
                self._set_and_verify(WATCHDOG_S, 0.0)
            if is_explicit:
                self._mecom.command(b"SP")
            else:
                self._set_and_verify(FLASH_SAVING_OFF, 0)
            self.clock.sleep(_SAVE_DELAY_S)
        deadline = self.channel.deadline(_SAVE_S)
        while self._mecom.read_int(FLASH_STATE) == _SAVE_PENDING:
            if not self.channel.remaining(deadline):
                raise DeviceError(
                    self.name, "it does not finish saving its settings", "Switch it off and on."
                )
            self.clock.sleep(0.2)
        self._off_is_saved = True

    def _control_settings(self) -> dict[int, float]:
        wanted: dict[int, float] = {SOURCE: _TEMPERATURE_CONTROL}
        if self._firmware < _EXPLICIT_SAVING_FIRMWARE and self._has(USE_LIVE_TARGET):
            wanted[USE_LIVE_TARGET] = 0  # another program may have left it on, and it overrides the target
        if self.settings.ramp_K_per_s is not None:
            wanted[RAMP_C_PER_S] = self.settings.ramp_K_per_s
        if self.settings.min_temperature_K is not None:
            wanted[LOWER_LIMIT_C] = self.settings.min_temperature_K - 273.15
        if self.settings.max_temperature_K is not None:
            wanted[UPPER_LIMIT_C] = self.settings.max_temperature_K - 273.15
        return wanted

    def _reset(self) -> None:
        if self._mecom.read_int(ERROR_NUMBER) not in _CLEARED_BY_RESET:
            raise self._failure()
        self._set_and_verify(OUTPUT, 0)
        self._mecom.command(b"RS")
        self.clock.sleep(0.5)
        if self._await_boot(may_be_silent=True) == _FAILED:
            raise self._failure()
        # Another program may have saved "output on" to its flash.
        self._set_and_verify(OUTPUT, 0)

    def _await_boot(self, may_be_silent: bool = False) -> int:
        deadline = self.channel.deadline(_BOOT_S)
        silence = (NoReplyError, BadReplyError) if may_be_silent else ()
        while self.channel.remaining(deadline):
            with contextlib.suppress(*silence):
                if (state := self._mecom.read_int(STATUS)) in (_READY, _RUNNING, _FAILED):
                    return state
            self.clock.sleep(0.2)
        raise DeviceError(self.name, f"it has not started up within {_BOOT_S:g} s", "Switch it off and on.")

    def _has_watchdog(self) -> bool:
        return self._has(WATCHDOG_S)

    def _has(self, parameter: int) -> bool:
        try:
            self._mecom.read_int(parameter, self._instance(parameter))
        except RefusedError as refusal:
            if refusal.code != NO_SUCH_PARAMETER:
                raise
            return False
        return True

    def _instance(self, parameter: int) -> int:
        return 1 if parameter in _DEVICE_WIDE else self.settings.channel

    def _has_settings(self, wanted: dict[int, float]) -> bool:
        for parameter, value in wanted.items():
            read = self._mecom.read_int if isinstance(value, int) else self._mecom.read_float
            # It stores some floats coarsely: 1.0 has come back as 0.99976.
            relative, absolute = (1e-3, 5e-7) if parameter == RAMP_C_PER_S else (1e-5, 1e-3)
            found = read(parameter, self._instance(parameter))
            if not math.isclose(found, value, rel_tol=relative, abs_tol=absolute):
                return False
        return True

    def _set_and_verify(self, parameter: int, value: float) -> None:
        if not self._has_settings({parameter: value}):
            self._mecom.write(parameter, value, self._instance(parameter))
            if not self._has_settings({parameter: value}):
                raise DeviceError(self.name, f"parameter {parameter} does not take the value {value:g}")

    def _object_K(self) -> float:
        celsius = self._mecom.read_float(OBJECT_C, self.settings.channel)
        if not -273 < celsius < 1000:
            raise SensorError(
                self.name,
                f"its object sensor reads {celsius:g}",
                "Check the sensor, and `channel` in the rig file.",
            )
        return celsius + 273.15

    def _failure(self) -> DeviceError:
        number = self._mecom.read_int(ERROR_NUMBER)
        remedy = "Check its sensors' wires." if number in _SENSOR_ERRORS else ""
        if number not in _CLEARED_BY_RESET:
            remedy = "Remove the cause, then switch the controller off and on."
        reason = _ERRORS.get(number, "see its manual")
        return DeviceError(self.name, f"it has switched off with error {number} ({reason})", remedy)
