"""What the generators share: an output that goes on only after its waveform has been read back."""

import math
from abc import abstractmethod
from typing import NamedTuple, TypeVar

from pydantic import Field

from ..driver import OutputState
from ..errors import BadReplyError, DeviceError, NoReplyError, SettingError
from ..roles import Burst
from . import _scpi_replies as replies
from .scpi import ScpiDriver, ScpiSettings, Setting

_OFF = Setting(":OUTP", False)


class GeneratorSettings(ScpiSettings):
    load_ohm: float | None = Field(None, ge=1, le=10_000)
    """What the output feeds, so that amplitudes are true. Without it, a high impedance such as a quartz."""


class BurstProgram(NamedTuple):
    """The burst that a model really makes, and the commands for it."""

    made: Burst
    upload: tuple[str, ...]
    settings: tuple[Setting, ...]


SettingsT = TypeVar("SettingsT", bound=GeneratorSettings)


class BurstGenerator(ScpiDriver[SettingsT]):
    """A generator that has lost power is off. `set_output(True)` and `set_burst` bring it back."""

    _program: BurstProgram | None = None
    _loaded = _wanted_on = _switch_off_pending = False

    @abstractmethod
    def program_for(self, burst: Burst) -> BurstProgram: ...

    def configure(self) -> None:
        self._loaded = False
        if self._switch_off_pending:
            self._switch_off()

    def status(self) -> str:
        def describe() -> str:
            on, shape, volts = self.ask_all(":OUTP?", ":FUNC?", ":VOLT?")
            return f"output {'on' if replies.integer(on) else 'off'}, {shape} at {replies.number(volts):g} V"

        return self.attempt(describe)

    def read_outputs(self) -> OutputState:
        is_on = self.attempt(lambda: replies.integer(self.ask(":OUTP?")))
        return OutputState(("its output",) if is_on else ())

    def set_burst(self, burst: Burst) -> Burst:
        values = (burst.frequency_Hz, burst.cycles, burst.amplitude_Vpp, burst.period_s)
        if not all(0 < value < math.inf for value in values):
            raise SettingError(self.name, f"{burst} is impossible", "Give positive numbers.")
        program = self.program_for(burst)
        if program.made.cycles / program.made.frequency_Hz + 1e-6 > burst.period_s:
            raise SettingError(
                self.name, f"the burst does not fit into a period of {burst.period_s:g} s", "Lengthen it."
            )
        self.attempt(lambda: self._load_and_switch(program, self._wanted_on))
        return program.made

    def set_output(self, on: bool) -> None:
        program = self._program
        if not on:
            self.make_safe()
        elif program is None:
            raise SettingError(self.name, "it has no burst to send", "Set the burst first.")
        else:
            self.attempt(lambda: self._load_and_switch(program, True))
            self._wanted_on = True

    def make_safe(self) -> None:
        self._wanted_on = False
        self._switch_off_pending = True
        try:
            self.attempt(self._switch_off, restore=False)
        except (NoReplyError, BadReplyError):
            self.send_unconfirmed(_OFF.command())
            raise

    def amplitude_settings(self, amplitude_Vpp: float, offset_V: float) -> tuple[Setting, ...]:
        """The load comes first, since changing it rescales the voltages."""
        return (
            Setting(":OUTP:LOAD", self.settings.load_ohm or "INF"),
            Setting(":VOLT:UNIT", "VPP"),
            Setting(":VOLT", amplitude_Vpp, 1e-3 * amplitude_Vpp),
            Setting(":VOLT:OFFS", offset_V, 1e-3 * amplitude_Vpp),
        )

    def _load_and_switch(self, program: BurstProgram, on: bool) -> None:
        if not (self._loaded and program == self._program):
            self._loaded = False
            self._switch_off()
            self.apply(program.settings, before=("*RST", *program.upload))
            self._program, self._loaded = program, True
        # One setting can move another, with or without an error, so all are read once more.
        self.confirm(program.settings)
        if on:
            # Should the power fail just before this, a continuous sine would reach the quartz.
            self._switch_off_pending = True
            self.send(":OUTP 1")
            self.confirm([*program.settings, Setting(":OUTP", True)])
            self._switch_off_pending = False

    def _switch_off(self) -> None:
        self.send(_OFF.command())
        if replies.integer(self.ask(":OUTP?")):
            raise DeviceError(self.name, "its output does not go off", "Switch it off by hand.")
        self._switch_off_pending = False
