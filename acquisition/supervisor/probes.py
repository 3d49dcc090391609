"""Decides which of a sensor's readings are valid."""

import statistics
from collections import deque
from collections.abc import Sequence

__all__: list[str] = []

_HISTORY = 4000
_FROZEN_REPEATS = 4
_STUCK_REPEATS = 6
_REFERENCE_CHANGE_K = 0.5
_LEARNING_READINGS = 20
_JUMPS_TO_TRIP = 3
_FASTEST_K_PER_S = 0.1
_POSSIBLE_K = (170.0, 900.0)


def slope_per_min(readings: Sequence[tuple[float, float]]) -> float:
    return 60 * statistics.linear_regression(*zip(*readings, strict=True)).slope


class ProbeMonitor:
    """A reading is rejected if it jumps, or if it stays constant when it should not.

    A sensor whose last digit is normally noisy counts as frozen as soon as the noise stops. One of coarse
    resolution may repeat a value for long; it is frozen only if its `reference` temperature has changed.
    """

    def __init__(self, name: str, unit: str, max_step_K: float | None, now_s: float) -> None:
        self.name = name
        self.unit = unit
        self.problem = "no reading yet"
        self.over_range = False
        self.last_valid_s = now_s
        self.history: deque[tuple[float, float]] = deque(maxlen=_HISTORY)
        self._max_step_K = max_step_K
        self._allowed_step_K = 0.0
        self._last_raw: float | None = None
        self._last_reference: float | None = None
        self._repeats = 0
        self._jumps = 0
        self._changes = 0
        self._normal_repeats = 0

    @property
    def implausible(self) -> bool:
        return self._jumps >= _JUMPS_TO_TRIP

    def keep(self, count: int) -> None:
        """Keep at least this many readings from now on."""
        if count > (self.history.maxlen or 0):
            self.history = deque(self.history, maxlen=count)

    def slope_per_s(self, now_s: float, window_s: float) -> float:
        """Over the last `window_s`, or the last two readings of a slow probe. 0 without recent readings."""
        readings = self.since(now_s - window_s)
        if len(readings) < 2:
            readings = self.since(now_s - 3 * window_s)[-2:]
        return slope_per_min(readings) / 60 if len(readings) > 1 else 0.0

    def value(self, now_s: float, max_age_s: float) -> float | None:
        if self.history and now_s - self.history[-1][0] <= max_age_s:
            return self.history[-1][1]
        return None

    def since(self, start_s: float) -> list[tuple[float, float]]:
        recent = []
        for reading in reversed(self.history.copy()):
            if reading[0] < start_s:
                break
            recent.append(reading)
        return recent[::-1]

    def accept(self, now_s: float, value: float, reference: float | None = None) -> None:
        if self._is_frozen(value, reference):
            self.problem = f"it is frozen at {value:.6g} {self.unit}"
        elif self._has_jumped(now_s, value):
            before = f" from {self.history[-1][1]:.2f}" if self.history else ""
            self.problem = f"it jumped{before} to {value:.2f} {self.unit}, which is implausible"
        else:
            self.problem = ""
            self.last_valid_s = now_s
            self.history.append((now_s, value))

    def _is_frozen(self, value: float, reference: float | None) -> bool:
        if value != self._last_raw:
            if self._repeats < _FROZEN_REPEATS or not self._is_noisy():
                self._normal_repeats += self._repeats
            self._changes += 1
            self._last_raw, self._last_reference, self._repeats = value, reference, 0
            return False
        self._repeats += 1
        if self._is_noisy():
            return self._repeats >= _FROZEN_REPEATS
        if self._last_reference is None:
            self._last_reference = reference
        if reference is None or self._last_reference is None:
            return False
        return self._repeats >= _STUCK_REPEATS and abs(reference - self._last_reference) > _REFERENCE_CHANGE_K

    def _is_noisy(self) -> bool:
        return self._changes >= _LEARNING_READINGS and self._normal_repeats < 0.05 * self._changes

    def _has_jumped(self, now_s: float, value: float) -> bool:
        if self._max_step_K is None:
            return False
        jumped = not _POSSIBLE_K[0] < value < _POSSIBLE_K[1]
        if self.history:
            then_s, before = self.history[-1]
            if self._jumps == 0:
                self._allowed_step_K = self._max_step_K + _FASTEST_K_PER_S * (now_s - then_s)
            jumped = jumped or abs(value - before) > self._allowed_step_K
        self._jumps = self._jumps + 1 if jumped else 0
        return jumped
