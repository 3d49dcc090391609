"""Dark lines that run along the edge, such as the upright of a +.

Every row shows such a line in the same place, so comparing rows, which finds all other print, cannot.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from ._locate import Course, Sighting
from ._numerics import MAD_TO_SD, column_medians, median, sheared
from ._result import Floats, Pixels

_STRIPS, _LEAST_STRIPS = 12, 5
_SCALES_PX = (1, 2, 3, 5)
_FOURTH_DIFFERENCE = np.array([-1, 4, -6, 4, -1], np.float32) / 6
_LEAST_DEPTH = 0.035
_STEEPEST_LINE = 0.2


def free_of_dips(pixels: Pixels, quantum: float) -> NDArray[np.uint8]:
    """1 for the pixels to use. Light does not dip on its way from shadow (0) to full (1)."""
    # Without hot pixels and drawn markers, beside which the light would seem to dip.
    soft = cv2.morphologyEx(cv2.blur(pixels, (1, 5)), cv2.MORPH_OPEN, np.ones((1, 3), np.uint8))
    dips = cv2.morphologyEx(soft, cv2.MORPH_BLACKHAT, np.ones((1, 13), np.uint8))
    # Noise makes dips too: in the light if the counts are linear, in the shadow if they have a gamma.
    sample, lit = dips[::5, ::3], soft[::5, ::3] > 0.5
    sides = (np.sort(side) for side in (sample[lit], sample[~lit]) if side.size)
    limit = max(0.04, 2 * quantum, *(4 * float(side[int(0.75 * side.size)]) for side in sides))
    return cv2.erode((dips < limit).view(np.uint8), np.ones((1, 7), np.uint8)).view(np.uint8)


def free_of_line_on_slope(
    pixels: Pixels, course: Course, columns: Floats, expected: Floats
) -> NDArray[np.uint8] | None:
    """As `free_of_dips`, for a line on the edge's slope, where it need not make a dip. None if there is none.

    `expected` is the fitted light in these consecutive columns. The line is narrower than the fit's errors,
    so a fourth difference of the logarithms keeps the one and loses the other.
    """
    n_rows, length = len(pixels), columns.size
    exact = course.departures(n_rows) + columns[0]
    starts = np.rint(exact).astype(np.intp)
    band = np.clip(sheared(pixels, starts, length), -0.1, 2.0)
    seen = cv2.resize(band, (length, _STRIPS), interpolation=cv2.INTER_AREA)
    slip = np.mean(starts - exact) * np.gradient(expected)
    ridges = _ridges(np.vstack([seen, np.maximum(expected + slip, -0.1)], dtype=np.float32))
    depths = ridges[:, :-1] - ridges[:, -1:]
    excess = (depths - 0.2 * np.abs(ridges[:, -1:])).max(axis=0)
    excess = np.maximum(excess - _LEAST_DEPTH - 2 * MAD_TO_SD * median(np.abs(depths[0])), 0)
    if np.count_nonzero(excess.max(axis=1)) < _LEAST_STRIPS:
        return None

    strips = np.arange(_STRIPS)
    most = round(_STEEPEST_LINE * n_rows)
    drifts = np.arange(-most, most + 1, max(1, most // 40))
    shifts = np.rint(drifts[:, None] * ((strips + 0.5) / _STRIPS - 0.5)).astype(np.intp)
    places = np.clip(np.arange(length) + shifts[..., None], 0, length - 1)
    on_lines = excess[strips[:, None], places]
    scores = np.sqrt(on_lines).sum(axis=1) * (np.count_nonzero(on_lines, axis=1) >= _LEAST_STRIPS)
    if not scores.any():
        return None
    drift, column = np.unravel_index(scores.argmax(), scores.shape)
    by_scale = column_medians(depths[:, strips, places[drift, :, column]].T)
    scale = _SCALES_PX[int(np.argmax(by_scale >= 0.8 * by_scale.max()))]
    line = exact + np.mean(starts - exact) + column + drifts[drift] * np.linspace(-0.5, 0.5, n_rows)
    return (np.abs(np.arange(pixels.shape[1]) - line[:, None]) > 1.5 * scale + 1.5).view(np.uint8)


def may_hide_an_upright(pixels: Pixels, course: Course, sighting: Sighting) -> bool:
    """Whether the bar of a + crosses the lit side, and its upright is nowhere to be seen.

    A narrow edge under a line as narrow looks just like a clean edge a little further on.
    """
    n_rows, length = pixels.shape
    nearest = 3 * sighting.width + 4
    beyond = np.linspace(nearest, min(length - sighting.column, nearest + 120), 8)[:, None]
    rows = np.arange(n_rows) - course.slope * beyond
    columns = np.minimum(sighting.column + course.departures(n_rows) + beyond, length - 1)
    cuts = cv2.remap(
        pixels,
        columns.astype(np.float32),
        rows.astype(np.float32),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )
    dips = np.sort(cv2.morphologyEx(cuts, cv2.MORPH_BLACKHAT, np.ones((1, 9), np.uint8)), axis=0)
    if dips[1].max() < 0.12 + 3 * median(dips):
        return False
    dips = cv2.morphologyEx(sighting.overview[None], cv2.MORPH_BLACKHAT, np.ones((1, 13), np.uint8))[0]
    distances, least = np.arange(length) - sighting.column, 0.005 * (sighting.lit - sighting.shadow)
    sides = (dips[sign * distances > 3 * sighting.width + 4] for sign in (-1, 1))
    return all(side.max() < 10 * median(side) + least for side in sides if side.size)


def _ridges(light: Pixels) -> np.ndarray:
    """At each scale, the depth of a dark line in the logarithm of the light."""
    logarithm = np.log(light + np.float32(0.2))
    found = []
    for scale in _SCALES_PX:
        kernel = np.zeros((1, 4 * scale + 1), np.float32)
        kernel[0, ::scale] = _FOURTH_DIFFERENCE
        found.append(cv2.filter2D(logarithm, -1, kernel, borderType=cv2.BORDER_REPLICATE))
    return np.array(found)
