"""Peak-to-peak timing: the near echo's highest crest against the same crest of the far echo."""

import math

import numpy as np

from ._arrays import Floats
from ._result import Refusal
from ._spectrum import Match


def peak_to_peak(windows: Floats, match: Match, noise_rms: float) -> tuple[float, float]:
    """Lag and its uncertainty, in samples. The cross-spectrum says which crest is the same one."""
    near, u_near = _crest(windows[0], int(windows[0].argmax()), match.period, noise_rms)
    far, u_far = _crest(windows[1], near + match.lag, match.period, noise_rms)
    lag, u_lag = far - near, math.hypot(u_near, u_far)
    # Absorption moves a single crest, and only the whole waveform shows by how much.
    departure = abs(lag - match.lag)
    return lag, math.hypot(u_lag, match.u_lag, departure if departure > 2.3 * u_lag else 0.0)


def _crest(window: Floats, around: float, period: float, noise_rms: float) -> tuple[float, float]:
    """Vertex of a parabola through the top of one crest."""
    reach = max(1, round(period / 6))
    offsets = np.arange(-reach, reach + 1)
    solver = np.linalg.pinv(np.vander(offsets, 3))
    vertex, u_vertex = around, math.inf
    for _ in range(2):
        middle = min(max(round(vertex), reach), window.size - reach - 1)
        bend, slope, _ = solver @ window[middle + offsets]
        if bend >= 0 or abs(middle - slope / (2 * bend) - around) > period / 4:
            raise Refusal("cycle_in_doubt", "A crest is lost in the noise. Average more shots.")
        shift = -slope / (2 * bend)
        vertex = float(middle + shift)
        u_vertex = noise_rms * float(np.linalg.norm(solver[1] + 2 * shift * solver[0]) / (-2 * bend))
    return vertex, u_vertex
