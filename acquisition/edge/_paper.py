"""The reading of Jakubczyk et al., Sci. Data 2023, doi:10.1038/s41597-023-02819-3."""

import numpy as np

from ._result import Floats, Pixels

_SPAN = 0.19


def smoothed_derivative(turned: Pixels) -> tuple[Floats, Floats, Floats]:
    """The mean of the rows, that smoothed by quadratic LOESS, and its derivative after Savitzky-Golay."""
    from scipy.signal import savgol_filter

    light = turned.mean(axis=0, dtype=np.float64)
    reach = max(3, round(_SPAN * light.size / 2))
    offsets = np.arange(-reach, reach + 1)
    tricube = (1 - np.abs(offsets / (reach + 1)) ** 3) ** 3
    design = np.vander(offsets / reach, 3, increasing=True)
    kernel = np.linalg.solve(design.T @ (design * tricube[:, None]), design.T * tricube)[0]
    smooth = np.convolve(np.pad(light, reach, mode="edge"), kernel, mode="valid")
    return light, smooth, np.asarray(savgol_filter(np.gradient(smooth), 2 * (reach // 2) + 3, 2))
