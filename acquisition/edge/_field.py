"""Find the lit field, and in it the region of interest.

The search is made in a downsampled frame, whose light runs from 0 outside the field to 1. Lengths are in
its pixels. A poor region costs precision or a refusal; the position itself is measured later.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..blas import single_threaded
from ._filters import TINY, box, column_medians, downsampled, local_maxima, median, sheared
from ._frame import MIN_SIDE_PX, checked_frames, checked_roi, grey
from ._locate import PEAK_CORE, EdgeOrientation
from ._result import Pixels, Roi

_SMALL_SIDE, _MEDIAN_FILTER = 96, 5  # Coarse enough to remove print, and fine enough to place the stop.
# Clockwise, so that neighbours in the list share a side of the frame. The outermost pixels are left out.
_CORNERS = (np.s_[1:6, 1:6], np.s_[1:6, -6:-1], np.s_[-6:-1, -6:-1], np.s_[-6:-1, 1:6])
_SIDES = (np.s_[:, 2], np.s_[2], np.s_[:, -3], np.s_[-3])
_TOP_ONE_IN, _SIDE_ONE_IN = 100, 5  # Full light is the 99th percentile; a side's light is its 20th.
_MIN_CONTRAST_NOISES = 4  # A frame with less contrast shows no field.
_LIT_SIDE = 0.12  # No stop shows if a side of the frame has this much light from corner to corner.
_FAINTEST, _FAINTEST_NOISES = 0.004, 1.5  # Fainter light cannot be told from black. The first is 1 in 255.
_CENTRED_SHARE = 0.015  # A field that is centred within this is measured on the frame's middle line.
_CAPTION_LEVEL, _CAPTION_SHARE = 0.15, 0.2  # A bright island with less of the field's light is a caption.
_CAPTION_MARGIN, _CAPTION_FILTER = 3, 15  # It is removed with a margin, by a filter wider than a letter.

# Straight steps.
_RADIUS = 3  # A step is the difference between the pixels this far to each side.
_SLOPES = np.tan(np.radians(np.arange(-12, 13, 3)))  # The tilts that are tried. More cost time.
_FIELD_LEVEL = 0.3  # Brighter pixels belong to the field.
_STEPS_TRIED, _MIN_MEAN_STEP = 3, 0.04  # The edge and both sides of the stop; fainter steps are skipped.
_STRONG_ONE_IN = 5  # A row shows the step if it has half as much as the strongest fifth of the rows.
_MIN_ROW_SHARE, _MIN_ROWS = 0.4, 8  # A shorter step is print or a part of a round stop.
_BEND_RADII, _LEVEL_RADII = 3, 7  # How far to each side the step is followed, and the levels are sampled.
_BEHIND, _AHEAD = slice(5), slice(9, 12)  # Of those 15 samples. The step lies at the eighth.
_SHADOW_WEIGHTS = {2: 1.0, 3: 0.5, 4: 0.25}  # Glare beside a stop fades with distance; stray light does not.
_MIN_CONTRAST = 0.1  # Behind the bar of a printed scale the light comes back, which leaves less.
# A round stop has a curvature of 1 per diameter. A step with stray light behind it may have more than others.
_MAX_BEND, _MAX_BEND_WITH_STRAY_LIGHT, _CLEAR_STRAY_LIGHT, _MIN_DIAMETER_SHARE = 0.15, 0.3, 0.03, 0.6
_TWIN_STRENGTH, _TWIN_STRAY_RATIO = 0.2, 1.5  # The two sides of an oblong stop are alike within these.
_STRAY_FLOOR, _STRAY_CAP, _STRAY_POWER = 0.005, 0.25, 0.6  # How a step's stray light adds to its score.

# The region. More rows give less noise, but leave fewer columns inside a round stop.
_ALONG_SHARE = 0.45  # Of the field along the edge. It leaves √(1 − 0.45²) = 0.89 of the diameter across.
_MAX_CHORD_SHARE, _OBLONG_HALF_SHARE, _MIN_HALF_LENGTH = 0.6, 0.38, 2.0  # Shares of the edge's own length.
_NEARLY_ALL = 0.85  # Of the diameter, for a chord; of the columns, for the longer region of an oblong field.
_BRIGHT_COLUMN, _TALL_COLUMN = 0.5, 0.7  # The columns that give the field's middle, over the best one.
_INSIDE_LEVEL, _INSIDE_LIT_LEVEL = 0.4, 0.45  # The stop begins where the light has fallen to this share.
_STOP_MARGIN = 2  # Keeps the region off the stop's blurred rim.
_GAP = 4 * _RADIUS  # A shorter dark stretch is print or dust.
_DUSTY_ONE_IN, _DUST_ALLOWANCE = 8, 3  # So many rows may end early, on dust, and shorten the region so much.
_FLAT_SHARE, _MIN_FALL, _FLAT_RATIO = 0.2, 0.02, 0.75  # Where the edge's flank has levelled off.
_BEYOND_STOP_SHARE = 0.12  # A level this much darker than the first one lies beyond the stop.
_PRINT_FILTER, _CENTRE_SHARE = 7, 0.9  # Without an edge, the middle is where the distance to the stop peaks.


@dataclass(frozen=True, eq=False)
class _StraightStep:
    orientation: EdgeOrientation
    columns: NDArray[np.intp]
    rows: NDArray[np.intp]
    """Those that show the step."""
    strength: float
    stray_light: float


@single_threaded()
def find_field(image: ArrayLike, *, dark: ArrayLike | None = None) -> Roi:
    """Choose the region of interest inside the field stop.

    Parameters
    ----------
    image, dark : array_like
        The frame and an optional dark frame, as for `find_edge`.

    Returns
    -------
    tuple of int
        (x0, y0, x1, y1), without x1 and y1. It is the whole frame if no field stop shows.

    Notes
    -----
    The shadow edge is taken to be the long straight step with stray light on its dark side. The region is a
    band across it, as long as the field allows.

    References
    ----------
    docs/explanation/edge.md, "Method".
    """
    return field_of(*checked_frames(image, dark))


def field_of(frame: np.ndarray, dark: np.ndarray | None) -> Roi:
    whole = checked_roi(None, frame)
    pixels = grey(frame, dark, whole)[0]
    factor = max(1, round(pixels.size**0.5 / _SMALL_SIDE))
    if min(pixels.shape) // factor < MIN_SIDE_PX:
        return whole
    coarse = downsampled(pixels, factor)
    small = cv2.medianBlur(coarse, _MEDIAN_FILTER)
    corners = np.array([median(small[corner]) for corner in _CORNERS])
    noise = sorted(median(np.abs(np.diff(coarse[corner]))) for corner in _CORNERS)[1]
    floor, top = float(corners.min()), float(np.sort(small, axis=None)[-small.size // _TOP_ONE_IN])
    if top - floor <= _MIN_CONTRAST_NOISES * noise:
        return whole
    small = (small - np.float32(floor)) / np.float32(top - floor)
    sides = [np.sort(small[side])[small[side].size // _SIDE_ONE_IN] for side in _SIDES]
    corners = (corners - floor) / (top - floor)
    if np.min([sides, corners, np.roll(corners, 1)], axis=0).max() > _LIT_SIDE:
        return whole
    faintest = max(_FAINTEST, _FAINTEST_NOISES * noise / (top - floor))

    small = _without_captions(small)
    edge = _shadow_edge(small, faintest)
    orientation = edge.orientation if edge else EdgeOrientation(False, False)
    turned = orientation.apply(small)
    band = _band_across_edge(turned, edge, faintest) if edge else _band_without_edge(small)
    middle, half, start, stop = (factor * value for value in band)
    if orientation.mirrored:
        start, stop = factor * turned.shape[1] - stop, factor * turned.shape[1] - start
    n_rows = pixels.shape[1 if orientation.transposed else 0]
    if abs(middle - n_rows / 2) < _CENTRED_SHARE * n_rows:
        middle = n_rows / 2
    first = max(0, round(middle - half), round(2 * middle) - n_rows)
    last = round(2 * middle) - first
    if min(last - first, stop - start) < MIN_SIDE_PX:
        return whole
    start, stop = round(start), round(stop)
    return (first, start, last, stop) if orientation.transposed else (start, first, stop, last)


def _without_captions(small: Pixels) -> Pixels:
    """Remove text that a program wrote beside the field."""
    count, labels = cv2.connectedComponents((small > _CAPTION_LEVEL).view(np.uint8))
    light = np.bincount(labels.ravel(), small.ravel(), count)
    lesser = light < _CAPTION_SHARE * light[1:].max()
    lesser[0] = False
    islands = cv2.dilate(lesser[labels].view(np.uint8), box(_CAPTION_MARGIN))
    # A speck of the shadow may rise above the threshold too, so islands are filled in from around them.
    capped = np.minimum(small, np.float32(_CAPTION_LEVEL))
    return np.where(islands, cv2.morphologyEx(capped, cv2.MORPH_OPEN, box(_CAPTION_FILTER)), small)


def _shadow_edge(small: Pixels, faintest: float) -> _StraightStep | None:
    """Of the long straight steps, the one with stray light on its dark side; the field stop has none."""
    found = [*_straight_steps(small, transposed=False), *_straight_steps(small, transposed=True)]

    def has_twin(one: _StraightStep) -> bool:
        return any(
            other.orientation == EdgeOrientation(one.orientation.transposed, not one.orientation.mirrored)
            and other.strength > _TWIN_STRENGTH * one.strength
            and one.stray_light
            < _TWIN_STRAY_RATIO * max(other.stray_light, 0.0) + 2 * faintest + _STRAY_FLOOR
            for other in found
        )

    def score(one: _StraightStep) -> float:
        return one.strength * (min(max(one.stray_light, 0), _STRAY_CAP) + _STRAY_FLOOR) ** _STRAY_POWER

    return max((one for one in found if not has_twin(one)), key=score, default=None)


def _straight_steps(small: Pixels, transposed: bool) -> Iterator[_StraightStep]:
    light = EdgeOrientation(transposed, False).apply(small)
    padded = cv2.copyMakeBorder(light, 0, 0, _RADIUS, _RADIUS, cv2.BORDER_REPLICATE)
    steps = padded[:, 2 * _RADIUS :] - padded[:, : -2 * _RADIUS]
    n_rows, length = light.shape
    starts = np.rint(_SLOPES[:, None] * (np.arange(n_rows) - n_rows / 2)).astype(np.intp)
    sums = np.array([sheared(steps, row_starts, length, fill=0).sum(axis=0) for row_starts in starts])
    extent = np.count_nonzero(light.max(axis=1) > _FIELD_LEVEL)
    near, far = _BEND_RADII * _RADIUS, _LEVEL_RADII * _RADIUS
    for mirrored, sign in ((False, 1), (True, -1)):
        best = (sign * sums).max(axis=0)
        for peak in local_maxima(best)[:_STEPS_TRIED]:
            if best[peak] < _MIN_MEAN_STEP * extent:
                break
            columns = peak + starts[(sign * sums[:, peak]).argmax()]
            around = sign * sheared(steps, columns - near, 2 * near + 1, fill=0)[:, ::sign]
            rises = around[:, near]
            rows = np.flatnonzero(rises > 0.5 * np.sort(rises)[-max(1, extent // _STRONG_ONE_IN)])
            if rows.size < max(_MIN_ROW_SHARE * extent, _MIN_ROWS):
                continue
            sides = sheared(light, columns - far, 2 * far + 1, fill=0)[rows, :: sign * _RADIUS]
            levels = column_medians(sides).tolist()
            behind, lit = max(levels[_BEHIND]), max(levels[_AHEAD])
            stray_light = max(weight * levels[index] for index, weight in _SHADOW_WEIGHTS.items())
            bend = _curvature(around, rows) * max(extent, _MIN_DIAMETER_SHARE * n_rows)
            max_bend = _MAX_BEND_WITH_STRAY_LIGHT if stray_light > _CLEAR_STRAY_LIGHT else _MAX_BEND
            if lit > behind + _MIN_CONTRAST and bend < max_bend:
                columns = length - 1 - columns if mirrored else columns
                strength = float(best[peak] * (lit - behind) ** 0.5 * rows.size / extent)
                yield _StraightStep(
                    EdgeOrientation(transposed, mirrored), columns, rows, strength, stray_light
                )


def _curvature(around: Pixels, rows: NDArray[np.intp]) -> float:
    """The coefficient of a step's parabola towards the light."""
    cores = np.maximum(around[rows] - PEAK_CORE * around[rows].max(axis=1, keepdims=True), 0)
    columns = cores @ np.arange(around.shape[1]) / np.maximum(cores.sum(axis=1), TINY)
    thirds = np.array_split(np.arange(rows.size), 3)  # Formula: three points define a parabola.
    (x0, y0), (x1, y1), (x2, y2) = ((median(rows[third]), median(columns[third])) for third in thirds)
    return ((y2 - y1) / (x2 - x1) - (y1 - y0) / (x1 - x0)) / (x2 - x0)


