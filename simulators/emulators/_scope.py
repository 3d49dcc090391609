"""What the simulated oscilloscopes share: an input with noise, running and stopping, and the last record."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._scpi import ScpiEmulator
from ._scpi_grammar import Number

_NOISE_DIVISIONS = 0.02
_NOISE_FLOOR_V = 1.5e-4
TRIGGER_WAIT_S = 0.004
CHANNELS = tuple(f"CHANnel{channel}" for channel in range(1, 5))
NO_MEASUREMENT = 9.9e37
_PREAMBLE_FIELDS = {
    "POINts": 2,
    "XINCrement": 4,
    "XORigin": 5,
    "XREFerence": 6,
    "YINCrement": 7,
    "YORigin": 8,
    "YREFerence": 9,
}

Volts = NDArray[np.float64]


class Grid(NamedTuple):
    """Which input is recorded, and when."""

    channel: int
    start_s: float
    interval_s: float
    points: int


class Stepped(Number):
    """Takes the nearest of its steps times a power of ten."""

    steps: ClassVar[tuple[int, ...]] = (1, 2, 5, 10)

    def parse(self, text: str) -> float:
        value = super().parse(text)
        steps = (float(f"{step}e{math.floor(math.log10(value))}") for step in self.steps)
        return min(steps, key=lambda step: abs(math.log(step / value)))


class ScopeEmulator(ScpiEmulator):
    """The quartz and the generator's trigger output are on the inputs that the rig file names.

    A subclass defines these settings: "shown", "probe", "scale", "offset", "coupling" and "inverted" for
    each channel, "source", "trigger mode", "trigger source", "trigger level" and "sweep".
    """

    suffixes = 4
    byte_time_s = 2e-7
    channel_name: ClassVar[str] = "CHAN"
    default_trigger: ClassVar[str]
    stale_stop_s: ClassVar[float] = 0.0
    """How long it still reports the last shot's stop after it is started. No source rules that out."""
    needs_pause_s = 0.0
    """Some firmware drops what comes sooner than this after a command. A test sets it."""
    needs_pause_after_queries: ClassVar[bool] = False

    _last_data = b""
    _deaf_until_s = -math.inf

    @abstractmethod
    def grid(self) -> Grid:
        """That of a shot taken now."""

    def define_preamble(self, preamble: Callable[[], str]) -> None:
        """The ten numbers of Keysight and Rigol, and the queries for single ones."""
        self.on(":WAVeform:PREamble?", preamble)
        for keyword, place in _PREAMBLE_FIELDS.items():
            self.on(f":WAVeform:{keyword}?", partial(lambda place: preamble().split(",")[place], place))

    def reset(self) -> None:
        super().reset()
        self.state["shown", 1] = True
        self.running: Literal["", "run", "single"] = "run"
        self.record: tuple[Grid, Volts] | None = None
        self._stale_until_s = -math.inf
        self.trigger_s = self.device_time_s() + TRIGGER_WAIT_S

    def handle(self, line: bytes) -> None:
        if self.needs_pause_s:
            if self.clock.now() < self._deaf_until_s:
                return
            if self.needs_pause_after_queries or b"?" not in line:
                self._deaf_until_s = self.clock.now() + self.needs_pause_s - 1e-6
        super().handle(line)

    def bus_trigger(self) -> None:
        self.take_due_shot(forced=True)

    @property
    def source(self) -> int:
        return int(self.state["source"][-1])

    def start(self, running: Literal["run", "single"]) -> None:
        if not self.running:
            self._stale_until_s = self.device_time_s() + self.stale_stop_s
        self.running = running
        self.trigger_s = max(self.device_time_s(), self._stale_until_s) + TRIGGER_WAIT_S

    def stop(self) -> None:
        self.take_due_shot()
        self.running = ""

    def seems_stopped(self) -> bool:
        if self.running == "single":
            self.take_due_shot()
        return not self.running or self.device_time_s() < self._stale_until_s

    def take_due_shot(self, forced: bool = False) -> bool:
        """Take the shot that has been triggered by now, if any."""
        if not self.running or (self.device_time_s() < self.trigger_s and not forced):
            return False
        is_taken = self.capture(self.grid(), forced or (self.running, self.state["sweep"]) == ("run", "AUTO"))
        if is_taken and self.running == "single":
            self.running = ""
        return is_taken

    def capture(self, grid: Grid, forced: bool) -> bool:
        volts = self.sample(grid, forced)
        if volts is not None:
            self.record = grid, volts
        return volts is not None

    def recorded(self, grid: Grid) -> Volts:
        """Only the input and the decimation asked for are ever computed, so others need another shot."""
        if self.record is None or self.record[0] != grid or self.running == "run":
            self.capture(grid, forced=True)
        assert self.record is not None
        return self.record[1]

    def trigger_level_V(self) -> float:
        return self.state["trigger level"]

    def triggers(self) -> bool:
        """Whether the trigger is set to see the generator's edge of 3.3 V."""
        channel = self.options.get("trigger_channel")
        wired = f"{self.channel_name}{channel}" if channel else self.default_trigger
        on_edge = self.state["trigger mode"].startswith("EDG") and self.state["trigger source"] == wired
        return on_edge and 0.1 < self.trigger_level_V() < 3.2

    def probe_factor(self, channel: int) -> float:
        return self.state["probe", channel]

    def sample(self, grid: Grid, forced: bool) -> Volts | None:
        """Volts as the scope labels them. None without a trigger, unless the sweep is `forced`."""
        channel, state = grid.channel, self.state
        volts = self.world.shot(*grid[1:]) if self.triggers() else None
        if volts is None and not forced:
            return None
        is_wired = channel == self.options.get("channel", 1) and state["coupling", channel] != "GND"
        if volts is None or not is_wired or self.faults.active("open_sensor"):
            volts = np.zeros(grid.points)
        probe = self.probe_factor(channel)
        noise_V = math.hypot(_NOISE_DIVISIONS * state["scale", channel], _NOISE_FLOOR_V * probe)
        gain = probe / self.options.get("probe_attenuation", 1.0)
        volts = volts * (-gain if state["inverted", channel] else gain)
        volts += noise_V * self.rng.standard_normal(grid.points, dtype=np.float32)
        return volts

    def measure(self, what: str, channel: int) -> float:
        """One of the scope's own measurements: "span", "max", "min", "mean" or "rms"."""
        if not self.state["shown", channel]:
            return NO_MEASUREMENT
        self.seems_stopped()
        volts = self.recorded(self.grid()._replace(channel=channel))
        if what == "rms":
            return math.sqrt(np.mean(volts**2))
        return float({"span": np.ptp, "max": np.max, "min": np.min, "mean": np.mean}[what](volts))

    def block(self, data: bytes, digits: int = 0) -> bytes:
        """Without `digits`, as few as the length needs. A frozen scope sends the last record again."""
        if len(data) != len(self._last_data) or not self.faults.active("frozen_sensor"):
            self._last_data = data
        digits = digits or len(str(len(data)))
        return b"#%d%0*d" % (digits, digits, len(data)) + self._last_data


def fastest_rate_Hz(at_most_Hz: float) -> float:
    """Of 1, 2.5 and 5 times a power of ten."""
    power = math.floor(math.log10(at_most_Hz) + 1e-9)
    return next(rate for step in (5, 2.5, 1) if (rate := step * 10.0**power) <= at_most_Hz * (1 + 1e-8))
