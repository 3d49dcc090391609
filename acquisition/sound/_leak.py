"""Tells a leak from the fall in pressure that cooling causes."""

import statistics

from ..supervisor.probes import ProbeMonitor, slope_per_min
from ..supervisor.safeguards import AMBIENT_BELOW_MPA

_WINDOW_S = 120.0
LEAK_SPAN_S = 2 * _WINDOW_S
_LEAST_READINGS = 8
# The heat of compression leaves within minutes, so its effect fades from one window to the next.
# A leak's rate, relative to the pressure, stays the same.
_STEADY_RATIO = (0.8, 1.6)


def leak_MPa_per_min(
    pressure: ProbeMonitor, sample: ProbeMonitor, now_s: float, MPa_per_K: float, least_MPa_per_min: float
) -> float:
    """The loss over the last two windows that cooling cannot explain; 0 if it is small or not steady."""
    losses, shares = [], []
    for start_s in (now_s - 2 * _WINDOW_S, now_s - _WINDOW_S):
        pressures, kelvins = (
            [reading for reading in probe.since(start_s) if reading[0] < start_s + _WINDOW_S]
            for probe in (pressure, sample)
        )
        if min(len(pressures), len(kelvins)) < _LEAST_READINGS or pressures[-1][1] < AMBIENT_BELOW_MPA:
            return 0.0
        losses.append(MPa_per_K * min(slope_per_min(kelvins), 0.0) - slope_per_min(pressures))
        if losses[-1] < least_MPa_per_min:
            return 0.0
        shares.append(losses[-1] / statistics.fmean(value for _, value in pressures))
    return losses[-1] if _STEADY_RATIO[0] < shares[1] / shares[0] < _STEADY_RATIO[1] else 0.0
