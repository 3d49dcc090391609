"""A CHY 506R that streams without a pause, each reading three times, as a related model does.

Assumed, with no source: an open thermocouple is sent as `-   OL `.
"""

import math

from ..emulator import Emulator

__all__: list[str] = []

_FRAME_S = 0.88 / 3
_STEP_K = 0.025
_NOISE_K = 0.015
_OPEN = "-   OL "
_BUFFERED_FRAMES = 128  # what an operating system keeps for a program that is not reading


class Chy506rEmulator(Emulator):
    byte_time_s = 10 / 1200
    is_serial = True

    def power_on(self) -> None:
        self.speaks_at_s = math.inf
        self.status = "________"
        """Set "_H______" to press HOLD."""
        self.types = ["K", "K"]
        self._probes: list[tuple[str, float] | None] = [None, None]
        for name, probe in self.instrument.probes.items():
            self._probes[probe["channel"] - 1] = (name, probe.get("offset_K", 0.0))
            self.types[probe["channel"] - 1] = probe.get("type", "K")
        self._started_s = self.clock.now()
        self._fields: list[str] = []
        self._copies = 0

    def receive(self, data: bytes) -> None:
        for letter in data.decode("latin-1"):
            if letter == "A" and math.isinf(self.speaks_at_s):
                self.speaks_at_s = self.clock.now() + 0.1 + _FRAME_S
                self._copies = 0
            elif letter in "BP":
                self.speaks_at_s = math.inf

    def speak(self) -> None:
        due = int((self.clock.now() - self.speaks_at_s) / _FRAME_S) + 1
        if due > 1 and self._fields:
            # Nobody was reading. The world keeps no history, so the backlog repeats the last reading.
            self.outbox.append((self.speaks_at_s, self._frame() * min(due - 1, _BUFFERED_FRAMES)))
        if self._copies < due and not (self._fields and self.status[1] == "H"):
            self._fields = [self._field(probe) for probe in self._probes]
        self._copies = (self._copies - due) % 3
        self.speaks_at_s += due * _FRAME_S
        self.outbox.append((self.speaks_at_s - _FRAME_S, self._frame()))

    def _field(self, probe: tuple[str, float] | None) -> str:
        kelvin = None if probe is None else self.sense(probe[0], _NOISE_K)
        if probe is None or kelvin is None:
            return _OPEN
        thousandths = round(round((kelvin - probe[1] - 273.15) / _STEP_K) * _STEP_K * 1000)
        return f"{'-' if thousandths < 0 else '+'}{abs(thousandths):06X}"

    def _frame(self) -> bytes:
        minutes, seconds = divmod(int(self.clock.now() - self._started_s), 60)
        timer = f"{minutes // 60 % 100:02}{minutes % 60:02}{seconds:02}"
        first, second = self._fields
        return f"{first}{self.types[0]}{second}{self.types[1]}{timer}{self.status}\r\n".encode()
