"""What the oscilloscopes share: the wanted window and range, and the steps of one shot.

Single shots are read as bytes, and averaged in the computer. Trigger from the generator's trigger or sync
output. The settings are read back after each shot.

Unconfirmed:

- Averaging in the scope, and the clipping codes of 16-bit data: neither is used. So a 12-bit model gives 8
  bits.
- Whether a poll can see the last shot's stop: the scope is first seen running. An InfiniiVision has registers
  for this.
- The clipping codes, except on an InfiniiVision: 0 and 255 are taken on a DS1000Z, and ±127 on the others.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, model_validator

from ..driver import Context
from ..errors import BadReplyError, InstrumentError, NoReplyError, SensorError, SettingError
from ..roles import Waveform
from . import _scpi_replies as replies
from ._frames import FreezeCheck
from .scpi import ScpiDriver, ScpiSettings, Setting

ResultT = TypeVar("ResultT")

DIVISIONS_ABOVE_CENTRE = 4
STEPS = (1.0, 2.0, 5.0)

_SUFFICIENT_PAUSE_S = 0.4


class TimeWindow(NamedTuple):
    start_s: float
    span_s: float
    max_interval_s: float

    @property
    def middle_s(self) -> float:
        return self.start_s + self.span_s / 2

    @property
    def screen_s(self) -> float:
        """The span, with a margin for the rounding of the time base."""
        return 1.05 * self.span_s + 6 * self.max_interval_s

    def is_resolved_by(self, interval_s: float) -> bool:
        return 0 < interval_s <= self.max_interval_s * (1 + 1e-6)


class Record(NamedTuple):
    """The times of the samples that a scope holds."""

    start_s: float
    interval_s: float
    points: int


class Preamble(NamedTuple):
    """That of Keysight and Rigol."""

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

    def record(self, points: int) -> Record:
        return Record(self.x_origin - self.x_reference * self.x_increment, self.x_increment, points)


class ScopeSettings(ScpiSettings):
    channel: int = Field(1, ge=1, le=4)
    """The input that the quartz is on."""
    probe_attenuation: PositiveFloat = 1.0
    """The factor of the probe on that input."""
    coupling: Literal["dc", "ac"] = "dc"
    """The coupling of that input."""
    bandwidth_limit: bool = False
    """Switch on that input's bandwidth limit."""
    trigger_channel: int | None = Field(None, ge=1, le=4)
    """The input that the generator's trigger or sync output is on. Without it, the external input."""
    trigger_level_V: float = 1.0
    """The trigger's level."""
    trigger_timeout_s: float = Field(2.0, ge=0.1, le=120)
    """How long a shot may wait for its trigger."""
    pause_s: float = Field(0.0, ge=0, le=2)
    """A wait after each command, for firmware that drops commands which come quickly. Some DS1000Z need 0.4.
    """

    @model_validator(mode="after")
    def _trigger_has_its_own_input(self) -> Self:
        if self.trigger_channel == self.channel:
            raise ValueError(
                "trigger_channel must differ from channel: the burst is off the screen there, and any of "
                "its cycles could trigger. Use the generator's trigger output."
            )
        return self


class TriggerOnChannel(ScopeSettings):
    """For the families in which not every model has an external trigger input."""

    trigger_channel: int | None = Field(2, ge=1, le=4)
    """The input that the generator's trigger or sync output is on."""


class TerminatedScopeSettings(ScopeSettings):
    fifty_ohm: bool = False
    """Terminate the input, on models that can."""


SettingsT = TypeVar("SettingsT", bound=ScopeSettings)


