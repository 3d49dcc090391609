"""The time base and vertical range that an oscilloscope needs for the echoes."""

import math

import numpy as np

from ...analysis.errors import InputError
from ...analysis.trace import Trace
from ._averaging import AveragedTrace
from ._geometry import CellGeometry
from ._result import Echo

_SPEED_CHANGE = 0.2  # The record still holds the pair after the speed has changed by about this share.
_END_MARGIN, _BURSTS_AFTER = 1.05, 2  # Room for the latest far echo and its ringing.
_EARLIER_SHARE, _LONGER_FACTOR = 0.25, 1.5  # A record that was too short grows by a quarter at each end.
_HEADROOM, _NOISE_HEADROOM_SDS = 1.3, 4  # More wastes the digitiser's codes; less clips when the echo grows.
_STEP_UP = 2.5  # After clipping. It is at least one step of the ranges 1, 2, 5.
_MAX_STEP_DOWN = 64  # A trace that stays on one code says only that the signal is smaller than a step.
_DIFFERENCE_TO_SD = 1.05  # 1/(√2 Φ⁻¹(3/4)), from the median difference of neighbouring samples.


def search_window(near_m: float, far_m: float, burst_s: float) -> tuple[float, float]:
    """The oscilloscope's first record, before the speed is known.

    Parameters
    ----------
    near_m, far_m : float
        The distances to the two reflectors.
    burst_s : float
        The length of the burst.

    Returns
    -------
    start_s, span_s : float
        With time zero at the burst.

    Notes
    -----
    The record holds both echoes at any speed from 700 to 2,500 m/s. See `find_delay` for references.
    """
    if not 0 <= burst_s < math.inf:
        raise InputError(f"The burst cannot last {burst_s:g} s.")
    cell = CellGeometry(near_m, far_m)
    end_s = _END_MARGIN * cell.latest_far_s + _BURSTS_AFTER * burst_s
    return cell.record_start_s, end_s - cell.record_start_s


def follow(echo: Echo, trace: Trace) -> tuple[float, float, float]:
    """The oscilloscope's settings for the next shots.

    Parameters
    ----------
    echo : Echo
        What `find_delay` gave for `trace`, a delay or a refusal.
    trace : Trace

    Returns
    -------
    start_s, span_s, peak_V : float
        The peak voltage includes headroom, and room for the noise of a single shot.

    Notes
    -----
    The record is shortened round a pair that was found, and lengthened if none was. See `find_delay` for
    references.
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
        start_s, span_s = start_s - _EARLIER_SHARE * span_s, _LONGER_FACTOR * span_s
    return start_s, span_s, _peak_V(echo, trace)


def _peak_V(echo: Echo, trace: Trace) -> float:
    full_scale = max((abs(limit) for limit in trace.limits or () if math.isfinite(limit)), default=None)
    peak_V = echo.peak_V if echo.peak_V is not None else float(np.abs(trace.values).max())
    if echo.code == "clipped" or (full_scale is not None and peak_V >= full_scale):
        return _STEP_UP * peak_V
    noise_V = echo.noise_V
    if noise_V is None:
        noise_V = (
            _DIFFERENCE_TO_SD * float(np.median(np.abs(np.diff(trace.values))))
            if trace.values.size > 1
            else 0.0
        )
    shots = trace.shots if isinstance(trace, AveragedTrace) else 1
    wanted_V = _HEADROOM * peak_V + _NOISE_HEADROOM_SDS * noise_V * math.sqrt(shots)
    return max(wanted_V, full_scale / _MAX_STEP_DOWN) if full_scale else wanted_V or 1.0
