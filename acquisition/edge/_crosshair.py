"""Find where the two dark lines of the crosshair cross. Lengths are in pixels of the downsampled region."""

import math
from itertools import combinations

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ..blas import single_threaded
from ._field import field_of
from ._filters import MAD_TO_SD, TINY_COUNTS, box, downsampled, median
from ._frame import MIN_SIDE_PX, checked_frames, checked_roi, grey
from ._result import Floats, Pixels, Roi

_SEARCH_SIDE = 400  # Trades time against precision. It also keeps the lines narrower than the filter below.
_BLUR, _BACKGROUND_FILTER = 0.8, 11  # Dark marks narrower than the filter are set against their background.
_TOP_QUANTILE, _TOP_SAMPLING, _MIN_TOP_SHARE = 0.95, 3, 1e-6  # The full light; the last is of the range.
_MIN_LIGHT_SHARE = 0.02  # Of the full light. It keeps noise in a black shadow from counting as lines.
_NOISE_DEPTH_SDS = 0.8  # About what the background filter makes of noise alone.
# On the edge's slope the background is uncertain. The weight halves where it changes by this share.
_SLOPE_FILTER, _HALF_WEIGHT_CHANGE, _MAX_CHANGE_RATIO = 9, 0.15, 100

# The Hough transform. Lower thresholds find fainter lines, and take more scales and dust for them.
_MIN_DEPTH, _MIN_RIDGE_WEIGHT = 0.06, 0.02  # The depth is the share of the light that a line takes away.
_RIDGE_FILTER, _RIDGE_SHARE = 5, 0.7  # Only the core of a line votes.
_ANGLE_STEP_RAD, _MIN_VOTES, _MIN_LINES_PER_SIDE = math.pi / 180, 10, 5  # A line spans a fifth of the region.
_MAX_HOUGH_LINES, _MAX_LINES = 300, 4  # The strongest are enough: two arms, a scale and one more.
_SAME_COSINE, _SAME_DISTANCE = 0.99, 12  # Within 8° and this distance, two lines are one.
_MIN_ANGLE_RAD = math.radians(25)  # Between the arms. At less, the crossing is poorly defined.

# The refinement, from cuts across each line.
_REFINEMENTS, _REWEIGHTINGS = 3, 4  # Fixed counts of iterations, which bound the time.
_CUT_RADIUS = 5  # It holds a line, and the error of the Hough transform.
_CUT = np.linspace(-_CUT_RADIUS, _CUT_RADIUS, 4 * _CUT_RADIUS + 1)
_CENTRE_GAP = 2 * _CUT_RADIUS  # Nearer to the centre, a cut would meet the other line.
_MIN_CUT_WEIGHT, _LIT_CUT_WEIGHT, _GOOD_CUT_SHARE = 0.01, 0.2, 0.3  # Usable; in the light; near the best.
_ARMS_PER_SIDE, _MIN_ARM = 6, 15  # A line must show over a sixth of the region, starting at the centre,
_MIN_ARM_CUTS, _MIN_ARM_SHARE = 8, 0.7  # in this share of the cuts, if it has so many in the light.
_CORE_SHARE = 0.3  # A cut's centroid is taken above this share of its depth.
_SCATTER_RANGE, _OUTLIER_SDS = (0.01, 1.0), 2  # A line whose centroids scatter more is not straight.

NormalForm = tuple[Floats, float]
"""A line: its unit normal, and the product of that with any point (x, y) of it."""


