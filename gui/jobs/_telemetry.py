"""Telemetry for plotting, in a fixed amount of memory however long the run."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

_BUCKETS = 512
_RECENT_ROWS = 360

Curve = tuple[NDArray[np.float64], NDArray[np.float64]]


class TelemetryHistory:
    """The newest rows as they are, and the whole as each bucket's extremes, so that no spike is lost.

    When the buckets are full, neighbours merge. The run's folder has every row.
    """

    def __init__(self) -> None:
        self.rows = 0
        self._recent: deque[tuple[float, Mapping[str, float]]] = deque(maxlen=_RECENT_ROWS)
        self._rows_per_bucket = 1
        self._times_s = np.full((_BUCKETS, 2), np.nan)
        self._extremes: dict[str, NDArray[np.float64]] = {}

    @property
    def time_s(self) -> float:
        return self._recent[-1][0] if self._recent else 0.0

    @property
    def newest(self) -> Mapping[str, float]:
        return self._recent[-1][1] if self._recent else {}

    def add(self, time_s: float, values: Mapping[str, float]) -> None:
        if self.rows == _BUCKETS * self._rows_per_bucket:
            self._rows_per_bucket *= 2
            for pairs in (self._times_s, *self._extremes.values()):
                _merge(pairs)
        bucket = self.rows // self._rows_per_bucket
        self.rows += 1
        self._recent.append((time_s, values))
        _widen(self._times_s, bucket, time_s)
        for key, value in values.items():
            if key not in self._extremes:
                self._extremes[key] = np.full((_BUCKETS, 2), np.nan)
            _widen(self._extremes[key], bucket, value)

    def whole(self, key: str) -> Curve:
        """Times and values; NaN where there was no reading."""
        if key not in self._extremes:
            return np.empty(0), np.empty(0)
        used = math.ceil(self.rows / self._rows_per_bucket)
        extremes = self._extremes[key][:used]
        # On the way down the high value comes first, or a smooth fall would be drawn as a saw.
        falling = np.diff(extremes[:, 0], prepend=np.nan) < 0
        ordered = np.where(falling[:, None], extremes[:, ::-1], extremes)
        return self._times_s[:used].flatten(), ordered.ravel()

    def recent(self, key: str) -> Curve:
        times_s = np.array([time_s for time_s, _ in self._recent])
        return times_s, np.array([values.get(key, math.nan) for _, values in self._recent])


def _widen(pairs: NDArray[np.float64], bucket: int, value: float) -> None:
    if not value >= pairs[bucket, 0]:
        pairs[bucket, 0] = value
    if not value <= pairs[bucket, 1]:
        pairs[bucket, 1] = value


def _merge(pairs: NDArray[np.float64]) -> None:
    half = _BUCKETS // 2
    pairs[:half, 0] = np.fmin(pairs[::2, 0], pairs[1::2, 0])
    pairs[:half, 1] = np.fmax(pairs[::2, 1], pairs[1::2, 1])
    pairs[half:] = np.nan
