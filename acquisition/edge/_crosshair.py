"""Find where the two dark lines of the crosshair meet."""

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ._field import field_of
from ._frame import checked_frames, checked_roi, grey
from ._numerics import MAD_TO_SD, median, reduced
from ._result import Floats, Pixels, Roi

_SEARCH_SIDE_PX = 400
_LEAST_ANGLE_RAD = math.radians(25)
_LEAST_DEPTH = 0.06
_REACH_PX = 5

Line = tuple[Floats, float]
"""A unit normal, and its product with any point (x, y) of the line."""


def find_crosshair(
    image: ArrayLike, roi: Roi | None = None, *, dark: ArrayLike | None = None
) -> tuple[float, float] | None:
    """The centre (x, y) of an X or a +, or None. It is enough that its arms show on the lit side."""
    frame, background = checked_frames(image, dark)
    roi = field_of(frame, background) if roi is None else checked_roi(roi, frame)
    pixels = grey(frame, background, roi)[0]
    height, width = pixels.shape
    factor = max(1, min(round((height * width) ** 0.5 / _SEARCH_SIDE_PX), min(height, width) // 16))
    depth, weight = _darkening(reduced(pixels, factor))
    lines = _long_lines(depth, weight)
    for index, first in enumerate(lines):
        for second in lines[index + 1 :]:
            if abs(first[0] @ second[0]) > math.cos(_LEAST_ANGLE_RAD):
                continue
            centre = _crossing(depth, weight, first, second)
            if centre is not None:
                x, y = (centre + 0.5) * factor - 0.5 + roi[:2]
                return float(x), float(y)
    return None


def _darkening(pixels: Pixels) -> tuple[Pixels, Pixels]:
    """The share of the light that thin things take away, and how well that is known (0 to 1)."""
    soft = cv2.GaussianBlur(pixels, (0, 0), 0.8)
    background = cv2.morphologyEx(soft, cv2.MORPH_CLOSE, np.ones((11, 11), np.uint8))
    lack = background - soft
    top = max(float(np.quantile(background[::3, ::3], 0.95)), 1e-6 * float(np.ptp(soft)), 1e-30)
    light = np.maximum(background, np.float32(0.02 * top))
    lit = light > 0.5 * top
    noise = MAD_TO_SD * median(np.abs(pixels - soft)[lit]) if lit.any() else top
    depth = np.maximum(lack - np.float32(0.8 * noise), 0) / light
    # On the edge's slope the background under a line is a guess.
    spread = cv2.morphologyEx(background, cv2.MORPH_GRADIENT, np.ones((9, 9), np.uint8)) / light
    weight = np.minimum(light / top, 1) / (1 + np.minimum(spread / 0.15, 100) ** 4)
    return depth.astype(np.float32), weight.astype(np.float32)


def _long_lines(depth: Pixels, weight: Pixels) -> list[Line]:
    marked = ((depth > _LEAST_DEPTH) & (weight > 0.02)).astype(np.uint8)
    ridge = marked & (depth >= 0.7 * cv2.dilate(depth, np.ones((5, 5), np.uint8)))
    found = cv2.HoughLines(ridge, 1, math.pi / 180, max(10, min(depth.shape) // 5))
    lines: list[Line] = []
    middle = np.array(depth.shape[::-1]) / 2
    for distance, angle in [] if found is None else found.reshape(-1, found.shape[-1])[:300, :2]:
        normal = np.array([math.cos(angle), math.sin(angle)])
        if not any(
            abs(normal @ other) > 0.99
            and abs(distance - normal @ middle - np.sign(normal @ other) * (offset - other @ middle)) < 12
            for other, offset in lines
        ):
            lines.append((normal, float(distance)))
        if len(lines) == 4:
            break
    return lines


def _meeting(first: Line, second: Line) -> Floats:
    return np.linalg.solve(np.array([first[0], second[0]]), np.array([first[1], second[1]]))


def _crossing(depth: Pixels, weight: Pixels, first: Line, second: Line) -> Floats | None:
    lines = [first, second]
    for _ in range(3):
        centre = _meeting(*lines)
        if not (0 <= centre[0] < depth.shape[1] and 0 <= centre[1] < depth.shape[0]):
            return None
        refined = [_refine(depth, weight, line[0], centre) for line in lines]
        lines = [line for line in refined if line is not None]
        if len(lines) < 2:
            return None
    return _meeting(*lines)


def _refine(depth: Pixels, weight: Pixels, normal: Floats, centre: Floats) -> Line | None:
    """A robust straight line through the centroids of cuts across it; None unless it is unbroken."""
    direction = np.array([-normal[1], normal[0]])
    reach = max(depth.shape)
    along = np.concatenate([np.arange(-reach, -2 * _REACH_PX), np.arange(2 * _REACH_PX, reach)])
    across = np.arange(-_REACH_PX, _REACH_PX + 0.1, 0.5)
    points = centre + along[:, None, None] * direction + across[:, None] * normal
    x, y = points[..., 0].astype(np.float32), points[..., 1].astype(np.float32)
    cuts = cv2.remap(depth, x, y, cv2.INTER_LINEAR)
    trust = cv2.remap(weight, x, y, cv2.INTER_LINEAR).min(axis=1)
    deepest = cuts.max(axis=1)
    seen = (deepest > _LEAST_DEPTH) & (trust > 0.01)
    if np.count_nonzero(seen) < min(depth.shape) / 6:
        return None
    # An arm that lies in the light must be there, from the centre on; a scale's ticks end at its spine.
    near = (np.abs(along) < 2 * _REACH_PX + max(15, min(depth.shape) / 6)) & (trust > 0.2)
    for arm in (near & (along < 0), near & (along > 0)):
        if np.count_nonzero(arm) > 8 and seen[arm].mean() < 0.7:
            return None
    cores = np.maximum(cuts[seen] - 0.3 * deepest[seen, None], 0)
    offsets, along, trust = cores @ across / cores.sum(axis=1), along[seen], trust[seen]
    weights = trust
    intercept = slope = 0.0
    scatter = np.inf
    for _ in range(4):
        slope, intercept = np.polyfit(along, offsets, 1, w=np.sqrt(weights))
        errors = offsets - intercept - slope * along
        scatter = max(MAD_TO_SD * median(np.abs(errors[trust > 0.3 * trust.max()])), 0.01)
        weights = trust / (1 + (errors / (2 * scatter)) ** 2) ** 2
    if scatter > 1.0:
        return None
    turned = (normal - slope * direction) / math.hypot(1.0, slope)
    return turned, float(turned @ (centre + intercept * normal))
