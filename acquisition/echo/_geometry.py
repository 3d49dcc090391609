"""Where a cell's geometry allows its echoes to be."""

import math
from dataclasses import dataclass

from ...analysis.errors import InputError

SLOWEST_M_S, FASTEST_M_S = 700.0, 2500.0  # A wider range lets later round trips pass as the pair.
DISTANCE_TOLERANCE = 0.07  # How far a stated distance, or the ratio of the two, may be from the truth.
_LONGEST_LATENCY_S = 2e-6  # Cables, amplifier and transducer delay every echo alike, by no more than this,
_LONGEST_LATENCY_SHARE = 0.15  # nor by more than this share of the near echo's time.
_FEWEST_CYCLES_APART = 8  # Between the two echoes, in the slowest liquid.
_LEAD_SHARE = 0.6  # A record starts at this share of the earliest echo's time, to include some baseline.


@dataclass(frozen=True)
class CellGeometry:
    near_m: float
    far_m: float

    def __post_init__(self) -> None:
        if not (0 < self.near_m < self.far_m and math.isfinite(self.far_m)):
            raise InputError(
                "The reflector distances must be positive, and the far one the larger; "
                f"they are {self.near_m * 1e3:g} mm and {self.far_m * 1e3:g} mm."  # Formula: the unit.
            )

    @property
    def ratio(self) -> float:
        return self.far_m / self.near_m

    @property
    def longest_period_s(self) -> float:
        """Of a carrier whose echoes can be separate in this cell."""
        return 2 * (self.far_m - self.near_m) / SLOWEST_M_S / _FEWEST_CYCLES_APART

    @property
    def earliest_s(self) -> float:
        """No near echo starts before this."""
        return 2 * self.near_m / FASTEST_M_S * (1 - DISTANCE_TOLERANCE)

    @property
    def record_start_s(self) -> float:
        return _LEAD_SHARE * self.earliest_s

    @property
    def latest_near_s(self) -> float:
        return 2 * self.near_m / SLOWEST_M_S * (1 + DISTANCE_TOLERANCE) + _LONGEST_LATENCY_S

    @property
    def latest_far_s(self) -> float:
        return 2 * self.far_m / SLOWEST_M_S * (1 + DISTANCE_TOLERANCE) + _LONGEST_LATENCY_S

    def round_trips_s(self, onset_s: float, rise_s: float) -> tuple[float, float]:
        """The range of times of flight of a near echo that takes `rise_s` to be seen at `onset_s`."""
        latency_s = min(_LONGEST_LATENCY_S, _LONGEST_LATENCY_SHARE * onset_s)
        return max(onset_s - latency_s - rise_s, onset_s / 2), onset_s + rise_s

    def delays_s(self, onset_s: float, rise_s: float) -> tuple[float, float]:
        """The shortest and longest delay of the far echo after such a near one."""
        ratio = self.ratio
        soonest_s, latest_s = self.round_trips_s(onset_s, rise_s)
        shortest = max(ratio * (1 - DISTANCE_TOLERANCE) - 1, 0.5 * (ratio - 1))
        return soonest_s * shortest, latest_s * (ratio * (1 + DISTANCE_TOLERANCE) - 1)

    def speed_m_s(self, delay_s: float) -> float:
        return 2 * (self.far_m - self.near_m) / delay_s
