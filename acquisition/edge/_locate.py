"""The first look at a region: which way the edge runs, roughly where it is, and what else is there."""

from dataclasses import dataclass

import cv2
import numpy as np

from ._numerics import (
    MAD_TO_SD,
    column_medians,
    median,
    peaks_of,
    reduced,
    running_median,
    sheared,
    slope_of,
    smoothed,
    unblemished,
)
from ._result import Floats, Pixels, Refused

_STRIPS = 12
_SEARCH_SIDE_PX = 200
_FWHM_TO_SD = 1 / 2.355
_PAIRS = np.triu_indices(_STRIPS, 3)
_POWERS = np.vander((2 * np.arange(_STRIPS) + 1) / _STRIPS - 1, 3, increasing=True)
_PARABOLA = np.linalg.pinv(_POWERS)


@dataclass(frozen=True)
class View:
    """Turns a region so that the edge runs down the rows, with the light on the right."""

    transposed: bool
    mirrored: bool

    def of(self, pixels: np.ndarray) -> np.ndarray:
        turned = pixels.T if self.transposed else pixels
        return np.ascontiguousarray(turned[:, ::-1] if self.mirrored else turned)


@dataclass(frozen=True)
class Course:
    """The edge's run through a turned region, about the column at which it crosses the middle row."""

    slope: float
    curvature: float = 0.0

    def departures(self, n_rows: int) -> Floats:
        distance = np.arange(n_rows) - (n_rows - 1) / 2
        return distance * (self.slope + self.curvature * distance)


@dataclass(frozen=True, eq=False)
class Sighting:
    """Rough figures, in the columns of the turned region."""

    column: float
    width: float
    foot: float
    """The width that the dark flank alone suggests. A slow rise to full light does not widen it."""
    shadow: float
    lit: float
    clear: tuple[int, int]
    """The stretch of columns that holds no other step."""
    second_edge: bool
    overview: Floats
    """The median light in each column, along the course."""


@dataclass(frozen=True)
class _Step:
    view: View
    course: Course
    score: float
    stands_out: bool
    """It is a step, and no long ramp."""
    shadow: float