class Scope(ScpiDriver[SettingsT]):
    """Single shots only. Averaging is left to the computer, which can take out the trigger's jitter.

    A subclass gives its settings, the commands that start and poll a shot, and the scaling of its codes.
    All settings are read back after each shot.
    """

    scale_limits_V: ClassVar[tuple[float, float]] = (0.001, 10.0)
    """Per division, at the input."""
    scale_steps: ClassVar[tuple[float, ...]] = STEPS
    pauses_after_queries: ClassVar[bool] = False

    def __init__(self, context: Context, settings: SettingsT) -> None:
        super().__init__(context, settings)
        self.window = TimeWindow(0.0, 100e-6, 4e-9)
        self.scale_V = settings.probe_attenuation
        self.unknown_attenuation = 1.0
        """That of a probe which the scope is not told of."""
        self.input = f":CHAN{settings.channel}"
        self._check_freeze = FreezeCheck(self.name)
        self._is_first_block = True
        self._time_base: list[Setting] = []
        self._next_write_s = -math.inf

    @abstractmethod
    def fixed_settings(self) -> list[Setting]: ...

    @abstractmethod
    def set_time_base(self, window: TimeWindow) -> list[Setting]:
        """Return the settings that must go on holding."""

    def run(self) -> None:
        """Leave the stopped state, so that the stop after `arm` cannot be the last shot's."""

    @abstractmethod
    def arm(self) -> None:
        """Have it stop after the next trigger."""

    @abstractmethod
    def is_stopped(self) -> bool: ...

    @abstractmethod
    def read_shot(self) -> Waveform: ...

    def reset(self) -> None:
        """This ends whatever else was set at the panel, such as an inverted channel or a zoomed time base."""
        self.send("*RST")
        self.ask("*OPC?", busy_s=5.0)

    def configure(self) -> None:
        self.reset()
        self.apply([*self.fixed_settings(), self.scale_setting(self.scale_V)])
        self._time_base = self.set_time_base(self.window)

    def send(self, message: str) -> None:
        pause_s = self.settings.pause_s
        if pause_s and (left_s := self._next_write_s - self.clock.now()) > 0:
            self.clock.sleep(left_s)
        super().send(message)
        if pause_s and (self.pauses_after_queries or "?" not in message):
            self._next_write_s = self.clock.now() + pause_s

    def synchronise(self) -> None:
        if self.pauses_after_queries:
            self._naming_the_pause(super().synchronise)
        else:
            super().synchronise()

    def restore(self) -> None:
        self._naming_the_pause(super().restore)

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
            self._time_base = self._change(lambda: self.set_time_base(window))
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
        return self.attempt(lambda: self._naming_the_pause(self._single_shot))

    def scale_setting(self, scale_V: float) -> Setting:
        return Setting(f"{self.input}:SCAL", scale_V, 0.01 * scale_V)

    def all_settings(self) -> list[Setting]:
        return [*self.fixed_settings(), self.scale_setting(self.scale_V), *self._time_base]

    def choose_depth(
        self, window: TimeWindow, screen_s: float, depths: Collection[int], rate_with: Callable[[int], float]
    ) -> int:
        """The smallest memory that samples finely enough. `rate_with` sets one, and gives the sample rate."""
        interval_s = screen_s / max(depths)
        for depth in sorted(each for each in depths if window.is_resolved_by(screen_s / each)):
            interval_s = 1 / max(rate_with(depth), 1.0)
            if window.is_resolved_by(interval_s):
                return depth
        raise self.resolution_error(window, interval_s)

    def take_shot(self) -> None:
        self.run()
        self.wait_until(lambda: not self.is_stopped())
        self.arm()
        self.wait_until(self.is_stopped)

    def wait_until(self, is_finished: Callable[[], bool]) -> None:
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
        self.confirm(self.all_settings())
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

    def samples_in_window(self, record: Record) -> tuple[int, int]:
        """The first sample that the window needs, and the one after its last.

        Their number is the same wherever the trigger falls between two samples, for averaging.
        """
        if not self.window.is_resolved_by(record.interval_s):
            raise self.settings_lost(f"it samples every {record.interval_s:g} s")
        first = math.floor((self.window.start_s - record.start_s) / record.interval_s)
        stop = first + math.ceil(self.window.span_s / record.interval_s) + 2
        if first < 0 or stop > record.points:
            raise self.settings_lost(
                f"its {record.points} samples from {record.start_s:g} s do not cover the window"
            )
        return first, stop

    def read_codes(self, query: str, kind: type[np.int8] | type[np.uint8], count: int) -> NDArray[np.integer]:
        data = self.ask_block(query)
        if len(data) != count:
            raise self.channel.bad_reply(data, f"{len(data)} samples instead of {count}")
        codes = np.frombuffer(data, kind)
        if self._is_first_block:
            self._is_first_block = False
            self._check_freeze(codes)
        return codes

    def waveform(
        self,
        codes: NDArray[np.integer],
        volts_of: Callable[[NDArray[np.float64]], NDArray[np.float64]],
        clipped: tuple[int, int],
        record: Record,
        first: int,
    ) -> Waveform:
        """`codes` start at the sample `first` of the record."""
        low_V, high_V = (self.unknown_attenuation * volts_of(np.array(clipped, float))).tolist()
        if not 0 < high_V - low_V < math.inf:
            raise self.settings_lost(f"its range is {low_V:g} to {high_V:g} V")
        volts = self.unknown_attenuation * volts_of(np.clip(codes, *clipped).astype(float))
        return Waveform(volts, record.interval_s, record.start_s + first * record.interval_s, (low_V, high_V))

    def _single_shot(self) -> Waveform:
        self.take_shot()
        self._is_first_block = True
        waveform = self.read_shot()
        self.confirm(self.all_settings())
        return waveform

    def _naming_the_pause(self, work: Callable[[], ResultT]) -> ResultT:
        """The models that must be sent one command at a time are those known to drop commands."""
        try:
            return work()
        except (NoReplyError, BadReplyError, SettingError) as error:
            if self.settings.pause_s >= _SUFFICIENT_PAUSE_S or self.joins_queries:
                raise
            advice = f"If it drops commands that come quickly, set `pause_s = {_SUFFICIENT_PAUSE_S}`."
            raise type(error)(self.name, error.problem, f"{error.remedy} {advice}".strip()) from None

    def _change(self, work: Callable[[], ResultT]) -> ResultT:
        try:
            return self.attempt(work)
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
