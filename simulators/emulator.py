"""The base classes of simulated instruments: Emulator for a byte protocol, StandIn for a library."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..config.rig import Instrument
from ..drivers.clock import Clock
from ..drivers.transport.links import SerialLine
from .faults import Faults

__all__: list[str] = []


@dataclass(frozen=True)
class Setup:
    """A simulated instrument's surroundings."""

    name: str
    instrument: Instrument
    """Its table in the rig file, which says how it is wired: probes, channels, addresses."""
    world: Any
    """An OpticalWorld or a SoundWorld."""
    clock: Clock
    rng: np.random.Generator
    faults: Faults


class _SimulatedDevice:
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
        """Go to the power-on state, outputs included. It is called first, and after each power cut."""

    def powered(self) -> bool:
        """Carry out any power cycle that is due. False while the power is still off."""
        if self.faults.began("power_cycle"):
            self.power_on()
        return not self.faults.active("power_cycle")

    def power_until_s(self) -> float:
        """The clock time of the next power cut. Outputs must go off then."""
        return self.faults.next_start_s("power_cycle") if self.faults.scheduled else math.inf

    def sense(self, probe: str, noise: float) -> float | None:
        """Return the probe's true value plus noise of standard deviation `noise`, `through_sensor`."""
        return self.through_sensor(probe, self.world.sense(probe) + noise * self.rng.standard_normal())

    def through_sensor(self, probe: str, value: float) -> float | None:
        """Apply sensor faults: return None if it is open, the last value if frozen, or else `value`."""
        if self.faults.scheduled:
            if self.faults.active("open_sensor", probe):
                return None
            if self.faults.active("frozen_sensor", probe):
                return self._last_sensed.setdefault(probe, value)
        self._last_sensed[probe] = value
        return value


class StandIn(_SimulatedDevice):
    """Takes the place of a vendor's library, as `Context.library`.

    It has no wire, so it applies its faults itself: `powered()`, `faults.active("unplug")`,
    `faults.take("no_reply")` and so on. It waits with `clock.sleep`.
    """


class Emulator(_SimulatedDevice, ABC):
    """Bytes in, timed bytes out. It never sleeps: it says when each reply arrives, and the wire waits."""

    byte_time_s: ClassVar[float] = 0.0
    """What one byte takes on its line."""
    is_serial: ClassVar[bool] = False
    """On a bare serial line any bit can flip, so a corrupt reply may look valid, and the driver must
    cross-check. TCP, USB and GPIB check their bytes, so there a corrupt reply has garbage near its head."""
    line: SerialLine | None = None
    """What a serial device's panel is set to; at first, what the rig file says. With None, any line works."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.outbox: list[tuple[float, bytes]] = []
        """Replies with their clock times of arrival, until the wire takes them."""
        self.busy_until_s = -math.inf
        self.speaks_at_s = math.inf
        """For a device that sends without a request: when `speak` is next called."""

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Take bytes from the computer, in whatever pieces they come, and `reply` to them."""

    def speak(self) -> None:
        """Put the unrequested output that is due by now in the `outbox`, and advance `speaks_at_s`."""

    def hang_up(self) -> None:
        """The computer has reopened the link: discard a partly received command."""

    def occupy(self, seconds: float) -> None:
        """Be busy for this long after earlier work. Later replies wait for it."""
        now_s = self.clock.now()
        self.busy_until_s = (now_s if now_s > self.busy_until_s else self.busy_until_s) + seconds

    def reply(self, data: bytes, after_s: float = 0.0) -> None:
        """Send `data` as one reply. It arrives after earlier work, `after_s` and its time on the line."""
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
