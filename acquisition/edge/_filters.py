"""Order statistics and filters for short arrays.

numpy and scipy have most of these, but on a few hundred values their overhead makes them several times
slower (`python -m benchmarks.edge` compares them). `scipy.signal.find_peaks` is as quick, but slow to import.
"""

import cv2
import numpy as np
from scipy.ndimage import median_filter

MAD_TO_SD = 1.4826  # 1/Φ⁻¹(3/4), for a normal distribution.
LIT_QUANTILE = 0.7  # Print and dust only darken, so the true light is estimated above the median.
TINY, TINY_COUNTS = 1e-9, 1e-30  # Prevent a division by zero; counts may come in any unit.
FIRST_DERIVATIVE = np.array([1, -8, 0, 8, -1])  # Five-point stencil, to be divided by STENCIL_DIVISOR.
STENCIL_DIVISOR = 12
_KERNEL_SDS = 3  # A Gaussian kernel is cut here, which leaves out 0.3 % of it.


def median(values: np.ndarray) -> float:
    flat = np.sort(values, axis=None)
    return 0.5 * (float(flat[flat.size // 2]) + float(flat[(flat.size - 1) // 2]))


def column_medians(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values, axis=0)
    return 0.5 * (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2])


def quantile_of_sorted(ordered: np.ndarray, share: float) -> np.ndarray:
    """Along the first axis, without interpolation."""
    return ordered[int(share * len(ordered))]


def column_light(rows: np.ndarray) -> np.ndarray:
    """Each column's light, as it would be without print and dust."""
    return quantile_of_sorted(np.sort(rows, axis=0), LIT_QUANTILE).astype(np.float64)


def running_median(values: np.ndarray, radius: int) -> np.ndarray:
    """Leaves a monotonic rise as it is, and removes lines narrower than `radius`."""
    return median_filter(values, 2 * radius + 1, mode="nearest")


def smoothed(values: np.ndarray, sd: float) -> np.ndarray:
    size = 2 * int(_KERNEL_SDS * sd + 1) + 1
    return cv2.GaussianBlur(values[None], (size, 1), sd, borderType=cv2.BORDER_REPLICATE)[0]


def derivative(values: np.ndarray) -> np.ndarray:
    stencil = FIRST_DERIVATIVE[None] / STENCIL_DIVISOR
    return cv2.filter2D(values[None], -1, stencil, borderType=cv2.BORDER_REPLICATE)[0]


def local_maxima(values: np.ndarray) -> np.ndarray:
    """Their indices, highest first. The two ends do not count."""
    inner = values[1:-1]
    found = 1 + np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]))
    return found[np.argsort(-values[found])]


def downsampled(pixels: np.ndarray, factor: int) -> np.ndarray:
    """The means of whole squares of this side."""
    height, width = (side // factor for side in pixels.shape)
    return cv2.resize(
        pixels[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
    )


def box(rows: int, columns: int | None = None) -> np.ndarray:
    """A structuring element for OpenCV's morphology; square by default."""
    return np.ones((rows, columns or rows), np.uint8)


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
