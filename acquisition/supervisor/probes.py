"""Decides which of a sensor's readings are valid.

The sample's probe, the first heater's probe and the transducers are read in every period, and probes that
control nothing in every sixth. To spare a scanner's relays, a guard heater's probe is also read in every
sixth, but only while it and the target are steady, it could not reach a limit before its next reading, and
the scanner's other control probes give valid readings.
"""

import math
import statistics
import threading
from collections import deque
from collections.abc import Sequence
from itertools import takewhile

__all__: list[str] = []

_HISTORY = 4000
_FROZEN_REPEATS = 4
_STUCK_REPEATS = 6
_REFERENCE_CHANGE_K = 0.5
_LEARNING_READINGS = 20
_JUMPS_TO_TRIP = 3
_FASTEST_K_PER_S = 0.1
# A probe is steady if its readings stay within this band for this long.
_STEADY_K, STEADY_S = 0.05, 90.0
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
        self._lock = threading.Lock()
        self._max_step_K = max_step_K
        self._allowed_step_K = 0.0
        self._last_raw: float | None = None
        self._last_reference: float | None = None
        self._repeats = 0
        self._jumps = 0
        self._changes = 0
        self._normal_repeats = 0
        self._held_s = -math.inf

    @property
    def implausible(self) -> bool:
        return self._jumps >= _JUMPS_TO_TRIP

    def keep(self, count: int) -> None:
        """Keep at least this many readings from now on."""
        if count > (self.history.maxlen or 0):
            with self._lock:
                self.history = deque(self.history, maxlen=count)

    def slope_per_s(self, now_s: float, window_s: float) -> float:
        """Over the last `window_s`, or the last two readings of a slow probe. 0 without recent readings."""
        readings = self.since(now_s - window_s)
        if len(readings) < 2:
            readings = self.since(now_s - 3 * window_s)[-2:]
        return slope_per_min(readings) / 60 if len(readings) > 1 else 0.0

    def value(self, now_s: float, max_age_s: float) -> float | None:
        if self.history and now_s - self._current_s() <= max_age_s:
            return self.history[-1][1]
        return None

    def hold(self, now_s: float, limit_K: float, next_s: float) -> bool:
        """Keep the last reading current, if it is steady and cannot pass `limit_K` by `next_s`."""
        if self.problem or self._repeats or len(self.history) < _LEARNING_READINGS:
            return False
        recent = self.since(self.history[-1][0] - STEADY_S)
        values, (then_s, last_K) = [value for _, value in recent], recent[-1]
        is_steady = then_s - recent[0][0] > STEADY_S / 2 and max(values) - min(values) <= _STEADY_K
        if not is_steady or last_K + _FASTEST_K_PER_S * (next_s - then_s) >= limit_K:
            return False
        self._held_s = now_s
        return True

    def since(self, start_s: float) -> list[tuple[float, float]]:
        with self._lock:
            return list(takewhile(lambda reading: reading[0] >= start_s, reversed(self.history)))[::-1]

    def add(self, now_s: float, value: float) -> None:
        """Without any check."""
        with self._lock:
            self.history.append((now_s, value))

    def accept(self, now_s: float, value: float, reference: float | None = None) -> None:
        if self._is_frozen(value, reference):
            self.problem = f"it is frozen at {value:.6g} {self.unit}"
        elif self._has_jumped(now_s, value):
            before = f" from {self.history[-1][1]:.2f}" if self.history else ""
            self.problem = f"it jumped{before} to {value:.2f} {self.unit}, which is implausible"
        else:
            self.problem = ""
            self.last_valid_s = now_s
            self.add(now_s, value)

    def _current_s(self) -> float:
        """When the last reading was taken, or last held."""
        return max(self.history[-1][0], self._held_s)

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
            then_s, before = self._current_s(), self.history[-1][1]
            if self._jumps == 0:
                self._allowed_step_K = self._max_step_K + _FASTEST_K_PER_S * (now_s - then_s)
            jumped = jumped or abs(value - before) > self._allowed_step_K
        self._jumps = self._jumps + 1 if jumped else 0
        return jumped
