"""A coarse search of the region: the edge's orientation and path, its rough position, and other steps."""

from dataclasses import dataclass

import cv2
import numpy as np

from ._filters import (
    LIT_QUANTILE,
    MAD_TO_SD,
    TINY,
    TINY_COUNTS,
    box,
    column_light,
    column_medians,
    derivative,
    downsampled,
    local_maxima,
    median,
    quantile_of_sorted,
    running_median,
    sheared,
    smoothed,
)
from ._result import Floats, FrameRefused, Pixels

# The path. A coarser search is quicker and less noisy, but loses narrow regions.
_SEARCH_SIDE_PX, _MIN_SEARCH_SIDE_PX = 200, 32
_HOT_PIXEL_FILTER_PX, _PRINT_FILTER_PX = 3, 7  # The second removes dark marks narrower than this.
_STRIPS = 12  # Enough for a median to ignore the strips that a scale or the crosshair spoils.
# The step filter's radius is a seventh of the region, so that the bars of a printed scale count for little.
_STEP_RADII_PER_SIDE, _MIN_STEP_RADII_PER_ROW, _MIN_STEP_RADIUS_PX = 7, 4, 3
_MIN_CANDIDATE_SHARE = 0.25  # Of the strongest step. Weaker orientations are skipped to save time.
_RAMP_SHARE = 0.5  # If this share of the response is left two radii away, it is a ramp and no step.
_SIMILAR_SCORE = 0.6  # Among steps as strong as this, the one with stray light behind it is the edge,
_STRAY_LIGHT_RATIO, _STRAY_LIGHT_MARGIN = 2, 0.02  # if it has so many times as much, plus this of the step.
PEAK_CORE = 0.6  # A peak's position is its centroid above this share, since a wide ramp has a flat top.
_MAX_PAIR_SLOPE = 0.5  # 27°, beyond any accepted tilt. Steeper pairs of strips lie on different edges,
_SAME_SLOPE = 0.1  # unless most pairs agree on their slope within this.
_BEND_SHARE, _BEND_MARGIN_PX = 0.25, 0.25  # A parabola must fit within this of its sag, less the margin.
_STRIP_PAIRS = np.triu_indices(_STRIPS, 3)  # Closer pairs give noisy slopes.
_POWERS = np.vander((2 * np.arange(_STRIPS) + 1) / _STRIPS - 1, 3, increasing=True)
_PARABOLA = np.linalg.pinv(_POWERS)

# The rough position and width.
_SAMPLED_ROWS = 64  # Trades time against the noise of the overview.
_NOISE_LAG_PX = 3  # Neighbouring columns may be correlated, as in a JPEG file.
_MEDIAN_RADII_PER_ROW, _MIN_MEDIAN_RADIUS_PX = 40, 3  # A running median removes the lines of a scale.
LINE_FILTER_PX = 13  # A dip narrower than this is a line of the reticle.
LINE_MASK_PX = 7  # A line's mask is dilated by a kernel this wide, to cover its wings.
_LINE_DEPTH, _LINE_DEPTH_SDS = 0.03, 8  # A dip must exceed both: a share of the range, and noise.
_FIRST_BLURS_PER_ROW, _MIN_FIRST_BLUR_PX = 30, 2.0  # The smoothing starts wide, and is halved
_LAST_BLUR_WIDTHS, _LAST_BLUR_PX = 0.4, 0.8  # until it is small beside the edge or the pixel.
# A smoothed slope has a noise of 0.376 σ / blur^1.5, so these are 8 and 16 standard deviations.
_DETECTED_SLOPE, _CLEAR_SLOPE = 3, 6
_MIN_VARIANCE_PX2 = 0.36  # (0.6 px)². The pixels do not resolve a narrower edge.
_FWHM_TO_SD = 1 / 2.355  # Of a Gaussian.
_FOOT_LEVEL, _FOOT_SDS = 0.15, 0.77  # A Gaussian falls from half to 0.15 of its peak in 0.77 σ.
_CENTRE_LEVEL = 0.7  # The position is midway between the points at this share of the greatest slope.
# The two levels are read so many widths plus pixels from the edge. The lit side takes longer to level off.
_SHADOW_WIDTHS, _LIT_WIDTHS, _LEVEL_MARGIN_PX = 3, 4, 2
_BAR_QUANTILE, _BAR_LIGHT = 0.8, 0.75  # If this quantile of the dark side is so bright, it is a printed bar.

