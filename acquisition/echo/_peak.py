"""Peak-to-peak timing: the near echo's highest crest against the same crest of the far echo."""

import math

import numpy as np

from ._arrays import Floats
from ._cross_spectrum import LagEstimate
from ._result import TraceRefused

_DEPARTURE_SDS = 2.3  # Noise alone exceeds it in 2 % of the traces. A larger departure is added to u.
_RADII_PER_CYCLE = 6  # A parabola follows a sine well within 60° of its crest.
_PARABOLA_TERMS, _PASSES = 3, 2  # The second pass is centred on the first one's vertex.
_MAX_SHIFT_CYCLES = 0.25  # A vertex further from the expected place belongs to noise.


def peak_to_peak(windows: Floats, estimate: LagEstimate, noise_rms: float) -> tuple[float, float]:
    """Lag and its uncertainty, in samples. The cross-spectrum says which crest is the same one."""
    near, u_near = _crest(windows[0], int(windows[0].argmax()), estimate.period, noise_rms)
    far, u_far = _crest(windows[1], near + estimate.lag, estimate.period, noise_rms)
    lag, u_lag = far - near, math.hypot(u_near, u_far)
    # Absorption moves a single crest, and only the whole waveform shows by how much.
    departure = abs(lag - estimate.lag)
    return lag, math.hypot(u_lag, estimate.u_lag, departure if departure > _DEPARTURE_SDS * u_lag else 0.0)


def _crest(window: Floats, around: float, period: float, noise_rms: float) -> tuple[float, float]:
    """Vertex of a parabola through the top of one crest."""
    radius = max(1, round(period / _RADII_PER_CYCLE))
    offsets = np.arange(-radius, radius + 1)
    solver = np.linalg.pinv(np.vander(offsets, _PARABOLA_TERMS))
    vertex, u_vertex = around, math.inf
    for _ in range(_PASSES):
        middle = min(max(round(vertex), radius), window.size - radius - 1)
        curvature, slope, _ = solver @ window[middle + offsets]
        if curvature >= 0 or abs(middle - slope / (2 * curvature) - around) > _MAX_SHIFT_CYCLES * period:
            raise TraceRefused("cycle_in_doubt", "A crest is lost in the noise. Average more shots.")
        shift = -slope / (2 * curvature)
        vertex = float(middle + shift)
        u_vertex = noise_rms * float(np.linalg.norm(solver[1] + 2 * shift * solver[0]) / (-2 * curvature))
    return vertex, u_vertex
