"""`method="paper"`: the method of Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3."""

import math
from dataclasses import replace

import numpy as np

from ._coordinates import image_axis, image_profile
from ._locate import EdgeOrientation
from ._result import Edge, Floats, Pixels

_LOESS_SPAN, _DEGREE = 0.19, 2  # As published. The degree is also that of the Savitzky-Golay filter.
_MIN_RADIUS_PX = 3  # Leaves more points than a parabola needs.


def jakubczyk_edge(edge: Edge, orientation: EdgeOrientation, turned: Pixels) -> Edge:
    """They state no u for one frame. The error is mostly bias, so u includes the distance to `edge`."""
    assert edge.position_px is not None and edge.u_position_px is not None
    assert edge.critical_px is not None and edge.u_critical_px is not None
    origin, sign = image_axis(edge.roi, orientation)
    counts, smooth, slope = _smoothed_derivative(turned)
    position = float(origin + sign * int(slope.argmax()))
    return replace(
        edge,
        method="paper",
        position_px=position,
        u_position_px=math.hypot(position - edge.position_px, edge.u_position_px),
        critical_px=position,
        u_critical_px=math.hypot(position - edge.critical_px, edge.u_critical_px),
        profile=image_profile(origin, sign, counts, smooth, slope),
    )


def _smoothed_derivative(turned: Pixels) -> tuple[Floats, Floats, Floats]:
    """The mean of the rows, that smoothed by LOESS, and its derivative after a Savitzky-Golay filter."""
    from scipy.signal import savgol_filter

    light = turned.mean(axis=0, dtype=np.float64)
    radius = max(_MIN_RADIUS_PX, round(_LOESS_SPAN * light.size / 2))
    offsets = np.arange(-radius, radius + 1)
    tricube = (1 - np.abs(offsets / (radius + 1)) ** 3) ** 3
    design = np.vander(offsets / radius, _DEGREE + 1, increasing=True)
    kernel = np.linalg.solve(design.T @ (design * tricube[:, None]), design.T * tricube)[0]
    smooth = np.convolve(np.pad(light, radius, mode="edge"), kernel, mode="valid")
    return light, smooth, np.asarray(savgol_filter(np.gradient(smooth), 2 * (radius // 2 + 1) + 1, _DEGREE))