def _band_across_edge(turned: Pixels, edge: _StraightStep, faintest: float) -> tuple[float, float, int, int]:
    """The middle and half the length along the edge, and the first column and the one after the last."""
    n_rows, length = turned.shape
    column = min(max(round(median(edge.columns[edge.rows])), 1), length - 2)
    # A column's ends lie on the stop only if the tilted edge does not cross it.
    beyond = turned[:, min(max(int(edge.columns[edge.rows].max()) + _STOP_MARGIN, 0), length - 1) :]
    brightest = beyond.max(axis=0)
    lit = (beyond > _INSIDE_LEVEL * brightest)[:, brightest >= _BRIGHT_COLUMN * brightest.max()]
    tops, bottoms = lit.argmax(axis=0), n_rows - lit[::-1].argmax(axis=0)
    tall = bottoms - tops >= _TALL_COLUMN * (bottoms - tops).max()
    middle = float(np.mean((tops + bottoms)[tall])) / 2
    chord = float(np.ptp(edge.rows))
    tallest = max(float((bottoms - tops).max()), chord)
    half = max(min(_ALONG_SHARE * tallest, _MAX_CHORD_SHARE * chord) / 2, _MIN_HALF_LENGTH)

    start, stop = _lit_columns(turned, middle, half, column, faintest)
    if start == 0 and chord < _NEARLY_ALL * tallest:
        # The field is round, and the shadow so small a part of it that the stop behind it was not found.
        across = round(2 * ((tallest / 2) ** 2 - half**2) ** 0.5) - _STOP_MARGIN
        return middle, half, max(0, stop - across) if stop < length else 0, stop
    # In an oblong field, more rows can be used.
    longer = _OBLONG_HALF_SHARE * chord
    first, last = _lit_columns(turned, middle, longer, column, faintest)
    as_wide = last - column > _NEARLY_ALL * (stop - column) and column - first > _NEARLY_ALL * (
        column - start
    )
    return (middle, longer, first, last) if longer > half and as_wide else (middle, half, start, stop)


