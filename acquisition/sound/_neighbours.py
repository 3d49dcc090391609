"""Finds a point that lies a carrier cycle away from the curve through its neighbours."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_WINDOW = 9
_SUSPECT_CYCLES = 0.5


def cycle_slips(positions: Sequence[float], delays_s: Sequence[float], period_s: float) -> list[int]:
    """Indices of the suspect points. `positions` are their pressures, or their temperatures.

    Where three points disagree and none can be singled out, all three are suspect.
    """
    order = np.argsort(positions)
    suspects: set[int] = set()
    for start in range(0, max(len(order) - _WINDOW, 0) + _WINDOW // 2, _WINDOW // 2):
        window = [int(index) for index in order[min(start, max(len(order) - _WINDOW, 0)) :][:_WINDOW]]
        window = [index for index in window if index not in suspects]
        while len(window) >= 3:
            x, delays = np.take(positions, window), np.take(delays_s, window)
            trials = [_without(x, delays, left_out) for left_out in range(len(window))]
            worst = min(range(len(window)), key=lambda index: (trials[index][0], abs(trials[index][1])))
            if abs(trials[worst][1]) < _SUSPECT_CYCLES * period_s * (0.7 if len(window) == 3 else 1):
                break
            suspects.update(window if len(window) == 3 else [window[worst]])
            window = [index for index in window if index not in suspects]
    return sorted(suspects)


def _without(x: NDArray[np.float64], delays_s: NDArray[np.float64], left_out: int) -> tuple[float, float]:
    """The others' sum of squared residuals from a smooth curve, and the residual of the one left out."""
    others = np.arange(x.size) != left_out
    scaled = (x - x.mean()) / max(float(np.ptp(x)), 1e-9)
    distinct = np.unique(np.round(scaled[others], 2)).size
    degree = max(min(2, int(others.sum()) - 2, distinct - 1), min(1, distinct - 1))
    # The cube of the speed is close to linear in pressure, so a low degree is enough.
    cubes = (delays_s[0] / delays_s) ** 3
    curve = np.polyval(np.polyfit(scaled[others], cubes[others], degree), scaled)
    residuals_s = delays_s - delays_s[0] / np.cbrt(np.maximum(curve, 1e-9))
    return round(float(np.sum((residuals_s[others] * 1e9) ** 2)), 3), float(residuals_s[left_out])
