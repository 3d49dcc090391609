"""Find the lit field, and in it the region to measure in."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._frame import MIN_SIDE_PX, checked_frames, checked_roi, grey
from ._locate import View
from ._numerics import column_medians, median, peaks_of, reduced, sheared
from ._result import Pixels, Roi

_SMALL_SIDE_PX = 96
_REACH = 3
_SLOPES = np.tan(np.radians(np.arange(-12, 13, 3)))
# The region's share of the field along the edge. Of a round field, 0.88 of the diameter is left across it.
_ALONG_SHARE = 0.45
# A field that is centred to within this share of the frame is measured on the frame's middle line.
_CENTRED = 0.015


@dataclass(frozen=True, eq=False)
class _Boundary:
    """A straight step in the small frame, whose light runs from 0 outside the field to 1."""

    view: View
    columns: NDArray[np.intp]
    rows: NDArray[np.intp]
    """Those in which the step is there."""
    strength: float
    shadow: float


def find_field(image: ArrayLike, *, dark: ArrayLike | None = None) -> Roi:
    """The region (x0, y0, x1, y1) inside the field stop that is as long across the edge as the field allows.

    It is the whole frame where no field stop shows.
    """
    return field_of(*checked_frames(image, dark))


def field_of(frame: np.ndarray, dark: np.ndarray | None) -> Roi:
    whole = checked_roi(None, frame)
    pixels = grey(frame, dark, whole)[0]
    height, width = pixels.shape
    factor = max(1, round((height * width) ** 0.5 / _SMALL_SIDE_PX))
    size = (width // factor, height // factor)
    if min(size) < MIN_SIDE_PX:
        return whole
    coarse = reduced(pixels, factor)
    small = cv2.medianBlur(coarse, 5)
    # Clockwise, so that neighbours in the list share a side of the frame.
    patches = [np.s_[1:6, 1:6], np.s_[1:6, -6:-1], np.s_[-6:-1, -6:-1], np.s_[-6:-1, 1:6]]
    corners = np.array([median(small[patch]) for patch in patches])
    noise = sorted(median(np.abs(np.diff(coarse[patch]))) for patch in patches)[1]
    floor, top = float(corners.min()), float(np.sort(small, axis=None)[-small.size // 100])
    if top - floor <= 4 * noise:
        return whole
    small = (small - np.float32(floor)) / np.float32(top - floor)
    # No stop shows if one side of the frame is lit from corner to corner, but for a line or dust.
    sides = [np.sort(side)[side.size // 5] for side in (small[:, 2], small[2], small[:, -3], small[-3])]
    corners = (corners - floor) / (top - floor)
    if np.min([sides, corners, np.roll(corners, 1)], axis=0).max() > 0.12:
        return whole
    faintest = max(0.004, 1.5 * noise / (top - floor))

    small = _without_captions(small)
    boundary = _shadow_edge(small, faintest)
    view = boundary.view if boundary else View(False, False)
    box = _box_about(view.of(small), boundary, faintest) if boundary else _box_within(small)
    middle, reach, start, stop = (factor * value for value in box)
    if view.mirrored:
        start, stop = factor * size[view.transposed] - stop, factor * size[view.transposed] - start
    n_rows = pixels.shape[view.transposed]
    if abs(middle - n_rows / 2) < _CENTRED * n_rows:
        middle = n_rows / 2
    first = max(0, round(middle - reach), round(2 * middle) - n_rows)
    last = round(2 * middle) - first
    if min(last - first, stop - start) < MIN_SIDE_PX:
        return whole
    start, stop = round(start), round(stop)
    return (first, start, last, stop) if view.transposed else (start, first, stop, last)


def _without_captions(small: Pixels) -> Pixels:
    """Text that a program wrote beside the field makes islands of light."""
    count, labels = cv2.connectedComponents((small > 0.15).view(np.uint8))
    light = np.bincount(labels.ravel(), small.ravel(), count)
    lesser = light < 0.2 * light[1:].max()
    lesser[0] = False
    islands = cv2.dilate(lesser[labels].view(np.uint8), np.ones((3, 3), np.uint8))
    # A speck of the shadow may rise above the threshold too; it is filled in from around it.
    around = cv2.morphologyEx(
        np.minimum(small, np.float32(0.15)), cv2.MORPH_OPEN, np.ones((15, 15), np.uint8)
    )
    return np.where(islands, around, small)


def _shadow_edge(small: Pixels, faintest: float) -> _Boundary | None:
    """Of the long straight steps, the one with stray light on its dark side; the field stop has none."""
    found = [*_straight_steps(small, transposed=False), *_straight_steps(small, transposed=True)]

    def has_twin(one: _Boundary) -> bool:
        """The two sides of an oblong stop are alike, and face each other."""
        return any(
            other.view == View(one.view.transposed, not one.view.mirrored)
            and other.strength > 0.2 * one.strength
            and one.shadow < 1.5 * max(other.shadow, 0.0) + 2 * faintest + 0.005
            for other in found
        )

    lone = [one for one in found if not has_twin(one)]
    return max(
        lone, key=lambda one: one.strength * (min(max(one.shadow, 0), 0.25) + 0.005) ** 0.6, default=None
    )


def _straight_steps(small: Pixels, transposed: bool) -> Iterator[_Boundary]:
    light = View(transposed, False).of(small)
    padded = cv2.copyMakeBorder(light, 0, 0, _REACH, _REACH, cv2.BORDER_REPLICATE)
    steps = padded[:, 2 * _REACH :] - padded[:, : -2 * _REACH]
    n_rows, length = light.shape
    starts = np.rint(_SLOPES[:, None] * (np.arange(n_rows) - n_rows / 2)).astype(np.intp)
    sums = np.array([sheared(steps, row_starts, length, fill=0).sum(axis=0) for row_starts in starts])
    extent = np.count_nonzero(light.max(axis=1) > 0.3)
    for mirrored, sign in ((False, 1), (True, -1)):
        best = (sign * sums).max(axis=0)
        for peak in peaks_of(best)[:3]:
            if best[peak] < 0.04 * extent:
                break
            columns = peak + starts[(sign * sums[:, peak]).argmax()]
            around = sign * sheared(steps, columns - 3 * _REACH, 6 * _REACH + 1, fill=0)[:, ::sign]
            rises = around[:, 3 * _REACH]
            rows = np.flatnonzero(rises > 0.5 * np.sort(rises)[-max(1, extent // 5)])
            if rows.size < max(0.4 * extent, 8):
                continue
            sides = sheared(light, columns - 7 * _REACH, 14 * _REACH + 1, fill=0)[rows, :: sign * _REACH]
            levels = column_medians(sides).tolist()
            # Behind the bar of a printed scale the light comes back.
            behind, lit = max(levels[:5]), max(levels[9:12])
            # Glare beside a stop fades with distance; the shadow's stray light stays, as far as the stop.
            shadow = max(levels[2], 0.5 * levels[3], 0.25 * levels[4])
            bend = _bend(around, rows) * max(extent, 0.6 * n_rows)
            if lit > behind + 0.1 and bend < (0.3 if shadow > 0.03 else 0.15):
                columns = length - 1 - columns if mirrored else columns
                strength = float(best[peak] * (lit - behind) ** 0.5 * rows.size / extent)
                yield _Boundary(View(transposed, mirrored), columns, rows, strength, shadow)


def _bend(around: Pixels, rows: NDArray[np.intp]) -> float:
    """The coefficient of a step's parabola towards the light. A round stop's is one over its diameter."""
    cores = np.maximum(around[rows] - 0.6 * around[rows].max(axis=1, keepdims=True), 0)
    places = cores @ np.arange(around.shape[1]) / np.maximum(cores.sum(axis=1), 1e-9)
    first, second, third = np.array_split(np.arange(rows.size), 3)
    (x0, y0), (x1, y1), (x2, y2) = ((median(rows[i]), median(places[i])) for i in (first, second, third))
    return ((y2 - y1) / (x2 - x1) - (y1 - y0) / (x1 - x0)) / (x2 - x0)


def _box_about(turned: Pixels, boundary: _Boundary, faintest: float) -> tuple[float, float, int, int]:
    """The middle and half the length along the edge, and the first column and the one after the last."""
    n_rows, length = turned.shape
    seed = min(max(round(median(boundary.columns[boundary.rows])), 1), length - 2)
    # A column's ends lie on the stop only if the tilted edge does not cross it.
    beyond = turned[:, min(max(int(boundary.columns[boundary.rows].max()) + 2, 0), length - 1) :]
    lit = (beyond > 0.4 * beyond.max(axis=0))[:, beyond.max(axis=0) >= 0.5 * beyond.max()]
    tops, bottoms = lit.argmax(axis=0), n_rows - lit[::-1].argmax(axis=0)
    tall = bottoms - tops >= 0.7 * (bottoms - tops).max()
    middle = float(np.mean((tops + bottoms)[tall])) / 2
    chord = float(np.ptp(boundary.rows))
    tallest = max(float((bottoms - tops).max()), chord)
    reach = max(min(_ALONG_SHARE * tallest, 0.6 * chord) / 2, 2.0)

    start, stop = _lit_columns(turned, middle, reach, seed, faintest)
    if start == 0 and chord < 0.85 * tallest:
        # The field is round, and the shadow so small a part of it that its own stop was not made out.
        across = round(2 * (tallest**2 / 4 - reach**2) ** 0.5) - 2
        return middle, reach, max(0, stop - across) if stop < length else 0, stop
    # An oblong field has more rows to give.
    further = 0.38 * chord
    first, last = _lit_columns(turned, middle, further, seed, faintest)
    if further > reach and last - seed > 0.85 * (stop - seed) and seed - first > 0.85 * (seed - start):
        return middle, further, first, last
    return middle, reach, start, stop


def _lit_columns(turned: Pixels, middle: float, reach: float, seed: int, faintest: float) -> tuple[int, int]:
    """Those about the edge's column, `seed`, in which the rows lie inside the stop."""
    band = turned[max(0, round(middle - reach)) : round(middle + reach)]
    stop = seed + _lit_length(band[:, seed:], 0.45 * np.maximum.accumulate(band[:, seed:], axis=1))
    level = _shadow_level(column_medians(band[:, seed::-1]))
    # A shadow as black as the surround hides the field stop, and then the stop does no harm.
    start = seed + 1 - _lit_length(band[:, seed::-1], 0.4 * level) if level > faintest else 0
    return start, stop


