"""Compares a syringe pump's travel with what compression and expansion explain."""

from collections import deque
from dataclasses import dataclass
from itertools import takewhile

from ...config.sound import Syringe
from ._stroke import compression_mL, expansion_mL

_KEPT = 400
_LOSS_WINDOW_S = 600.0
_FLOW_WINDOW_S = 45.0
# The room changes the volume in the syringe too.
_ROOM_K_PER_MIN = 0.04
# The flow that the heat of compression causes fades from one window to the next. A leak's does not.
_STEADY_RATIO = (0.8, 1.6)


@dataclass(frozen=True)
class PistonReading:
    time_s: float
    pressure_MPa: float
    volume_mL: float
    sample_K: float
    is_on_target: bool


class Piston:
    def __init__(self, syringe: Syringe, period_s: float) -> None:
        self._syringe, self._period_s = syringe, period_s
        self.readings: deque[PistonReading] = deque(maxlen=_KEPT)
        self._unexplained_mL = {+1: 0.0, -1: 0.0}

    @property
    def delivered_mL(self) -> float:
        """Beyond what is explained."""
        return self._unexplained_mL[+1]

    @property
    def taken_back_mL(self) -> float:
        return self._unexplained_mL[-1]

    def forget_travel(self) -> None:
        self._unexplained_mL = {+1: 0.0, -1: 0.0}

    def add(self, now: PistonReading) -> None:
        syringe, before = self._syringe, self.readings[-1] if self.readings else now
        self.readings.append(now)
        # While the pressure is held, a small leak may be fed.
        held_s = now.time_s - before.time_s if now.is_on_target else 0.0
        for sign, total_mL in self._unexplained_mL.items():
            explained_mL = (
                compression_mL(syringe, now.volume_mL, sign * (now.pressure_MPa - before.pressure_MPa))
                + expansion_mL(syringe, sign * (before.sample_K - now.sample_K))
                + syringe.max_loss_mL * held_s / _LOSS_WINDOW_S
            )
            travel_mL = sign * (before.volume_mL - now.volume_mL)
            self._unexplained_mL[sign] = max(total_mL + travel_mL - explained_mL, 0.0)

    def pressures_around(self, time_s: float) -> list[float]:
        """From the last reading before this time until now. Empty if there was none shortly before."""
        pressures = []
        for reading in reversed(self.readings):
            pressures.append(reading.pressure_MPa)
            if reading.time_s <= time_s:
                return pressures if time_s - reading.time_s < 3 * self._period_s else []
        return []

    def flows_mL_min(self) -> tuple[float, float] | None:
        """In the last two windows, less what cooling explains. None unless it was on target in both."""
        window_s = max(_FLOW_WINDOW_S, 2 * self._period_s)
        marks: list[PistonReading] = []
        for reading in takewhile(lambda each: each.is_on_target, reversed(self.readings.copy())):
            if not marks or marks[-1].time_s - reading.time_s >= window_s:
                marks.append(reading)
            if len(marks) == 3:
                return self._flow_mL_min(marks[2], marks[1]), self._flow_mL_min(marks[1], marks[0])
        return None

    def leak_mL_min(self) -> float:
        """0 if the flow is small, or not steady."""
        first, last = self.flows_mL_min() or (0.0, 0.0)
        volume_mL = self.readings[-1].volume_mL if self.readings else 0.0
        least = volume_mL * self._syringe.expansivity_per_K * _ROOM_K_PER_MIN
        return last if first > least and _STEADY_RATIO[0] < last / first < _STEADY_RATIO[1] else 0.0

    def _flow_mL_min(self, before: PistonReading, after: PistonReading) -> float:
        cooling_mL = expansion_mL(self._syringe, before.sample_K - after.sample_K)
        return 60 * (before.volume_mL - after.volume_mL - cooling_mL) / (after.time_s - before.time_s)
