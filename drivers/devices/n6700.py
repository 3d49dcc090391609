"""Keysight N6700 modular supply, for heaters.

**Let no other program talk to the supply.** Any traffic resets the watchdog's timer, and a trip stops all of
the mainframe's outputs. If the watchdog was already armed for other outputs alone, it gets its old setting
back at the end. After a killed run it stays armed, and stops the other outputs too.

No output goes on if the supply's power-on state is other than `*RST`. A trip other than the watchdog's, or an
output switched off at the panel, ends the run.

Evidence: manuals; a byte trace, which has no watchdog trip; QCoDeS.

Unconfirmed:

- Which early firmware lacks the watchdog: then no output goes on.
- Whether outputs stay on when the connection closes: assumed.
- Whether a malformed command resets the watchdog's timer: assumed.
- `MEAS:POW?`: volts and amperes are multiplied instead. The limits are asked with `? MAX`, by the manual's
  pattern.
- The mainframe's total power is not checked. Beyond it, every output trips.
"""

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, NoReturn, TypeVar

from pydantic import Field

from ..driver import Context, OutputState
from ..errors import BadReplyError, DeviceError, InstrumentError, NoReplyError, SettingError
from . import _scpi_replies as replies
from ._n6700_watchdog import Watchdog, channel_list
from .scpi import ScpiDriver, ScpiSettings

__all__: list[str] = []

ResultT = TypeVar("ResultT")

_TRIPS = {
    1: "over-voltage",
    2: "over-current",
    4: "power failure",
    8: "power limit",
    16: "over-temperature",
    512: "inhibit input",
}
_WATCHDOG_OR_COUPLED = 2048
_ANY_TRIP = sum(_TRIPS) | _WATCHDOG_OR_COUPLED
# The trips lie this far above the working limits, so that full power on a cold heater does not set them off.
_HEADROOM = 1.1
_VOLTS_TOLERANCE = 0.02


class N6700Settings(ScpiSettings):
    timeout_s: float = Field(1.0, ge=0.2, le=60)
    channels: tuple[Annotated[int, Field(ge=1, le=4)], ...] | None = Field(None, min_length=1)
    """The outputs that belong to this rig. Without it, making safe switches off all that are installed."""
    watchdog_s: int = Field(60, ge=1, le=3600)
    """The watchdog's time outside a run. A run sets `supervision.watchdog_s`."""


@dataclass(frozen=True)
class _OutputLimits:
    max_V: float
    trip_V: float
    trip_A: float


