"""The time base and vertical range that an oscilloscope needs for the echoes."""

import math

import numpy as np

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._averaging import AveragedTrace
from ._cell import Cell
from ._result import Echo

_SPEED_CHANGE = 0.2
"""The record still holds the pair after the speed has changed by about this share."""
_HEADROOM = 1.3
_STEP_UP = 2.5


def search_window(near_m: float, far_m: float, burst_s: float) -> tuple[float, float]:
    """Start and span of a record that holds both echoes at any speed from 700 to 2,500 m/s."""
    if not 0 <= burst_s < math.inf:
        raise InputError(f"The burst cannot last {burst_s:g} s.")
    cell = Cell(near_m, far_m)
    start_s = 0.6 * cell.earliest_s
    return start_s, 1.05 * cell.latest_far_s + 2 * burst_s - start_s


def follow(echo: Echo, trace: Trace) -> tuple[float, float, float]:
    """Start, span and peak voltage for the next shots, after `trace` gave `echo`.

    The record closes in on a pair that was seen, and opens up for one that was not. The peak voltage
    includes headroom, and room for the noise of a single shot.
    """
    start_s, span_s = trace.start_s, trace.values.size * trace.sample_interval_s
    if echo.gates_s is not None and echo.code != "missing":
        start_s = echo.gates_s[0] * (1 - _SPEED_CHANGE)
        span_s = echo.gates_s[3] * (1 + _SPEED_CHANGE) - start_s
    elif echo.search_s is not None:
        end_s = max(start_s + span_s, sum(echo.search_s))
        start_s = min(start_s, echo.search_s[0])
        span_s = end_s - start_s
    elif echo.code == "cut_off":
        start_s, span_s = start_s - span_s / 4, 1.5 * span_s
    return start_s, span_s, _peak_V(echo, trace)


def _peak_V(echo: Echo, trace: Trace) -> float:
    full_scale = max((abs(limit) for limit in trace.limits or () if math.isfinite(limit)), default=None)
    peak_V = echo.peak_V if echo.peak_V is not None else float(np.abs(trace.values).max())
    if echo.code == "clipped" or (full_scale is not None and peak_V >= full_scale):
        return _STEP_UP * peak_V
    noise_V = echo.noise_V
    if noise_V is None:
        noise_V = 1.05 * float(np.median(np.abs(np.diff(trace.values)))) if trace.values.size > 1 else 0.0
    shots = trace.shots if isinstance(trace, AveragedTrace) else 1
    wanted_V = _HEADROOM * peak_V + 4 * noise_V * math.sqrt(shots)
    # A trace that rests on one code says only that the signal is smaller than a step.
    return max(wanted_V, full_scale / 64) if full_scale else wanted_V or 1.0