# Other steps. Lower thresholds find fainter second edges, but take vignetting and noise for them.
_OTHER_BLUR_WIDTHS, _MIN_OTHER_BLUR_PX = 0.5, 1.5  # More smoothing merges close steps.
_OTHER_SHARE = 0.07  # The least slope and height of another step, over those of the edge.
_OTHER_SLOPE_SDS, _OTHER_HEIGHT_SDS = 5, 12  # The same over the scatter of the slope, and over the noise.
_SCATTER_BEYOND_WIDTHS, _MIN_SCATTER_WIDTHS = 3, 20  # Where that scatter is taken, and the length it needs.
_MIN_SEPARATION_WIDTHS = 1.5  # A closer peak of the slope belongs to the edge itself.
_MIN_NOISE_COUNTS = 0.2  # On a dim frame the overview rises count by count, which must not look like steps.
_FALLING_FACTOR = 4  # A falling step must be this much steeper, since vignetting falls too.
_FLAT_SHARE = 0.05  # A step begins where its slope has risen by this share.
_BACKGROUND_SLOPES = {-1: 2.0, 1: 3.0}  # By side. 2 would remove a constant slope; the lit side's decreases.


@dataclass(frozen=True)
class EdgeOrientation:
    """Turns a region so that the edge runs down the rows, with the light on the right."""

    transposed: bool
    mirrored: bool

    def apply(self, pixels: np.ndarray) -> np.ndarray:
        turned = pixels.T if self.transposed else pixels
        return np.ascontiguousarray(turned[:, ::-1] if self.mirrored else turned)


@dataclass(frozen=True)
class EdgePath:
    """The edge's tilt and curvature in a turned region."""

    slope: float
    curvature: float = 0.0

    def offsets(self, n_rows: int) -> Floats:
        """The edge's column in each row, less that in the middle row."""
        distance = np.arange(n_rows) - (n_rows - 1) / 2
        return distance * (self.slope + self.curvature * distance)


@dataclass(frozen=True, eq=False)
class CoarseEdge:
    """Rough figures, in the columns of the turned region."""

    column: float
    width: float
    dark_width: float
    """The width from the dark flank alone. A slow rise to full light does not widen it."""
    shadow: float
    lit: float
    clear: tuple[int, int]
    """The range of columns that holds no other step."""
    second_edge: bool
    overview: Floats
    """The light in each column, along the path."""


@dataclass(frozen=True)
class _StepCandidate:
    orientation: EdgeOrientation
    path: EdgePath
    score: float
    is_step: bool
    stray_light: float


