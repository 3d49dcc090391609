"""Which pixels the crosshair, print, dust and hot pixels have spoilt, judged by the residuals."""

import cv2
import numpy as np
from numpy.typing import NDArray

from ._numerics import reduced, running_median, smoothed
from ._result import Pixels

_OUTLIER_SDS = 4.0
_CELL_PX = 4
_WINGS = np.ones((5, 5), np.uint8)


def unblemished_pixels(
    residuals: Pixels, inside: NDArray[np.uint8], on_edge: Pixels, least_noise: float, thorough: bool
) -> Pixels:
    """1 for the pixels to keep. Each column has its own scale, since a wrong course shows at the edge."""
    # From the bright half of the residuals, which print and dust do not reach.
    ordered = np.sort(residuals[:: max(1, len(residuals) // 48)], axis=0)
    spread = (ordered[int(0.88 * len(ordered))] - ordered[len(ordered) // 2]) / np.float32(1.17)
    typical = smoothed(running_median(spread, 6), 2.0)
    spread = np.maximum(np.maximum(typical, spread * on_edge), np.float32(least_noise))
    # A column whose level is still wrong must not be masked as a whole, or it would never be put right.
    level = ordered[int(0.7 * len(ordered))] - np.float32(0.52) * spread
    scores = (residuals - level * (np.abs(level) > 0.6 * spread)) / spread
    keep = (np.abs(scores) < _OUTLIER_SDS).view(np.uint8) & inside
    if thorough:
        np.clip(scores, -_OUTLIER_SDS, _OUTLIER_SDS, out=scores)
        patches = cv2.blur(scores * inside, (5, 5))
        ordered = np.sort(patches[::4, ::4], axis=None)
        limit = _OUTLIER_SDS * max(
            0.2, (ordered[int(0.88 * ordered.size)] - ordered[ordered.size // 2]) / 1.17
        )
        keep &= cv2.erode(((patches > -min(limit, 2.0)) & (patches < 2 * limit)).view(np.uint8), _WINGS)
        keep &= _free_of_haze(scores, keep)
    else:
        keep &= scores > -2.5
    return keep.astype(np.float32)


def _free_of_haze(scores: Pixels, keep: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Dust that is out of focus darkens a wide patch by less than one pixel's noise."""
    height, width = scores.shape
    if min(height, width) < 8 * _CELL_PX:
        return keep
    # What is masked already counts as slightly dark, so that large blots grow and thin lines do not.
    cells = cv2.blur(reduced(cv2.copyTo(scores, keep, np.full_like(scores, -0.4)), _CELL_PX), (3, 3))
    ordered = np.sort(cells, axis=None)
    middle = ordered[int(0.6 * ordered.size)]
    spread = max(1 / (3 * _CELL_PX), (ordered[int(0.92 * ordered.size)] - middle) / 1.15)
    clear = cv2.erode((cells > middle - 4 * spread).view(np.uint8), np.ones((3, 3), np.uint8))
    return cv2.resize(clear, (width, height), interpolation=cv2.INTER_NEAREST).view(np.uint8)
