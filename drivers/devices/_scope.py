"""What the oscilloscopes share: the wanted window and range, the preamble, and the wait for a shot."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, model_validator

from ..driver import Context
from ..errors import InstrumentError, SensorError, SettingError
from ..roles import Waveform
from . import _scpi_replies as replies
from ._frames import FreezeCheck
from .scpi import ScpiDriver, ScpiSettings, Setting

DIVISIONS_ABOVE_CENTRE = 4


class TimeWindow(NamedTuple):
    start_s: float
    span_s: float
    max_interval_s: float

    @property
    def middle_s(self) -> float:
        return self.start_s + self.span_s / 2


class Preamble(NamedTuple):
    format: float
    type: float
    points: float
    count_: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float

    @classmethod
    def parse(cls, text: str) -> "Preamble":
        preamble = cls(*replies.numbers(text, 10))
        if not (1e-15 < preamble.x_increment < 1e3 and 1e-12 < preamble.y_increment < 1e3):
            raise replies.UnreadableReply(text)
        return preamble

    @property
    def start_s(self) -> float:
        return self.x_origin - self.x_reference * self.x_increment


class ScopeSettings(ScpiSettings):
    channel: int = Field(1, ge=1, le=4)
    """The input that the quartz is on."""
    probe_attenuation: PositiveFloat = 1.0
    coupling: Literal["dc", "ac"] = "dc"
    bandwidth_limit: bool = False
    trigger_channel: int | None = Field(None, ge=1, le=4)
    """The input that the generator's trigger or sync output is on. Without it, the external input."""
    trigger_level_V: float = 1.0
    trigger_timeout_s: float = Field(2.0, ge=0.1, le=120)

    @model_validator(mode="after")
    def _trigger_has_its_own_input(self) -> Self:
        if self.trigger_channel == self.channel:
            raise ValueError(
                "trigger_channel must differ from channel: the burst is off the screen there, and any of "
                "its cycles could trigger. Use the generator's trigger output."
            )
        return self


SettingsT = TypeVar("SettingsT", bound=ScopeSettings)


class Scope(ScpiDriver[SettingsT]):
    """Single shots only. Averaging is left to the computer, which can take out the trigger's jitter."""

    scale_limits_V: ClassVar[tuple[float, float]]
    """Per division, at the input."""
    scale_steps: ClassVar[tuple[float, ...]]

    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        self.window = TimeWindow(0.0, 100e-6, 4e-9)
        self.scale_V = settings.probe_attenuation
        self.input = f":CHAN{settings.channel}"
        self.check_freeze = FreezeCheck(self.name)

    @abstractmethod
    def fixed_settings(self) -> list[Setting]: ...

    @abstractmethod
    def set_time_base(self, window: TimeWindow) -> None: ...

    @abstractmethod
    def single_shot(self) -> Waveform: ...

    def configure(self) -> None:
        # *RST ends whatever else was set at the panel, such as an inverted channel or a zoomed time base.
        self.send("*RST")
        self.ask("*OPC?", busy_s=5.0)
        self.apply([*self.fixed_settings(), self.scale_setting(self.scale_V)])
        self.set_time_base(self.window)

    def status(self) -> str:
        try:
            waveform = self.acquire()
        except _NoTriggerError:
            return "armed, and no trigger comes (none does while the generator is off)"
        return (
            f"{waveform.volts.size} samples at {1e-6 / waveform.sample_interval_s:.4g} MS/s, "
            f"{np.ptp(waveform.volts):.3g} V from peak to peak"
        )

    def set_window(self, start_s: float, span_s: float, max_interval_s: float) -> None:
        if not (abs(start_s) < 10 and 0 < max_interval_s < span_s < 10):
            raise SettingError(
                self.name, f"{span_s:g} s from {start_s:g} s in steps of {max_interval_s:g} s is no window"
            )
        window = TimeWindow(start_s, span_s, max_interval_s)
        if window != self.window:
            self._change(lambda: self.set_time_base(window))
            self.window = window

    def set_range(self, peak_V: float) -> float:
        if not peak_V > 0:
            raise SettingError(self.name, f"a range of {peak_V} V is impossible", "Give a positive voltage.")
        attenuation, (lowest, highest) = self.settings.probe_attenuation, self.scale_limits_V
        wanted = min(max(peak_V / DIVISIONS_ABOVE_CENTRE / attenuation, lowest), highest)
        scale_V = round_up(wanted, self.scale_steps) * attenuation
        if scale_V != self.scale_V:
            self._change(lambda: self.apply([self.scale_setting(scale_V)]))
            self.scale_V = scale_V
        return DIVISIONS_ABOVE_CENTRE * scale_V

    def acquire(self) -> Waveform:
        return self.attempt(self.single_shot)

    def scale_setting(self, scale_V: float) -> Setting:
        return Setting(f"{self.input}:SCAL", scale_V, 0.01 * scale_V)

    def wait_for_shot(self, is_finished: Callable[[], bool], settings: Sequence[Setting]) -> None:
        timeout_s = self.settings.trigger_timeout_s
        deadline = self.channel.deadline(timeout_s)
        pause_s = 0.005
        while True:
            self.clock.sleep(pause_s)
            if is_finished():
                return
            if not self.channel.remaining(deadline):
                break
            pause_s = min(1.5 * pause_s, 0.1)
        # A scope that has lost its settings waits on the wrong input.
        self.confirm(settings)
        raise _NoTriggerError(
            self.name,
            f"no trigger came within {timeout_s:g} s",
            "Check that the generator is on, the trigger cable, `trigger_channel` and `trigger_level_V`.",
        )

    def resolution_error(self, window: TimeWindow, interval_s: float) -> SettingError:
        return SettingError(
            self.name,
            f"over {window.span_s * 1e6:.4g} µs it samples every {interval_s * 1e9:.3g} ns at best, "
            f"not every {window.max_interval_s * 1e9:.3g} ns",
            "Shorten the window.",
        )

    def samples_in_window(self, preamble: Preamble, count: int) -> tuple[int, int]:
        """The first sample of a record that the window needs, and the one after its last."""
        before = (self.window.start_s - preamble.start_s) / preamble.x_increment
        first, stop = math.floor(before), math.ceil(before + self.window.span_s / preamble.x_increment) + 1
        if first < 0 or stop > count:
            raise self.settings_lost(
                f"its {count} samples from {preamble.start_s:g} s do not cover the window"
            )
        return first, stop

    def _change(self, work: Callable[[], None]) -> None:
        try:
            self.attempt(work)
        except InstrumentError:
            # Part of the change may have been applied; reconnecting brings the old settings back.
            self.disconnect()
            raise


class _NoTriggerError(SensorError):
    """The scope itself works, so the link stays open."""


def round_up(value: float, steps: Sequence[float]) -> float:
    """To the next of `steps` times a power of ten."""
    power = math.floor(math.log10(value))
    candidates = (float(f"{step}e{power}") for step in (*steps, 10))
    return next(each for each in candidates if each >= value * (1 - 1e-9))


def waveform_of(
    codes: NDArray[np.uint8],
    volts_of: NDArray[np.float64],
    clipped: tuple[int, int],
    preamble: Preamble,
    first: int,
) -> Waveform:
    """`volts_of` is a table by code, so that a clipped sample equals its limit exactly."""
    interval_s = preamble.x_increment
    limits_V = float(volts_of[clipped[0]]), float(volts_of[clipped[1]])
    return Waveform(volts_of[codes], interval_s, preamble.start_s + first * interval_s, limits_V)