def find_course(pixels: Pixels) -> tuple[View, Course]:
    """Follow the strongest step through strips of the region, for each of the four ways it may face."""
    n_pixels = pixels.size
    pixels = _plain(pixels)
    height, width = pixels.shape
    candidates = []
    for transposed in (False, True):
        size = (_STRIPS, height) if transposed else (width, _STRIPS)
        strips = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
        strips = np.ascontiguousarray(strips.T) if transposed else strips
        # Long enough that the bars of a printed scale count for little.
        reach = max(3, min(round((height * width) ** 0.5 / 7), strips.shape[1] // 4))
        kernel = np.sign(np.arange(-reach, reach + 1, dtype=np.float32))[None] / reach
        steps = cv2.filter2D(strips, -1, kernel, borderType=cv2.BORDER_REPLICATE)
        for mirrored in (False, True):
            rises = -steps[:, ::-1] if mirrored else steps
            light = strips[:, ::-1] if mirrored else strips
            candidates.append((median(rises.max(axis=1)), View(transposed, mirrored), rises, light, reach))
    strongest = max(candidate[0] for candidate in candidates)
    rivals, blackest = [], float(pixels.min())
    for strength, view, rises, light, reach in candidates:
        if strength >= 0.25 * strongest:
            course, columns = _line_through(rises, pixels.shape[view.transposed])
            around = sheared(rises, columns - 2 * reach, 4 * reach + 1, fill=0)
            on_line = median(around[:, 2 * reach])
            stands_out = max(median(around[:, 0]), median(around[:, -1])) < 0.5 * on_line
            shadow = median(sheared(light, columns - reach, 1))
            score = max(on_line, 0.0) ** 0.5 * max(_lasting(light, columns), 0.0) ** 0.5
            rivals.append(_Step(view, course, score, stands_out, shadow - blackest))
    best = max(rivals, key=lambda rival: rival.score)
    # The field stop is as strong a step as the shadow, but no stray light falls behind it.
    for rival in rivals:
        alike = rival.stands_out and best.stands_out and rival.score > 0.6 * best.score
        if alike and rival.shadow > 2 * best.shadow + 0.02 * best.score:
            best = rival
    return best.view, Course(best.course.slope, best.course.curvature * (pixels.size / n_pixels) ** 0.5)


def _plain(pixels: Pixels) -> Pixels:
    """Reduced to a handy size, and without hot pixels, thin lines and small print."""
    height, width = pixels.shape
    factor = max(1, min(round((height * width) ** 0.5 / _SEARCH_SIDE_PX), min(height, width) // 32))
    if factor > 1:
        pixels = reduced(pixels, factor)
    return cv2.morphologyEx(cv2.medianBlur(pixels, 3), cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))


def _lasting(light: np.ndarray, columns: np.ndarray) -> float:
    """The step between the two sides as wholes, by their sizes. After a printed bar the light comes back."""
    length, middle = light.shape[1], int(columns[_STRIPS // 2])
    if not 0 < middle < length:
        return 0.0
    overall = column_medians(sheared(light, columns - middle, length))
    lit = np.sort(overall[middle:])
    return (
        (float(lit[int(0.7 * lit.size)]) - median(overall[:middle])) * 2 * (middle * lit.size) ** 0.5 / length
    )


def _line_through(rises: np.ndarray, n_rows: int) -> tuple[Course, np.ndarray]:
    """Theil and Sen's slope through the strips' steepest columns, and the line's column in each strip."""
    rows = (np.arange(_STRIPS) - (_STRIPS - 1) / 2) * n_rows / _STRIPS
    # The middle of the peak, since a wide ramp has no steepest point to speak of.
    peaks = np.maximum(rises - 0.6 * rises.max(axis=1, keepdims=True), 0)
    runs = np.cumsum(peaks == 0, axis=1)
    peaks *= runs == runs[np.arange(_STRIPS), rises.argmax(axis=1), None]
    columns = peaks @ np.arange(rises.shape[1]) / np.maximum(peaks.sum(axis=1), 1e-30)
    first, second = _PAIRS
    slopes = (columns[second] - columns[first]) / (rows[second] - rows[first])
    # With two edges the strips disagree on which is the stronger; such pairs give wild slopes.
    tame = slopes[np.abs(slopes) < 0.5]
    slope = median(tame) if tame.size else 0.0
    if np.mean(np.abs(slopes - median(slopes)) < 0.1) > 0.5:
        slope = median(slopes)
    middle = np.sort(columns - slope * rows)[_STRIPS // 2]
    line = middle + slope * rows
    # A bend counts only if it is beyond doubt. It is what gives a piece of the field stop away.
    parabola = _PARABOLA @ columns
    bent = np.abs(columns - _POWERS @ parabola).max() < 0.25 * abs(parabola[2]) - 0.25
    course = Course(2 * parabola[1] / n_rows, 4 * parabola[2] / n_rows**2) if bent else Course(slope)
    return course, np.rint(line).astype(np.intp)


def sight(turned: Pixels, course: Course) -> Sighting:
    """Measure the strongest rise in the median of the rows."""
    n_rows, length = turned.shape
    every = max(1, n_rows // 64)
    starts = np.rint(course.departures(n_rows)[::every]).astype(np.intp)
    overview = unblemished(sheared(turned[::every], starts, length))
    noise = MAD_TO_SD * median(np.abs(overview[6:] - 2 * overview[3:-3] + overview[:-6])) / 6**0.5
    light = running_median(_bridged(overview, noise), max(3, length // 40))

    # From coarse to fine, so that neither noise nor a scale line passes for a narrow edge.
    blur = max(2.0, length / 30)
    slope = slope_of(smoothed(light, blur))
    peak = int(slope.argmax())
    if not slope[peak] * blur**1.5 > 3 * noise:
        raise Refused("no_edge")
    while True:
        left, right = _flanks(slope, peak, 0.5)
        seen = (right - left) * _FWHM_TO_SD
        width = max(seen**2 - blur**2, 0.36) ** 0.5
        finer = max(blur / 2, 0.8)
        if blur <= max(0.4 * width, 0.8) or slope[peak] * finer**1.5 < 6 * noise:
            break
        blur = finer
        slope = slope_of(smoothed(light, blur))
        peak = int(left) + int(slope[int(left) : int(right) + 1].argmax())
    foot = (left - _flanks(slope, peak, 0.15)[0]) / 0.77
    foot = min(width, max(foot**2 - blur**2, (0.5 * blur) ** 2, 0.36) ** 0.5)
    column = sum(_flanks(slope, peak, 0.7)) / 2

    clear, second_edge = _other_steps(light, column, width, noise)
    shadow = light[max(clear[0], round(column - 3 * width - 2))]
    lit = light[min(clear[1] - 1, round(column + 4 * width + 2))]
    # Behind the bar of a printed scale the light comes back; behind the edge it does not.
    behind = np.sort(overview[: max(1, round(column - 3 * width))])
    if not lit > shadow or behind[int(0.8 * behind.size)] > 0.25 * shadow + 0.75 * lit:
        raise Refused("no_edge")
    return Sighting(column, width, foot, float(shadow), float(lit), clear, second_edge, overview)


def _bridged(overview: Floats, noise: float) -> Floats:
    """Without the dips of lines that run along the edge. The flank of such a dip is steeper than the edge."""
    dips = cv2.morphologyEx(overview[None], cv2.MORPH_BLACKHAT, np.ones((1, 13), np.uint8))
    lines = dips > max(0.03 * float(np.ptp(overview)), 8 * noise)
    if not lines.any():
        return overview
    clear = np.flatnonzero(cv2.dilate(lines.view(np.uint8), np.ones((1, 7), np.uint8)) == 0)
    return np.interp(np.arange(overview.size), clear, overview[clear]) if clear.size else overview


def _flanks(slope: Floats, peak: int, share: float) -> tuple[float, float]:
    """Where the slope has fallen to this share of its peak."""
    half = share * slope[peak]
    low = np.flatnonzero(slope < half)
    before, after = low[low < peak], low[low > peak]
    left, right = 0.0, slope.size - 1.0
    if before.size:
        i = before[-1]
        left = i + (half - slope[i]) / (slope[i + 1] - slope[i])
    if after.size:
        i = after[0]
        right = i - (half - slope[i]) / (slope[i - 1] - slope[i])
    return float(left), float(right)


def _other_steps(light: Floats, column: float, width: float, noise: float) -> tuple[tuple[int, int], bool]:
    """The columns between the neighbouring steps, and whether one of those faces the same way as the edge."""
    blur = max(1.5, 0.5 * width)
    slope = slope_of(smoothed(light, blur))
    main = min(max(round(column), 0), light.size - 1)
    least = max(0.07 * slope[main], 3 * noise / blur**1.5)
    far = slope[np.abs(np.arange(slope.size) - main) > 3 * width]
    if far.size > 20 * width:
        least = max(least, 5 * MAD_TO_SD * median(np.abs(far - median(far))))
    start, stop, second_edge = 0, light.size, False
    for sign in (1, -1):
        signed = sign * slope
        for peak in peaks_of(signed):
            height = signed[peak]
            if height < least:
                break
            if abs(peak - main) < 1.5 * width + 1:
                continue
            outwards = 1 if peak > main else -1
            between = signed[main:peak:outwards]
            dip = max(between.min(), 0.0)
            if height - dip < least or signed[peak::outwards].min() > 0.5 * height:
                continue
            if sign < 0 and height < 4 * least:
                continue
            if sign * _excess_step(light, peak, outwards, 2 * width + 2) < max(
                0.07 * np.ptp(light), 12 * noise
            ):
                continue
            second_edge |= sign > 0
            quiet = np.flatnonzero(between <= dip + 0.05 * (height - dip))[-1]
            border = main + outwards * int(max(quiet - 0.5 * blur, between.argmin() if sign > 0 else 0))
            start, stop = (start, min(stop, border + 1)) if outwards > 0 else (max(start, border), stop)
    return (start, stop), second_edge


def _excess_step(light: Floats, at: int, outwards: int, reach: float) -> float:
    """The rise across a place, beyond the slope that goes on behind it, which on the lit side is easing."""
    places = at + reach * np.array([-1, 1, outwards, 2 * outwards])
    before, after, near, far = np.interp(places, np.arange(light.size), light)
    return float(after - before - (2.5 + 0.5 * outwards) * outwards * (far - near))
