"""Dark lines that run along the edge, such as the upright of a +.

Every row shows such a line in the same place, so it leaves no outliers in the regression of the rows.
The light here is in heights: 0 in the shadow and 1 on the lit side.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from ._filters import MAD_TO_SD, box, column_medians, median, quantile_of_sorted, sheared
from ._locate import LINE_FILTER_PX, LINE_MASK_PX, CoarseEdge, EdgePath
from ._result import Floats, Pixels

# Lines that make a dip. A lower limit masks fainter lines, and more noise with them.
_ROWS_AVERAGED = 5  # More rows lower the noise, and blur a tilted line.
_MARKER_FILTER_PX = 3  # Removes hot pixels and drawn markers, beside which the light would seem to dip.
_DIP_SAMPLE = np.s_[::5, ::3]  # Enough pixels for the quantile below.
_MIN_DIP, _MIN_DIP_COUNTS = 0.04, 2  # The second keeps rounding errors from counting as dips.
_NOISE_DIP_QUANTILE, _NOISE_DIP_FACTOR = 0.75, 4  # A line is this much deeper than the dips of noise.

# Lines on the slope.
_STRIPS, _MIN_STRIPS = 12, 5  # Dust shows in fewer strips.
_SCALES_PX = (1, 2, 3, 5)  # The half-widths of line that are tried.
_FOURTH_DIFFERENCE = np.array([-1, 4, -6, 4, -1], np.float32) / 6  # A dip of one sample gives its depth.
_LIGHT_RANGE, _LOG_OFFSET = (-0.1, 2.0), 0.2  # Limit hot pixels, and keep the shadow's logarithm quiet.
_MIN_DEPTH, _MIN_DEPTH_SDS = 0.035, 2  # In the logarithm of the light; the two are added.
_MODEL_ERROR = 0.2  # This share of the edge's own fourth difference may be an error of the fit.
_MAX_LINE_SLOPE, _SLOPES_EACH_WAY = 0.2, 40  # 11° from the edge. The regression masks steeper lines.
_BEST_SCALE_SHARE = 0.8  # The narrowest scale that gives this much of the depth is the line's.
_MASK_SCALES, _MASK_MARGIN_PX = 1.5, 1.5  # The half-width of the mask.

# The horizontal bar of a +, which is looked for in cuts parallel to the edge.
_CLEAR_WIDTHS, _CLEAR_PX = 3, 4  # From here on, the edge's own slope does not disturb.
_CUTS, _CUTS_SPAN_PX, _BAR_FILTER_PX = 8, 120, 9  # Dust darkens a few cuts; a bar darkens all.
_MIN_BAR_DEPTH, _BAR_NOISE_FACTOR = 0.12, 3  # All cuts but one must show this, plus a multiple of the median.
_MIN_UPRIGHT_DEPTH, _UPRIGHT_NOISE_FACTOR = 0.005, 10  # Likewise for an upright beside the edge.


def dip_mask(pixels: Pixels, count_size: float) -> NDArray[np.uint8]:
    """1 for the pixels to use. Without a line, the light does not dip on its way from shadow to full."""
    soft = cv2.morphologyEx(cv2.blur(pixels, (1, _ROWS_AVERAGED)), cv2.MORPH_OPEN, box(1, _MARKER_FILTER_PX))
    dips = cv2.morphologyEx(soft, cv2.MORPH_BLACKHAT, box(1, LINE_FILTER_PX))
    # Noise makes dips too: in the light if the counts are linear, in the shadow if they have a gamma.
    sample, lit = dips[_DIP_SAMPLE], soft[_DIP_SAMPLE] > 0.5
    sides = (np.sort(side) for side in (sample[lit], sample[~lit]) if side.size)
    noise = (_NOISE_DIP_FACTOR * float(quantile_of_sorted(side, _NOISE_DIP_QUANTILE)) for side in sides)
    limit = max(_MIN_DIP, _MIN_DIP_COUNTS * count_size, *noise)
    return cv2.erode((dips < limit).view(np.uint8), box(1, LINE_MASK_PX)).view(np.uint8)


def slope_line_mask(
    pixels: Pixels, path: EdgePath, columns: Floats, expected: Floats
) -> NDArray[np.uint8] | None:
    """As `dip_mask`, for a line on the edge's slope, where it need not make a dip. None if there is none.

    `expected` is the fitted light in these consecutive columns. The line is narrower than the fit's errors,
    so a fourth difference of the logarithms keeps the line and removes the errors.
    """
    n_rows, length = len(pixels), columns.size
    exact = path.offsets(n_rows) + columns[0]
    starts = np.rint(exact).astype(np.intp)
    band = np.clip(sheared(pixels, starts, length), *_LIGHT_RANGE)
    observed = cv2.resize(band, (length, _STRIPS), interpolation=cv2.INTER_AREA)
    rounding = np.mean(starts - exact)
    expected = np.maximum(expected + rounding * np.gradient(expected), _LIGHT_RANGE[0])
    ridges = _ridge_filter(np.vstack([observed, expected], dtype=np.float32))
    depths = ridges[:, :-1] - ridges[:, -1:]
    excess = (depths - _MODEL_ERROR * np.abs(ridges[:, -1:])).max(axis=0)
    excess = np.maximum(excess - _MIN_DEPTH - _MIN_DEPTH_SDS * MAD_TO_SD * median(np.abs(depths[0])), 0)
    if np.count_nonzero(excess.max(axis=1)) < _MIN_STRIPS:
        return None

    # A Hough transform over the line's column, and its drift from the first row to the last.
    strips = np.arange(_STRIPS)
    most = round(_MAX_LINE_SLOPE * n_rows)
    drifts = np.arange(-most, most + 1, max(1, most // _SLOPES_EACH_WAY))
    shifts = np.rint(drifts[:, None] * ((strips + 0.5) / _STRIPS - 0.5)).astype(np.intp)
    places = np.clip(np.arange(length) + shifts[..., None], 0, length - 1)
    on_lines = excess[strips[:, None], places]
    scores = np.where(np.count_nonzero(on_lines, axis=1) >= _MIN_STRIPS, np.sqrt(on_lines).sum(axis=1), 0)
    if not scores.any():
        return None
    drift, column = np.unravel_index(scores.argmax(), scores.shape)
    by_scale = column_medians(depths[:, strips, places[drift, :, column]].T)
    scale = _SCALES_PX[int(np.argmax(by_scale >= _BEST_SCALE_SHARE * by_scale.max()))]
    line = exact + rounding + column + drifts[drift] * np.linspace(-0.5, 0.5, n_rows)
    distances = np.abs(np.arange(pixels.shape[1]) - line[:, None])
    return (distances > _MASK_SCALES * scale + _MASK_MARGIN_PX).view(np.uint8)


def upright_may_be_on_edge(pixels: Pixels, path: EdgePath, coarse: CoarseEdge) -> bool:
    """Whether the bar of a + crosses the lit side, and its upright is not found.

    A narrow edge under an equally narrow line looks just like a clean edge a little further on.
    """
    n_rows, length = pixels.shape
    nearest = _CLEAR_WIDTHS * coarse.width + _CLEAR_PX
    beyond = np.linspace(nearest, min(length - coarse.column, nearest + _CUTS_SPAN_PX), _CUTS)[:, None]
    y = (np.arange(n_rows) - path.slope * beyond).astype(np.float32)
    x = np.minimum(coarse.column + path.offsets(n_rows) + beyond, length - 1).astype(np.float32)
    cuts = cv2.remap(pixels, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    dips = np.sort(cv2.morphologyEx(cuts, cv2.MORPH_BLACKHAT, box(1, _BAR_FILTER_PX)), axis=0)
    if dips[1].max() < _MIN_BAR_DEPTH + _BAR_NOISE_FACTOR * median(dips):
        return False
    dips = cv2.morphologyEx(coarse.overview[None], cv2.MORPH_BLACKHAT, box(1, LINE_FILTER_PX))[0]
    distances, least = np.arange(length) - coarse.column, _MIN_UPRIGHT_DEPTH * (coarse.lit - coarse.shadow)
    sides = (dips[sign * distances > nearest] for sign in (-1, 1))
    return all(side.max() < _UPRIGHT_NOISE_FACTOR * median(side) + least for side in sides if side.size)


def _ridge_filter(light: Pixels) -> np.ndarray:
    """At each scale, the depth of a dark line in the logarithm of the light."""
    logarithm = np.log(light + np.float32(_LOG_OFFSET))
    found = []
    for scale in _SCALES_PX:
        kernel = np.zeros((1, (_FOURTH_DIFFERENCE.size - 1) * scale + 1), np.float32)
        kernel[0, ::scale] = _FOURTH_DIFFERENCE
        found.append(cv2.filter2D(logarithm, -1, kernel, borderType=cv2.BORDER_REPLICATE))
    return np.array(found)