def _lit_columns(turned: Pixels, middle: float, half: float, column: int, faintest: float) -> tuple[int, int]:
    """Those about the edge's `column` in which the rows lie inside the stop."""
    band = turned[max(0, round(middle - half)) : round(middle + half)]
    lit, shadow = band[:, column:], band[:, column::-1]
    stop = column + _lit_length(lit, _INSIDE_LIT_LEVEL * np.maximum.accumulate(lit, axis=1))
    level = _shadow_level(column_medians(shadow))
    # A shadow as black as the surround hides the field stop, and then the stop does no harm.
    start = column + 1 - _lit_length(shadow, _INSIDE_LEVEL * level) if level > faintest else 0
    return start, stop


def _lit_length(rows: Pixels, threshold: Pixels | float) -> int:
    """How far all the rows stay above the threshold, but for print and dust."""
    ahead = cv2.dilate(np.ascontiguousarray(rows), box(1, _GAP), anchor=(0, 0))
    lengths = np.logical_and.accumulate(ahead >= threshold, axis=1).sum(axis=1)
    shortest = max(int(lengths.min()), int(np.sort(lengths)[lengths.size // _DUSTY_ONE_IN]) - _DUST_ALLOWANCE)
    return shortest if shortest == rows.shape[1] else shortest - _STOP_MARGIN


def _shadow_level(outwards: Pixels) -> float:
    """The light where the edge's flank has levelled off, or 0."""
    here, further = outwards[:-_RADIUS], outwards[_RADIUS:]
    fall = here - further
    steepest = np.maximum.accumulate(fall)
    flat = (np.abs(fall) < _FLAT_SHARE * steepest) & (further > _FLAT_RATIO * np.abs(here))
    levels = further[flat & (steepest > _MIN_FALL)]
    # A line on the flank makes a short level stretch too, so the median is taken.
    return median(levels[levels >= _BEYOND_STOP_SHARE * levels[0]]) if levels.size else 0.0


def _band_without_edge(small: Pixels) -> tuple[float, float, int, int]:
    """As `_band_across_edge`, for a field that shows no edge."""
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, box(_PRINT_FILTER))
    inside = np.pad(closed > _FIELD_LEVEL, 1).view(np.uint8)
    depth = cv2.distanceTransform(inside, cv2.DIST_L2, cv2.DIST_MASK_3)[1:-1, 1:-1]
    rows, columns = np.nonzero(depth >= _CENTRE_SHARE * depth.max())
    middle, column, half = float(rows.mean()) + 0.5, round(float(columns.mean())), _ALONG_SHARE * depth.max()
    band = closed[max(0, round(middle - half) - 1) : round(middle + half) + 1]
    left, right = (_lit_length(side, _FIELD_LEVEL) for side in (band[:, column::-1], band[:, column:]))
    return middle, float(half), column + 1 - left, column + right