@single_threaded()
def find_crosshair(
    image: ArrayLike, roi: Roi | None = None, *, dark: ArrayLike | None = None
) -> tuple[float, float] | None:
    """Find the centre of a crosshair, an X or a +.

    Parameters
    ----------
    image, roi, dark
        As for `find_edge`.

    Returns
    -------
    tuple of float, or None
        The centre (x, y) in the whole image, with pixel centres at integers. None if there is no crosshair.

    Notes
    -----
    Lines are found by a Hough transform [1]_, and refined by a robust fit to their centroids. It is enough
    that the arms show on the lit side.

    References
    ----------
    .. [1] Duda and Hart, Commun. ACM 15, 11 (1972).
    """
    frame, background = checked_frames(image, dark)
    roi = field_of(frame, background) if roi is None else checked_roi(roi, frame)
    pixels = grey(frame, background, roi)[0]
    factor = max(1, min(round(pixels.size**0.5 / _SEARCH_SIDE), min(pixels.shape) // MIN_SIDE_PX))
    depth, weight = _line_depth(downsampled(pixels, factor))
    for first, second in combinations(_hough_lines(depth, weight), 2):
        if abs(first[0] @ second[0]) > math.cos(_MIN_ANGLE_RAD):
            continue
        centre = _refined_crossing(depth, weight, first, second)
        if centre is not None:
            x, y = (centre + 0.5) * factor - 0.5 + roi[:2]
            return float(x), float(y)
    return None


def _line_depth(pixels: Pixels) -> tuple[Pixels, Pixels]:
    """The share of the light that thin marks take away, and a weight for how well that is known (0 to 1)."""
    soft = cv2.GaussianBlur(pixels, (0, 0), _BLUR)
    background = cv2.morphologyEx(soft, cv2.MORPH_CLOSE, box(_BACKGROUND_FILTER))
    top = float(np.quantile(background[::_TOP_SAMPLING, ::_TOP_SAMPLING], _TOP_QUANTILE))
    top = max(top, _MIN_TOP_SHARE * float(np.ptp(soft)), TINY_COUNTS)
    light = np.maximum(background, np.float32(_MIN_LIGHT_SHARE * top))
    lit = light > 0.5 * top
    noise = MAD_TO_SD * median(np.abs(pixels - soft)[lit]) if lit.any() else top
    depth = np.maximum(background - soft - np.float32(_NOISE_DEPTH_SDS * noise), 0) / light
    change = cv2.morphologyEx(background, cv2.MORPH_GRADIENT, box(_SLOPE_FILTER)) / light
    weight = np.minimum(light / top, 1) / (
        1 + np.minimum(change / _HALF_WEIGHT_CHANGE, _MAX_CHANGE_RATIO) ** 4
    )
    return depth.astype(np.float32), weight.astype(np.float32)


def _hough_lines(depth: Pixels, weight: Pixels) -> list[NormalForm]:
    marked = (depth > _MIN_DEPTH) & (weight > _MIN_RIDGE_WEIGHT)
    ridge = (marked & (depth >= _RIDGE_SHARE * cv2.dilate(depth, box(_RIDGE_FILTER)))).view(np.uint8)
    found = cv2.HoughLines(
        ridge, 1, _ANGLE_STEP_RAD, max(_MIN_VOTES, min(depth.shape) // _MIN_LINES_PER_SIDE)
    )
    lines: list[NormalForm] = []
    middle = np.array(depth.shape[::-1]) / 2
    for distance, angle in [] if found is None else found.reshape(-1, found.shape[-1])[:_MAX_HOUGH_LINES, :2]:
        normal = np.array([math.cos(angle), math.sin(angle)])
        from_middle = distance - normal @ middle
        if not any(
            abs(normal @ other) > _SAME_COSINE
            and abs(from_middle - np.sign(normal @ other) * (offset - other @ middle)) < _SAME_DISTANCE
            for other, offset in lines
        ):
            lines.append((normal, float(distance)))
        if len(lines) == _MAX_LINES:
            break
    return lines


def _intersection(first: NormalForm, second: NormalForm) -> Floats:
    return np.linalg.solve(np.array([first[0], second[0]]), np.array([first[1], second[1]]))


def _refined_crossing(depth: Pixels, weight: Pixels, first: NormalForm, second: NormalForm) -> Floats | None:
    lines = [first, second]
    for _ in range(_REFINEMENTS):
        centre = _intersection(*lines)
        if not (0 <= centre[0] < depth.shape[1] and 0 <= centre[1] < depth.shape[0]):
            return None
        refined = [_refined_line(depth, weight, line[0], centre) for line in lines]
        lines = [line for line in refined if line is not None]
        if len(lines) < 2:
            return None
    return _intersection(*lines)


def _refined_line(depth: Pixels, weight: Pixels, normal: Floats, centre: Floats) -> NormalForm | None:
    """A robust straight line through the centroids of cuts across it; None unless it is unbroken."""
    direction = np.array([-normal[1], normal[0]])
    longest, arm_length = max(depth.shape), min(depth.shape) / _ARMS_PER_SIDE
    along = np.concatenate([np.arange(-longest, -_CENTRE_GAP), np.arange(_CENTRE_GAP, longest)])
    points = centre + along[:, None, None] * direction + _CUT[:, None] * normal
    x, y = points[..., 0].astype(np.float32), points[..., 1].astype(np.float32)
    cuts = cv2.remap(depth, x, y, cv2.INTER_LINEAR)
    quality = cv2.remap(weight, x, y, cv2.INTER_LINEAR).min(axis=1)
    deepest = cuts.max(axis=1)
    seen = (deepest > _MIN_DEPTH) & (quality > _MIN_CUT_WEIGHT)
    if np.count_nonzero(seen) < arm_length:
        return None
    # An arm that lies in the light must continue from the centre. The ticks of a scale end at its axis.
    near = (np.abs(along) < _CENTRE_GAP + max(_MIN_ARM, arm_length)) & (quality > _LIT_CUT_WEIGHT)
    for arm in (near & (along < 0), near & (along > 0)):
        if np.count_nonzero(arm) > _MIN_ARM_CUTS and seen[arm].mean() < _MIN_ARM_SHARE:
            return None
    cores = np.maximum(cuts[seen] - _CORE_SHARE * deepest[seen, None], 0)
    offsets, along, quality = cores @ _CUT / cores.sum(axis=1), along[seen], quality[seen]
    weights, good = quality, quality > _GOOD_CUT_SHARE * quality.max()
    intercept = slope = scatter = 0.0
    for _ in range(_REWEIGHTINGS):
        slope, intercept = np.polyfit(along, offsets, 1, w=np.sqrt(weights))
        errors = offsets - intercept - slope * along
        scatter = max(MAD_TO_SD * median(np.abs(errors[good])), _SCATTER_RANGE[0])
        weights = quality / (1 + (errors / (_OUTLIER_SDS * scatter)) ** 2) ** 2
    if scatter > _SCATTER_RANGE[1]:
        return None
    turned = (normal - slope * direction) / math.hypot(1.0, slope)
    return turned, float(turned @ (centre + intercept * normal))
