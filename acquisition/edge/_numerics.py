"""Small robust statistics, without the overhead of numpy's general ones."""

import cv2
import numpy as np

MAD_TO_SD = 1.4826
_NORMAL_GRID = np.linspace(-3.0, 3.0, 25)


def median(values: np.ndarray) -> float:
    flat = np.sort(values, axis=None)
    return 0.5 * (float(flat[flat.size // 2]) + float(flat[(flat.size - 1) // 2]))


def column_medians(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values, axis=0)
    return 0.5 * (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2])


def unblemished(rows: np.ndarray) -> np.ndarray:
    """Each column's light. Print and dust only darken, so this is a quantile above the median."""
    return np.sort(rows, axis=0)[int(0.7 * len(rows))].astype(np.float64)


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """Leaves a monotonic rise as it is, and removes lines narrower than `reach`."""
    places = np.arange(values.size)[:, None] + np.arange(-reach, reach + 1)
    return np.sort(values.take(places, mode="clip"))[:, reach]


def smoothed(values: np.ndarray, sd: float) -> np.ndarray:
    size = 2 * int(3 * sd + 1) + 1
    return cv2.GaussianBlur(values[None], (size, 1), sd, borderType=cv2.BORDER_REPLICATE)[0]


def reduced(pixels: np.ndarray, factor: int) -> np.ndarray:
    """The means of whole squares of this side."""
    height, width = (side // factor for side in pixels.shape)
    return cv2.resize(
        pixels[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
    )


def slope_of(values: np.ndarray) -> np.ndarray:
    """The five-point derivative."""
    stencil = np.array([[1, -8, 0, 8, -1]]) / 12
    return cv2.filter2D(values[None], -1, stencil, borderType=cv2.BORDER_REPLICATE)[0]


def peaks_of(values: np.ndarray) -> np.ndarray:
    """Indices of the interior local maxima, highest first."""
    inner = values[1:-1]
    found = 1 + np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]))
    return found[np.argsort(-values[found])]


def sheared(pixels: np.ndarray, starts: np.ndarray, length: int, fill: float | None = None) -> np.ndarray:
    """From each row, `length` pixels from its own start. Beyond the ends is `fill`, or the last pixel."""
    before = max(0, -int(starts.min()))
    after = max(0, int(starts.max()) + length - pixels.shape[1])
    if before or after:
        border = cv2.BORDER_REPLICATE if fill is None else cv2.BORDER_CONSTANT
        pixels = cv2.copyMakeBorder(pixels, 0, 0, before, after, border, value=fill or 0.0)
    pixels = np.ascontiguousarray(pixels)
    shape = (len(pixels), pixels.shape[1] - length + 1, length)
    windows = np.ndarray(shape, pixels.dtype, pixels, strides=(pixels.strides[0], *[pixels.itemsize] * 2))
    return windows[np.arange(len(pixels)), starts + before]


def mixture_centre(odds: np.ndarray, means: np.ndarray, variances: np.ndarray) -> tuple[float, float]:
    """The median of a mixture of normal distributions, and the u for which ±2u about it holds 95.45 %.

    Mean and variance would follow a far-off explanation even when it has one chance in a thousand.
    """
    from scipy.special import ndtr

    likely = odds > 1e-3
    odds, means, sds = odds[likely] / odds[likely].sum(), means[likely], np.sqrt(variances[likely])
    grid = np.sort((means[:, None] + sds[:, None] * _NORMAL_GRID).ravel())
    below = ndtr((grid[:, None] - means) / sds) @ odds
    centre = float(np.interp(0.5, below, grid))
    reach = np.sort(np.abs(grid - centre))
    within = np.interp(centre + reach, grid, below) - np.interp(centre - reach, grid, below)
    return centre, float(np.interp(0.9545, within, reach)) / 2
