"""What simulated instruments are built on: Emulator for a byte protocol, StandIn for a vendor's library."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..config.rig import Instrument
from ..drivers.clock import Clock
from .faults import Faults

__all__: list[str] = []


@dataclass(frozen=True)
class Setup:
    """What a simulated instrument is handed."""

    name: str
    instrument: Instrument
    """Its table in the rig file, which says how it is wired: probes, channels, addresses."""
    world: Any
    """An OpticalWorld or a SoundWorld."""
    clock: Clock
    rng: np.random.Generator
    faults: Faults


class _Device:
    def __init__(self, setup: Setup) -> None:
        self.name = setup.name
        self.instrument = setup.instrument
        self.options = setup.instrument.settings()
        """The keys of its table in the rig file, as far as they are given there."""
        self.world = setup.world
        self.clock = setup.clock
        self.rng = setup.rng
        self.faults = setup.faults
        self._last_sensed: dict[str, float] = {}

    def power_on(self) -> None:
        """Take the state that the device starts in, outputs included. Called first, and after a power cut."""

    def powered(self) -> bool:
        """Carry out any power cycle that is due. False while the power is still off."""
        if self.faults.began("power_cycle"):
            self.power_on()
        return not self.faults.active("power_cycle")

    def power_until_s(self) -> float:
        """The clock time of the next power cut. An output must not outlast it."""
        return self.faults.next_start_s("power_cycle") if self.faults else math.inf

    def sense(self, probe: str, noise: float) -> float | None:
        """The world's value with noise of this standard deviation. See `through_sensor`."""
        return self.through_sensor(probe, self.world.sense(probe) + noise * self.rng.standard_normal())

    def through_sensor(self, probe: str, value: float) -> float | None:
        """None from an open sensor, the last value from a frozen one, and otherwise `value`."""
        if self.faults:
            if self.faults.active("open_sensor", probe):
                return None
            if self.faults.active("frozen_sensor", probe):
                return self._last_sensed.setdefault(probe, value)
        self._last_sensed[probe] = value
        return value


class StandIn(_Device):
    """Takes the place of a vendor's library, as `Context.library`.

    It has no wire, so it acts on its own faults: `powered()`, `faults.active("unplug")`,
    `faults.take("no_reply")` and so on. It waits with `clock.sleep`.
    """


class Emulator(_Device, ABC):
    """Bytes in, timed bytes out. It never sleeps: it says when each reply arrives, and the wire waits."""

    byte_time_s: ClassVar[float] = 0.0
    """What one byte takes on its line."""
    is_serial: ClassVar[bool] = False
    """On a bare serial line any bit can flip, so a corrupt reply may look valid, and the driver must
    cross-check. TCP, USB and GPIB check their bytes, so there a corrupt reply has garbage near its head."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.outbox: list[tuple[float, bytes]] = []
        """Replies with their clock times of arrival, until the wire takes them."""
        self.busy_until_s = -math.inf
        self.speaks_at_s = math.inf
        """When a device that talks unasked next has `speak` called."""

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Take bytes from the computer, in whatever pieces they come, and `reply` to them."""

    def speak(self) -> None:
        """Put what was said unasked up to now in the `outbox`, and move `speaks_at_s` on."""

    def hang_up(self) -> None:
        """The computer has opened the link anew: forget a half-received command."""

    def occupy(self, seconds: float) -> None:
        """Be busy for this long after earlier work. Later replies wait for it."""
        now_s = self.clock.now()
        self.busy_until_s = (now_s if now_s > self.busy_until_s else self.busy_until_s) + seconds

    def reply(self, data: bytes, after_s: float = 0.0) -> None:
        """Send one whole reply after earlier work, `after_s` of thought and its time on the line."""
        self.occupy(after_s + len(data) * self.byte_time_s)
        self.outbox.append((self.busy_until_s, data))


class LineEmulator(Emulator):
    """An emulator whose commands end in one terminator."""

    terminator: ClassVar[bytes] = b"\n"
    _unfinished = b""

    @abstractmethod
    def handle(self, line: bytes) -> None:
        """Act on one command, given without its terminator."""

    def receive(self, data: bytes) -> None:
        *lines, self._unfinished = (self._unfinished + data).split(self.terminator)
        for line in lines:
            self.handle(line)

    def hang_up(self) -> None:
        self._unfinished = b""
