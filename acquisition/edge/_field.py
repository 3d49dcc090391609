"""Find the lit field, and in it the region to measure in."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._frame import MIN_SIDE_PX, checked_frames, checked_roi, grey
from ._locate import View
from ._numerics import median, peaks_of, sheared
from ._result import Pixels, Roi

_SMALL_SIDE_PX = 96
_REACH = 3
_SLOPES = np.tan(np.radians(np.arange(-12, 13, 3)))
# The region's share of the field along the edge. In a round field, that leaves 0.88 of the diameter across it.
_ALONG_SHARE = 0.45


@dataclass(frozen=True, eq=False)
class _Boundary:
    """A straight step in the small frame."""

    view: View
    columns: NDArray[np.intp]
    rows: NDArray[np.intp]
    """Those in which the step is there."""
    strength: float
    shadow: float
    lit: float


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
    small = cv2.resize(pixels[: size[1] * factor, : size[0] * factor], size, interpolation=cv2.INTER_AREA)
    noise = median(np.abs(np.diff(small, axis=0)))
    small = cv2.medianBlur(small, 5)
    ordered = np.sort(small, axis=None)
    floor, top = float(ordered[ordered.size // 50]), float(ordered[-ordered.size // 50])
    if top - floor <= 4 * noise:
        return whole
    small = (small - np.float32(floor)) / np.float32(top - floor)
    if max(side.min() for side in (small[2], small[-3], small[:, 2], small[:, -3])) > 0.12:
        return whole

    boundary = _shadow_edge(small)
    view = boundary.view if boundary else View(False, False)
    box = _box(view.of(small), boundary, noise / (top - floor))
    if box is None:
        return whole
    first, last, start, stop = box
    if view.mirrored:
        start, stop = size[view.transposed] - stop, size[view.transposed] - start
    x0, y0, x1, y1 = (first, start, last, stop) if view.transposed else (start, first, stop, last)
    if min(x1 - x0, y1 - y0) * factor < MIN_SIDE_PX:
        return whole
    return x0 * factor, y0 * factor, x1 * factor, y1 * factor


def _shadow_edge(small: Pixels) -> _Boundary | None:
    """Of the long straight steps, the one with stray light on its dark side; the field stop has none."""
    found = []
    for transposed in (False, True):
        light = View(transposed, False).of(small)
        padded = cv2.copyMakeBorder(light, 0, 0, _REACH, _REACH, cv2.BORDER_REPLICATE)
        steps = padded[:, 2 * _REACH :] - padded[:, : -2 * _REACH]
        n_rows, length = light.shape
        starts = np.rint(_SLOPES[:, None] * (np.arange(n_rows) - n_rows / 2)).astype(np.intp)
        sums = np.array([sheared(steps, row_starts, length, fill=0).sum(axis=0) for row_starts in starts])
        extent = np.count_nonzero(light.max(axis=1) > 0.3)
        for mirrored in (False, True):
            sign = -1 if mirrored else 1
            best = (sign * sums).max(axis=0)
            for peak in peaks_of(best)[:3]:
                columns = peak + starts[(sign * sums[:, peak]).argmax()]
                rises = sign * sheared(steps, columns, 1, fill=0)[:, 0]
                rows = np.flatnonzero(rises > 0.5 * np.sort(rises)[-max(1, extent // 5)])
                if best[peak] <= 0 or rows.size < max(0.55 * extent, 4):
                    continue
                shadow, lit = (
                    median(sheared(light, columns + side * sign * 3 * _REACH, 1)[rows]) for side in (-1, 1)
                )
                if lit > shadow + 0.1:
                    columns = length - 1 - columns if mirrored else columns
                    found.append(
                        _Boundary(View(transposed, mirrored), columns, rows, best[peak], shadow, lit)
                    )
    return max(found, key=lambda one: one.strength * (max(one.shadow, 0.0) + 0.001) ** 0.7, default=None)


def _box(turned: Pixels, boundary: _Boundary | None, noise: float) -> tuple[int, int, int, int] | None:
    """First and last row, and first and last column (both exclusive at the end), of the turned small frame."""
    n_rows, length = turned.shape
    if boundary is None:
        inside = turned > 0.4
        depth = cv2.distanceTransform(np.pad(inside, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        rows, columns = np.nonzero(depth > 0.9 * depth.max())
        if not rows.size:
            return None
        middle, seed = float(rows.mean()), round(float(columns.mean()))
        reach = _ALONG_SHARE * np.count_nonzero(inside[:, seed]) / 2
    else:
        distance = np.arange(length) - boundary.columns[:, None]
        # A shadow as black as the surround hides the field stop, and then it does no harm.
        visible = boundary.shadow > max(0.01, 2 * noise)
        in_shadow = turned > 0.5 * boundary.shadow if visible else np.True_
        inside = np.where(distance < 3 * _REACH, in_shadow, turned > 0.5 * boundary.lit)
        seed = int(boundary.columns[n_rows // 2])
        field = inside if visible else inside & (distance >= 3 * _REACH)
        heights = field.sum(axis=0)
        tallest = field[:, heights >= 0.97 * heights.max()].sum(axis=1)
        if not tallest.any():
            return None
        middle = float(tallest @ np.arange(n_rows) / tallest.sum())
        reach = _ALONG_SHARE * heights.max() / 2
    first, last = max(0, round(middle + 0.5 - reach)), min(n_rows, round(middle + 0.5 + reach))
    # Print and dust make holes in the field; only what is open to the surround ends it.
    _, labels = cv2.connectedComponents(np.pad(~inside, 1, constant_values=True).view(np.uint8))
    outside = np.flatnonzero((labels[1:-1, 1:-1] == labels[0, 0])[first:last].any(axis=0))
    before, after = outside[outside < seed], outside[outside > seed]
    start = int(before[-1]) + 2 if before.size else 0
    stop = int(after[0]) - 1 if after.size else length
    return first, last, start, stop
