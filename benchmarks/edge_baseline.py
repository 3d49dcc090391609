"""What one would write first: scipy's least squares on every pixel of the region."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares
from scipy.special import ndtr

from liquidbench.acquisition.edge import Edge


def scipy_position(frame: np.ndarray, found: Edge, robust: bool = True) -> float:
    """A tilted error function; if robust, under a paraboloid of light and with Cauchy's loss.

    It is told the orientation and the bright side, and starts from the steepest of the column means.
    """
    pixels = (frame if found.orientation == "vertical" else frame.T).astype(np.float64)
    n_rows, n_columns = pixels.shape
    sign = 1 if found.bright_side in ("right", "bottom") else -1
    x, y = np.arange(n_columns), np.arange(n_rows)[:, None] - (n_rows - 1) / 2
    across, along = 2 * x / n_columns - 1, 2 * y / n_rows
    means = np.median(pixels, axis=0)
    height = float(np.ptp(means))
    column = float(np.argmax(sign * gaussian_filter1d(means, 5, order=1)))

    def residuals(values: np.ndarray) -> np.ndarray:
        position, slope, width, shadow, step, *light = values
        model = shadow + step * ndtr(sign * (x - position - slope * y) / width)
        if light:
            model *= 1 + light[0] * across + light[1] * along + light[2] * across**2 + light[3] * along**2
        return (model - pixels / height).ravel()

    start = [column, 0.0, 5.0, means.min() / height, 1.0]
    if not robust:
        return float(least_squares(residuals, start, method="lm").x[0])
    noise = float(np.quantile(np.abs(np.diff(pixels, axis=0)), 0.8)) / height
    fit = least_squares(residuals, [*start, 0, 0, 0, 0], loss="cauchy", f_scale=2 * noise, x_scale="jac")
    return float(fit.x[0])