def find_path(pixels: Pixels) -> tuple[EdgeOrientation, EdgePath]:
    """Follow the strongest step through strips of the region, for each of the four orientations."""
    n_pixels = pixels.size
    pixels = _simplified(pixels)
    height, width = pixels.shape
    responses = []
    for transposed in (False, True):
        size = (_STRIPS, height) if transposed else (width, _STRIPS)
        strips = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
        strips = np.ascontiguousarray(strips.T) if transposed else strips
        radius = round((height * width) ** 0.5 / _STEP_RADII_PER_SIDE)
        radius = max(_MIN_STEP_RADIUS_PX, min(radius, strips.shape[1] // _MIN_STEP_RADII_PER_ROW))
        kernel = np.sign(np.arange(-radius, radius + 1, dtype=np.float32))[None] / radius
        steps = cv2.filter2D(strips, -1, kernel, borderType=cv2.BORDER_REPLICATE)
        for mirrored, rises, light in ((False, steps, strips), (True, -steps[:, ::-1], strips[:, ::-1])):
            orientation = EdgeOrientation(transposed, mirrored)
            responses.append((median(rises.max(axis=1)), orientation, rises, light, radius))
    strongest = max(response[0] for response in responses)
    candidates, darkest = [], float(pixels.min())
    for strength, orientation, rises, light, radius in responses:
        if strength >= _MIN_CANDIDATE_SHARE * strongest:
            path, columns = _theil_sen_path(rises, width if orientation.transposed else height)
            reach = 2 * radius
            around = sheared(rises, columns - reach, 2 * reach + 1, fill=0)
            on_line = median(around[:, reach])
            is_step = max(median(around[:, 0]), median(around[:, -1])) < _RAMP_SHARE * on_line
            shadow = median(sheared(light, columns - radius, 1))
            score = max(on_line, 0.0) ** 0.5 * max(_overall_step(light, columns), 0.0) ** 0.5
            candidates.append(_StepCandidate(orientation, path, score, is_step, shadow - darkest))
    best = max(candidates, key=lambda candidate: candidate.score)
    # The field stop is as strong a step as the shadow, but no stray light falls behind it.
    for other in candidates:
        similar = other.is_step and best.is_step and other.score > _SIMILAR_SCORE * best.score
        if (
            similar
            and other.stray_light > _STRAY_LIGHT_RATIO * best.stray_light + _STRAY_LIGHT_MARGIN * best.score
        ):
            best = other
    return best.orientation, EdgePath(best.path.slope, best.path.curvature * (pixels.size / n_pixels) ** 0.5)


def _simplified(pixels: Pixels) -> Pixels:
    """Downsampled, and without hot pixels, thin lines and small print."""
    factor = min(round(pixels.size**0.5 / _SEARCH_SIDE_PX), min(pixels.shape) // _MIN_SEARCH_SIDE_PX)
    if factor > 1:
        pixels = downsampled(pixels, factor)
    return cv2.morphologyEx(
        cv2.medianBlur(pixels, _HOT_PIXEL_FILTER_PX), cv2.MORPH_CLOSE, box(_PRINT_FILTER_PX)
    )


def _overall_step(light: np.ndarray, columns: np.ndarray) -> float:
    """The difference between the two whole sides, weighted by their sizes. It is small for a printed bar."""
    length, middle = light.shape[1], int(columns[_STRIPS // 2])
    if not 0 < middle < length:
        return 0.0
    overall = column_medians(sheared(light, columns - middle, length))
    lit = float(quantile_of_sorted(np.sort(overall[middle:]), LIT_QUANTILE))
    return (lit - median(overall[:middle])) * 2 * (middle * (length - middle)) ** 0.5 / length


def _theil_sen_path(rises: np.ndarray, n_rows: int) -> tuple[EdgePath, np.ndarray]:
    """The Theil-Sen line through the strips' steepest columns, and its column in each strip."""
    rows = (np.arange(_STRIPS) - (_STRIPS - 1) / 2) * n_rows / _STRIPS
    peaks = np.maximum(rises - PEAK_CORE * rises.max(axis=1, keepdims=True), 0)
    runs = np.cumsum(peaks == 0, axis=1)
    peaks[runs != runs[np.arange(_STRIPS), rises.argmax(axis=1), None]] = 0
    columns = peaks @ np.arange(rises.shape[1]) / np.maximum(peaks.sum(axis=1), TINY_COUNTS)
    first, second = _STRIP_PAIRS
    slopes = (columns[second] - columns[first]) / (rows[second] - rows[first])
    slope = median(slopes)
    if not np.mean(np.abs(slopes - slope) < _SAME_SLOPE) > 0.5:
        plausible = slopes[np.abs(slopes) < _MAX_PAIR_SLOPE]
        slope = median(plausible) if plausible.size else 0.0
    line = np.sort(columns - slope * rows)[_STRIPS // 2] + slope * rows
    # A clear curvature is kept, since it is how a piece of the field stop is recognised.
    _, shift, sag = parabola = _PARABOLA @ columns
    bent = np.abs(columns - _POWERS @ parabola).max() < _BEND_SHARE * abs(sag) - _BEND_MARGIN_PX
    half = n_rows / 2
    return EdgePath(shift / half, sag / half**2) if bent else EdgePath(slope), np.rint(line).astype(np.intp)


def locate_edge(turned: Pixels, path: EdgePath, count_size: float) -> CoarseEdge:
    """Measure the strongest rise in the rows, shifted onto the path."""
    n_rows, length = turned.shape
    every = max(1, n_rows // _SAMPLED_ROWS)
    starts = np.rint(path.offsets(n_rows)[::every]).astype(np.intp)
    overview = column_light(sheared(turned[::every], starts, length))
    lag = _NOISE_LAG_PX
    differences = overview[2 * lag :] - 2 * overview[lag:-lag] + overview[: -2 * lag]
    noise = MAD_TO_SD * median(np.abs(differences)) / 6**0.5  # Formula: the variance is (1 + 4 + 1) σ².
    radius = max(_MIN_MEDIAN_RADIUS_PX, length // _MEDIAN_RADII_PER_ROW)
    light = running_median(_without_lines(overview, noise), radius)

    # From coarse to fine, so that neither noise nor a scale line is taken for a narrow edge.
    blur = max(_MIN_FIRST_BLUR_PX, length / _FIRST_BLURS_PER_ROW)
    slope = derivative(smoothed(light, blur))
    peak = int(slope.argmax())
    # The second term keeps the rounding errors of a uniform frame from counting as a slope.
    if not slope[peak] * blur**1.5 > _DETECTED_SLOPE * noise + TINY * np.abs(light).max():
        raise FrameRefused("no_edge")
    while True:
        left, right = _crossings(slope, peak, 0.5)
        width = max(((right - left) * _FWHM_TO_SD) ** 2 - blur**2, _MIN_VARIANCE_PX2) ** 0.5
        finer = max(blur / 2, _LAST_BLUR_PX)
        fine_enough = blur <= max(_LAST_BLUR_WIDTHS * width, _LAST_BLUR_PX)
        if fine_enough or slope[peak] * finer**1.5 < _CLEAR_SLOPE * noise:
            break
        blur = finer
        slope = derivative(smoothed(light, blur))
        peak = int(left) + int(slope[int(left) : int(right) + 1].argmax())
    dark_width = (left - _crossings(slope, peak, _FOOT_LEVEL)[0]) / _FOOT_SDS
    dark_width = min(width, max(dark_width**2 - blur**2, (blur / 2) ** 2, _MIN_VARIANCE_PX2) ** 0.5)
    column = sum(_crossings(slope, peak, _CENTRE_LEVEL)) / 2

    clear, second_edge = _other_steps(light, column, width, max(noise, _MIN_NOISE_COUNTS * count_size))
    shadow = light[max(clear[0], round(column - _SHADOW_WIDTHS * width - _LEVEL_MARGIN_PX))]
    lit = light[min(clear[1] - 1, round(column + _LIT_WIDTHS * width + _LEVEL_MARGIN_PX))]
    behind = quantile_of_sorted(
        np.sort(overview[: max(1, round(column - _SHADOW_WIDTHS * width))]), _BAR_QUANTILE
    )
    if not lit > shadow or behind > (1 - _BAR_LIGHT) * shadow + _BAR_LIGHT * lit:
        raise FrameRefused("no_edge")
    return CoarseEdge(column, width, dark_width, float(shadow), float(lit), clear, second_edge, overview)


def _without_lines(overview: Floats, noise: float) -> Floats:
    """Interpolate across the dips of lines along the edge. The flank of a dip is steeper than the edge."""
    dips = cv2.morphologyEx(overview[None], cv2.MORPH_BLACKHAT, box(1, LINE_FILTER_PX))
    lines = dips > max(_LINE_DEPTH * float(np.ptp(overview)), _LINE_DEPTH_SDS * noise)
    if not lines.any():
        return overview
    clear = np.flatnonzero(cv2.dilate(lines.view(np.uint8), box(1, LINE_MASK_PX)) == 0)
    return np.interp(np.arange(overview.size), clear, overview[clear]) if clear.size else overview


def _crossings(slope: Floats, peak: int, share: float) -> tuple[float, float]:
    """Where the slope has fallen to this share of its peak, on each side."""
    level = share * slope[peak]
    low = np.flatnonzero(slope < level)
    before, after = low[low < peak], low[low > peak]
    left, right = 0.0, slope.size - 1.0
    if before.size:
        i = before[-1]
        left = i + (level - slope[i]) / (slope[i + 1] - slope[i])
    if after.size:
        i = after[0]
        right = i - (level - slope[i]) / (slope[i - 1] - slope[i])
    return float(left), float(right)


def _other_steps(light: Floats, column: float, width: float, noise: float) -> tuple[tuple[int, int], bool]:
    """The columns between the neighbouring steps, and whether one of those faces the same way as the edge."""
    blur = max(_MIN_OTHER_BLUR_PX, _OTHER_BLUR_WIDTHS * width)
    slope = derivative(smoothed(light, blur))
    main = min(max(round(column), 0), light.size - 1)
    min_slope = max(_OTHER_SHARE * slope[main], _DETECTED_SLOPE * noise / blur**1.5)
    far = slope[np.abs(np.arange(slope.size) - main) > _SCATTER_BEYOND_WIDTHS * width]
    if far.size > _MIN_SCATTER_WIDTHS * width:
        min_slope = max(min_slope, _OTHER_SLOPE_SDS * MAD_TO_SD * median(np.abs(far - median(far))))
    min_height = max(_OTHER_SHARE * np.ptp(light), _OTHER_HEIGHT_SDS * noise)
    start, stop, second_edge = 0, light.size, False
    for sign in (1, -1):
        signed = sign * slope
        for peak in local_maxima(signed):
            top = signed[peak]
            if top < min_slope:
                break
            if abs(peak - main) < _MIN_SEPARATION_WIDTHS * width + 1:
                continue
            outwards = 1 if peak > main else -1
            between = signed[main:peak:outwards]
            dip = max(between.min(), 0.0)
            if (
                top - dip < min_slope
                or signed[peak::outwards].min() > _RAMP_SHARE * top
                or (sign < 0 and top < _FALLING_FACTOR * min_slope)
                or sign * _step_height(light, peak, outwards, 2 * width + _LEVEL_MARGIN_PX) < min_height
            ):
                continue
            second_edge |= sign > 0
            flat = np.flatnonzero(between <= dip + _FLAT_SHARE * (top - dip))[-1]
            border = main + outwards * int(max(flat - blur / 2, between.argmin() if sign > 0 else 0))
            start, stop = (start, min(stop, border + 1)) if outwards > 0 else (max(start, border), stop)
    return (start, stop), second_edge


def _step_height(light: Floats, at: int, outwards: int, radius: float) -> float:
    """The rise across a column, less the background slope that continues beyond it."""
    columns = at + radius * np.array([-1, 1, outwards, 2 * outwards])
    before, after, near, far = np.interp(columns, np.arange(light.size), light)
    return float(after - before - _BACKGROUND_SLOPES[outwards] * outwards * (far - near))