def _lit_length(rows: Pixels, threshold: Pixels | float) -> int:
    """How far all the rows stay above the threshold. After print or dust the light comes back."""
    ahead = cv2.dilate(np.ascontiguousarray(rows), np.ones((1, 4 * _REACH), np.uint8), anchor=(0, 0))
    lengths = np.logical_and.accumulate(ahead >= threshold, axis=1).sum(axis=1)
    # Dust on the rim must not cut the region short.
    shortest = max(int(lengths.min()), int(np.sort(lengths)[lengths.size // 8]) - 3)
    return shortest if shortest == rows.shape[1] else shortest - 2


def _shadow_level(outwards: Pixels) -> float:
    """The light where the edge's flank has levelled off, or 0."""
    here, further = outwards[:-_REACH], outwards[_REACH:]
    fall = here - further
    steepest = np.maximum.accumulate(fall)
    levels = further[(np.abs(fall) < 0.2 * steepest) & (steepest > 0.02) & (further > 0.75 * np.abs(here))]
    # A line on the flank makes a short level stretch too; what lies beyond the stop is far darker.
    return median(levels[levels >= 0.12 * levels[0]]) if levels.size else 0.0


def _box_within(small: Pixels) -> tuple[float, float, int, int]:
    """As `_box_about`, for a field that shows no edge."""
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    depth = cv2.distanceTransform(np.pad(closed > 0.3, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
    rows, columns = np.nonzero(depth >= 0.9 * depth.max())
    middle, seed, reach = float(rows.mean()) + 0.5, round(float(columns.mean())), _ALONG_SHARE * depth.max()
    band = closed[max(0, round(middle - reach) - 1) : round(middle + reach) + 1]
    start, stop = seed + 1 - _lit_length(band[:, seed::-1], 0.3), seed + _lit_length(band[:, seed:], 0.3)
    return middle, float(reach), start, stop
