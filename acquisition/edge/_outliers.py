"""Mask the pixels that the crosshair, print, dust and hot pixels have spoilt, by their residuals."""

import cv2
import numpy as np
from numpy.typing import NDArray

from ._filters import LIT_QUANTILE, box, downsampled, quantile_of_sorted, running_median, smoothed
from ._result import Pixels

SAMPLED_ROWS = 48  # For quantiles of a column. Trades time against their noise.
_OUTLIER_SDS = 4.0  # Noise alone exceeds it in one pixel of 16,000.
_FIRST_PASS_DARK_SDS = 2.5  # Stricter on the dark side in the first pass, which masks no patches.
# The noise is taken from the bright half of the residuals, which print and dust do not reach.
_NOISE_QUANTILE, _NOISE_QUANTILE_SDS = 0.88, 1.17  # Φ⁻¹(0.88) = 1.17.
_LIT_QUANTILE_SDS = 0.52  # Φ⁻¹(LIT_QUANTILE).
_NOISE_MEDIAN_RADIUS_PX, _NOISE_BLUR_PX = 6, 2.0  # One column's estimate is too noisy to use alone.
_LEVEL_ERROR_SDS = 0.6  # About three standard errors of a column's level. A smaller offset is left in.

# Faint, wide blemishes show in the mean of a patch. Its mask is widened by the same size.
_PATCH_PX, _PATCH_SAMPLING = 5, 4
_MAX_DARK_PATCH_SDS = 2.0  # In one pixel's noise. It caps the limit where print covers much of the region.
_BRIGHT_PATCH_FACTOR = 2  # Blemishes are rarely bright, so the bright limit is wider.

# Dust that is out of focus darkens a still wider area, by less than one pixel's noise.
_CELL_PX, _CELLS_AVERAGED, _MIN_CELLS = 4, 3, 8
_MASKED_SCORE = -0.4  # Masked pixels count as slightly dark, so that large masks grow and thin ones do not.
_CELL_QUANTILES, _CELL_QUANTILES_SDS = (0.6, 0.92), 1.15  # Φ⁻¹(0.92) − Φ⁻¹(0.6) = 1.15.


def inlier_mask(
    residuals: Pixels, inside: NDArray[np.uint8], on_edge: Pixels, min_noise: float, first_pass: bool
) -> Pixels:
    """1 for the pixels to keep. Each column has its own scale, since a wrong path shows at the edge."""
    ordered = np.sort(residuals[:: max(1, len(residuals) // SAMPLED_ROWS)], axis=0)
    spread = _bright_side_sd(ordered)
    typical = smoothed(running_median(spread, _NOISE_MEDIAN_RADIUS_PX), _NOISE_BLUR_PX)
    spread = np.maximum(np.maximum(typical, spread * on_edge), np.float32(min_noise))
    # A column whose level is still wrong must not be masked as a whole, or it would never be corrected.
    level = quantile_of_sorted(ordered, LIT_QUANTILE) - np.float32(_LIT_QUANTILE_SDS) * spread
    scores = (residuals - np.where(np.abs(level) > _LEVEL_ERROR_SDS * spread, level, 0)) / spread
    keep = (np.abs(scores) < _OUTLIER_SDS).view(np.uint8) & inside
    if first_pass:
        keep &= scores > -_FIRST_PASS_DARK_SDS
    else:
        np.clip(scores, -_OUTLIER_SDS, _OUTLIER_SDS, out=scores)
        patches = cv2.blur(scores * inside, (_PATCH_PX, _PATCH_PX))
        ordered = np.sort(patches[::_PATCH_SAMPLING, ::_PATCH_SAMPLING], axis=None)
        limit = _OUTLIER_SDS * max(1 / _PATCH_PX, _bright_side_sd(ordered))
        good = (patches > -min(limit, _MAX_DARK_PATCH_SDS)) & (patches < _BRIGHT_PATCH_FACTOR * limit)
        keep &= cv2.erode(good.view(np.uint8), box(_PATCH_PX)).view(np.uint8)
        keep &= _soft_dust_mask(scores, keep)
    return keep.astype(np.float32)


def _bright_side_sd(ordered: Pixels) -> Pixels:
    above_median = quantile_of_sorted(ordered, _NOISE_QUANTILE) - ordered[len(ordered) // 2]
    return above_median / np.float32(_NOISE_QUANTILE_SDS)


def _soft_dust_mask(scores: Pixels, keep: NDArray[np.uint8]) -> NDArray[np.uint8]:
    height, width = scores.shape
    if min(height, width) < _MIN_CELLS * _CELL_PX:
        return keep
    cells = downsampled(cv2.copyTo(scores, keep, np.full_like(scores, _MASKED_SCORE)), _CELL_PX)
    cells = cv2.blur(cells, (_CELLS_AVERAGED, _CELLS_AVERAGED))
    ordered = np.sort(cells, axis=None)
    middle, high = (quantile_of_sorted(ordered, share) for share in _CELL_QUANTILES)
    spread = max(1 / (_CELLS_AVERAGED * _CELL_PX), (high - middle) / _CELL_QUANTILES_SDS)
    clear = cv2.erode((cells > middle - _OUTLIER_SDS * spread).view(np.uint8), box(_CELLS_AVERAGED))
    return cv2.resize(clear, (width, height), interpolation=cv2.INTER_NEAREST).view(np.uint8)