class N6700(ScpiDriver[N6700Settings]):
    """Heaters on an N6700 mainframe with N677xA modules.

    No output goes on before the watchdog has been armed and read back, and each `set_volts` reads it
    back again. After the watchdog has tripped, or the supply has lost power, the next `set_volts`
    switches off, sets 0 V, clears the trip and resumes. Any other trip stays until a person clears it,
    and an output that a person has switched off stays off until it is enabled again.
    Over-voltage and over-current trip 10 % above the limits given to `enable`.

    Any traffic resets the watchdog's timer, even a query whose reply is lost. So a call that fails
    sends 0 V without waiting for a reply, and nothing but the control loop should talk to the supply.
    `make_safe` disarms the watchdog, but only once the outputs are confirmed off.
    """

    title = "Keysight N6700"
    settings_model = N6700Settings
    models = r"N670[0125][A-C]"

    def __init__(self, context: Context, settings: N6700Settings) -> None:
        super().__init__(context, settings)
        self._installed: tuple[int, ...] = ()
        self._watchdog = Watchdog(self, settings.watchdog_s)
        self._enabled: dict[int, _OutputLimits] = {}
        self._verified = False
        """Whether the enabled outputs' limits have been sent on this connection."""
        self._seen_on: set[int] = set()
        """The outputs that were seen on, and that neither we nor a power cut have switched off since."""
        self._switch_off_pending = False

    def configure(self) -> None:
        self._verified = False
        self._count_channels()
        if self._switch_off_pending:
            self._switch_all_off()
            if not self._watchdog.is_wanted:
                with contextlib.suppress(SettingError):
                    self._watchdog.release()
        if self._watchdog.is_wanted:
            self._arm()

    def status(self) -> str:
        return self._attempt_or_zero(self._describe)

    def read_outputs(self) -> OutputState:
        def read() -> OutputState:
            states, armed, delay = self.ask_all(
                f":OUTP? {channel_list(self._installed)}", ":OUTP:PROT:WDOG?", ":OUTP:PROT:WDOG:DEL?"
            )
            # A tripped output gives no power, but still answers that it is on.
            seen = zip(
                self._conditions().items(), replies.integers(states, len(self._installed)), strict=True
            )
            live = [channel for (channel, bits), on in seen if on and not bits & _ANY_TRIP]
            return OutputState(
                tuple(f"output {channel}" for channel in live if channel in self._own_channels()),
                replies.number(delay) if replies.integer(armed) else None,
            )

        return self._attempt_or_zero(read)

    def arm_watchdog(self, timeout_s: float) -> bool:
        if not 1 <= timeout_s <= 3600:
            raise SettingError(self.name, f"its watchdog cannot be {timeout_s:g} s", "Choose 1 to 3600 s.")
        self._watchdog.delay_s = math.floor(timeout_s)
        try:
            self._attempt_or_zero(self._arm)
        except SettingError:
            self._watchdog.is_wanted = False
            return False
        return True

    def enable(self, channel: int, max_V: float, max_A: float) -> None:
        if not (0 < max_V < math.inf and 0 < max_A < math.inf):
            raise SettingError(self.name, f"limits of {max_V} V and {max_A} A are impossible")

        def work() -> _OutputLimits:
            self._check_channel(channel)
            limits = self._limits_within_module(channel, max_V, max_A)
            self._start({channel: limits})
            self._verified |= not self._enabled
            return limits

        self._enabled.pop(channel, None)
        self._enabled[channel] = self._attempt_or_zero(work)

    def set_volts(self, volts: Mapping[int, float]) -> None:
        for channel, value in volts.items():
            limits = self._enabled.get(channel)
            if limits is None:
                raise SettingError(self.name, f"output {channel} is not enabled", "Enable it first.")
            if not 0 <= value <= limits.max_V * (1 + 1e-9):
                raise SettingError(
                    self.name, f"{value:g} V is outside the 0 to {limits.max_V:g} V of output {channel}"
                )
        if volts:
            self._attempt_or_zero(lambda: self._set_volts(volts))

    def power_W(self, channel: int) -> float:
        def work() -> float:
            self._check_channel(channel)
            _, volts, amperes = self.ask_all(
                "*OPC?", f":MEAS:VOLT? (@{channel})", f":MEAS:CURR? (@{channel})"
            )
            return replies.number(volts) * replies.number(amperes)

        return self._attempt_or_zero(work)

    def make_safe(self) -> None:
        self._enabled.clear()
        self._seen_on.clear()
        self._switch_off_pending, self._watchdog.is_wanted = True, False
        try:
            self.attempt(self._switch_all_off, restore=False)
        except (NoReplyError, BadReplyError):
            # One by one: a list that names an output which is not installed is refused entirely.
            self.send_unconfirmed(
                *(_off_command([channel]) for channel in self._own_channels() or (1, 2, 3, 4))
            )
            raise
        try:
            self.attempt(self._watchdog.release, restore=False)
        except InstrumentError:
            # The outputs are off, so this is no hazard. Early firmware has no watchdog at all.
            self._watchdog.release_unconfirmed()

    def _attempt_or_zero(self, work: Callable[[], ResultT]) -> ResultT:
        try:
            return self.attempt(work)
        except (NoReplyError, BadReplyError):
            if self._enabled:
                self.send_unconfirmed(f":VOLT 0,{channel_list(self._enabled)}")
            raise

    def _set_volts(self, volts: Mapping[int, float]) -> None:
        if self._verified and self._program(volts):
            return
        self._check_not_switched_off()
        self._start(self._enabled)
        self._verified = True
        if not self._program(volts):
            raise self.settings_lost("an output, a voltage or the watchdog does not stay as it was set")

    def _program(self, volts: Mapping[int, float]) -> bool:
        """Set the voltages and read the supply's state, in one exchange. False if anything is wrong."""
        enabled = channel_list(self._enabled)
        commands = "".join(f":VOLT {value:.4f},(@{channel});" for channel, value in volts.items())
        levels, outputs, conditions, armed, delay, error = self.ask_all(
            f"{commands}:VOLT? {channel_list(volts)}",
            f":OUTP? {enabled}",
            f":STAT:QUES:COND? {enabled}",
            ":OUTP:PROT:WDOG?",
            ":OUTP:PROT:WDOG:DEL?",
            ":SYST:ERR?",
        )
        count = len(self._enabled)
        pairs = zip(replies.numbers(levels, len(volts)), volts.values(), strict=True)
        return (
            all(abs(level - wanted) <= _VOLTS_TOLERANCE for level, wanted in pairs)
            and outputs == ",".join("1" * count)
            and not any(bits & _ANY_TRIP for bits in replies.integers(conditions, count))
            and (armed, replies.number(delay)) == ("1", self._watchdog.delay_s)
            and not replies.error_entry(error)[0]
        )

    def _start(self, outputs: Mapping[int, _OutputLimits]) -> None:
        """Bring outputs from any state to on at 0 V. A clear alone would bring the old voltage back."""
        listed = channel_list(outputs)
        self._watchdog.note_owner(self._installed, self._own_channels())
        self._switch_off(outputs)
        self._raise_on_other_trips(outputs)
        if self.ask(":OUTP:PON:STAT?") != "RST":
            raise SettingError(
                self.name,
                "it recalls a stored state at power-on, which could switch a heater on without a watchdog",
                "Set its power-on state to *RST.",
            )
        self.send("*CLS")
        self._arm()
        for channel, limits in outputs.items():
            self._protect(channel, limits)
        self.ask(f":OUTP:PROT:CLE {listed};*OPC?")
        # Armed again in the same message, so that no power cycle can come between.
        watchdog = ";".join(setting.command() for setting in self._watchdog.armed())
        self.ask(f"{watchdog};:VOLT 0,{listed};:OUTP ON,{listed};*OPC?")
        states, conditions, protected = self.confirm(
            self._watchdog.armed(),
            f":OUTP? {listed}",
            f":STAT:QUES:COND? {listed}",
            f":CURR:PROT:STAT? {listed}",
        )
        if not all(replies.integers(protected, len(outputs))):
            raise self.settings_lost("its over-current trip is off")
        tripped = any(bits & _ANY_TRIP for bits in replies.integers(conditions, len(outputs)))
        if tripped or not all(replies.integers(states, len(outputs))):
            self._switch_off(outputs)
            self._raise_on_other_trips(outputs)
            raise DeviceError(self.name, f"outputs {listed} do not come on", "Look at its panel.")
        self._seen_on.update(outputs)

    def _check_not_switched_off(self) -> None:
        """A power cut would have disarmed the watchdog too. If it has not, somebody pressed Off."""
        live = sorted(self._seen_on)
        if not live:
            return
        armed, states, conditions = self.ask_all(
            ":OUTP:PROT:WDOG?", f":OUTP? {channel_list(live)}", f":STAT:QUES:COND? {channel_list(live)}"
        )
        seen = zip(
            live, replies.integers(states, len(live)), replies.integers(conditions, len(live)), strict=True
        )
        off = [channel for channel, on, bits in seen if not on and not bits & _ANY_TRIP]
        if off and replies.integer(armed):
            self._switch_off_and_raise(
                f"output {off[0]} was switched off at its panel or by another program",
                "Find out why, then resume.",
            )

    def _switch_off_and_raise(self, problem: str, remedy: str, *others: int) -> NoReturn:
        """Nothing comes on again without a new `enable`."""
        channels = {*others, *self._enabled}
        self._enabled.clear()
        try:
            self._switch_off(channels)
        except (InstrumentError, replies.UnreadableReply):
            self._switch_off_pending = True
            self.send_unconfirmed(_off_command(channels))
        error = DeviceError(self.name, problem, remedy)
        error.transient = False
        raise error

    def _arm(self) -> None:
        if self._seen_on and not replies.integer(self.ask(":OUTP:PROT:WDOG?")):
            self._seen_on.clear()
        self._watchdog.note_owner(self._installed, self._own_channels())
        self._watchdog.arm()

    def _protect(self, channel: int, limits: _OutputLimits) -> None:
        one = f"(@{channel})"
        volts, amperes, trips, error = self.ask_all(
            f":VOLT:PROT {limits.trip_V:.6g},{one};:CURR {limits.trip_A:.6g},{one};"
            f":CURR:PROT:STAT ON,{one};:VOLT:PROT? {one}",
            f":CURR? {one}",
            f":CURR:PROT:STAT? {one}",
            ":SYST:ERR?",
        )
        deviations = replies.number(volts) / limits.trip_V - 1, replies.number(amperes) / limits.trip_A - 1
        if replies.error_entry(error)[0] or trips != "1" or max(map(abs, deviations)) > 0.02:
            raise SettingError(
                self.name,
                f"output {channel} does not take trips at {limits.trip_V:g} V and {limits.trip_A:g} A "
                f"(it has {volts} V and {amperes} A, and reports {error})",
                "Check the heater's resistance and power against the module.",
            )

    def _limits_within_module(self, channel: int, max_V: float, max_A: float) -> _OutputLimits:
        answers = self.ask_all(
            *(f"{header}? MAX,(@{channel})" for header in (":VOLT", ":CURR", ":VOLT:PROT"))
        )
        module_V, module_A, module_trip_V = map(replies.number, answers)
        if max_V > module_V or max_A > module_A:
            raise SettingError(
                self.name,
                f"output {channel} gives at most {module_V:g} V and {module_A:g} A, "
                f"not {max_V:g} V and {max_A:g} A",
                "Lower the heater's power, or fit another module.",
            )
        return _OutputLimits(max_V, min(_HEADROOM * max_V, module_trip_V), min(_HEADROOM * max_A, module_A))

    def _raise_on_other_trips(self, outputs: Iterable[int]) -> None:
        """The watchdog's bit also shows a trip coupled from another output, so all outputs are checked."""
        conditions = self._conditions()
        if not any(conditions[channel] & _ANY_TRIP for channel in outputs):
            return
        causes = [
            f"output {channel} has tripped on {cause}"
            for channel, bits in conditions.items()
            for bit, cause in _TRIPS.items()
            if bits & bit
        ]
        if causes:
            self._switch_off_and_raise(
                " and ".join(causes), "Find the cause, then clear the protection at its panel.", *outputs
            )

    def _conditions(self) -> dict[int, int]:
        answer = self.ask(f":STAT:QUES:COND? {channel_list(self._installed)}")
        return dict(zip(self._installed, replies.integers(answer, len(self._installed)), strict=True))

    def _switch_all_off(self) -> None:
        if not self._installed:
            self._count_channels()
        self._watchdog.note_owner(self._installed, self._own_channels())
        self._switch_off([channel for channel in self._own_channels() if channel in self._installed])
        self._switch_off_pending = False

    def _switch_off(self, channels: Collection[int]) -> None:
        if not channels:
            return
        self._seen_on.difference_update(channels)
        _, states = self.ask_all(f"{_off_command(channels)};*OPC?", f":OUTP? {channel_list(channels)}")
        if any(replies.integers(states, len(channels))):
            raise DeviceError(
                self.name, f"outputs {channel_list(channels)} do not go off", "Switch it off by hand."
            )

    def _count_channels(self) -> None:
        count = replies.integer(self.ask(":SYST:CHAN:COUN?"))
        if not 1 <= count <= 4:
            raise replies.UnreadableReply(str(count))
        self._installed = tuple(range(1, count + 1))

    def _own_channels(self) -> tuple[int, ...]:
        return self.settings.channels or self._installed

    def _check_channel(self, channel: int) -> None:
        usable = [each for each in self._own_channels() if each in self._installed]
        if channel not in usable:
            raise SettingError(
                self.name,
                f"output {channel} is not among its outputs {usable}",
                "Check the heater's `channel`, and the supply's `channels`.",
            )

    def _describe(self) -> str:
        for channel in self._own_channels():
            self._check_channel(channel)
        ours, conditions = self._own_channels(), self._conditions()
        answers = self.ask_all(
            *(f"{header}? {channel_list(ours)}" for header in (":OUTP", ":MEAS:VOLT", ":MEAS:CURR"))
        )
        parts = []
        for channel, on, volts, amperes in zip(
            ours, *(replies.numbers(answer, len(ours)) for answer in answers), strict=True
        ):
            names = {**_TRIPS, _WATCHDOG_OR_COUPLED: "watchdog or another output"}
            trips = "".join(f", tripped ({name})" for bit, name in names.items() if conditions[channel] & bit)
            parts.append(f"output {channel} {'on' if on else 'off'}, {volts:z.2f} V, {amperes:z.3f} A{trips}")
        return "; ".join(parts)


def _off_command(channels: Collection[int]) -> str:
    return f":OUTP OFF,{channel_list(channels)};:VOLT 0,{channel_list(channels)}"
