"""The reasons to refuse a frame, and to warn of one."""

import math

import cv2
import numpy as np

from ._frame import Region
from ._locate import Course, Sighting, View
from ._numerics import MAD_TO_SD, median, running_median, sheared
from ._reading import Reading
from ._result import Refused

_MARGIN_WIDTHS, _MARGIN_PX, _MARGIN_SHARE = 2.0, 4.0, 0.025
_MAX_TILT_DEG = 20.0
_MAX_SAG_SHARE = 0.06
_LEAST_VISIBLE_SHARE = 0.07
_MAX_TOO_BRIGHT_SHARE = 0.03
_MAX_CLIPPED_SHARE = 0.05
_WASHED_OUT_CONTRAST = 0.2
_WASHED_OUT_WIDTH_PX = 32.0
_MAX_WIDTH_PX, _MAX_WIDTH_SHARE = 50.0, 0.05
_ODD_MISFIT, _MAX_MISFIT = 0.01, 0.08


def check_sighting(sighting: Sighting) -> None:
    length = sighting.overview.size
    if not _has_room(sighting.column, 0.6 * sighting.width, length):
        # Vignetting is steepest at the border as well.
        step = sighting.lit - sighting.shadow > 0.35 * abs(sighting.lit) and sighting.width < length / 6
        raise Refused("leaving_field" if step else "no_edge")


def doubts_about(reading: Reading, sighting: Sighting, n_rows: int, frame_side_px: int) -> list[str]:
    """The codes of the warnings, unless the reading is refused."""
    # A piece of the field stop is a fine step, but it bends round a centre that lies within the frame.
    curvature = reading.rows.course.curvature
    if (curvature - 3 * reading.rows.u_curvature) * 2 * frame_side_px > 1:
        raise Refused("no_edge")
    _check_course(reading, sighting, n_rows)
    (steepest, u), width, misfit = reading.steepest, reading.answer.width, reading.answer.misfit
    length = sighting.overview.size
    if not _has_room(sighting.column + steepest, width, length):
        raise Refused("leaving_field" if width < length / 5 else "no_edge")
    # Light that fades towards the rim of the field looks like a very wide edge.
    if misfit > _MAX_MISFIT or width > max(_MAX_WIDTH_PX, _MAX_WIDTH_SHARE * frame_side_px):
        raise Refused("no_edge")
    if not u < max(1.0, 0.5 * width):
        raise Refused("hidden" if reading.under_a_line else "no_edge")

    full = float(sighting.overview.max())
    faint = full - sighting.shadow < _WASHED_OUT_CONTRAST * max(abs(full), abs(sighting.shadow))
    washed_out = faint or width > _WASHED_OUT_WIDTH_PX
    # Uneven light and the border of a printed scale make faint steps too, but never clean ones.
    if (washed_out and u > max(0.5, 0.2 * width)) or (faint and misfit > 3 * _ODD_MISFIT):
        raise Refused("no_edge")
    second_edge = sighting.second_edge or reading.doubled_px > 0
    doubts = {
        "second_edge": second_edge,
        "washed_out": washed_out,
        "odd_shape": misfit > _ODD_MISFIT and not second_edge,
        "line_on_edge": reading.under_a_line,
    }
    return [code for code, raised in doubts.items() if raised]


def _has_room(column: float, width: float, length: int) -> bool:
    margin = _MARGIN_WIDTHS * width + max(_MARGIN_PX, _MARGIN_SHARE * length)
    return margin <= column <= length - 1 - margin


def _check_course(reading: Reading, sighting: Sighting, n_rows: int) -> None:
    rows = reading.rows
    if rows.pixel_noise > 1.0:
        raise Refused("no_edge")
    if rows.kept < _LEAST_VISIBLE_SHARE:
        raise Refused("hidden")
    if (
        abs(rows.course.slope) > math.tan(math.radians(_MAX_TILT_DEG))
        or abs(rows.course.curvature) * n_rows**2 / 4 > max(_MAX_SAG_SHARE * n_rows, 0.5 * sighting.width)
        or rows.too_bright > _MAX_TOO_BRIGHT_SHARE
        or (rows.raggedness > 4 and rows.scatter_px > max(1.0, 0.5 * sighting.width))
    ):
        raise Refused("crooked")


def unclipped(
    region: Region, view: View, course: Course, sighting: Sighting, window: tuple[int, int]
) -> tuple[int, int]:
    """The window, cut short where the lit side clips. A hot pixel or a drawn line does not count."""
    if region.clipped is None or region.clipped.mean() < 1e-3:
        return window
    light = view.of(region.pixels)
    around = cv2.morphologyEx(light, cv2.MORPH_OPEN, np.ones((1, 9), np.uint8))
    clipped = (view.of(region.clipped) & (around > 0.75 * light)).view(np.uint8)
    starts = np.rint(course.departures(len(clipped))).astype(np.intp) + window[0]
    shares = running_median(sheared(clipped, starts, window[1] - window[0]).mean(axis=0), 3)
    over = np.flatnonzero(shares > _MAX_CLIPPED_SHARE)
    if not over.size:
        return window
    first = window[0] + int(over[0])
    if first < sighting.column + 2 * sighting.foot + sighting.width + 6:
        raise Refused("saturated")
    return window[0], first


def plainer_cause(region: Region, code: str) -> str:
    """Too much or too little light explains a missing edge better than the knob does."""
    if region.clipped is not None and region.clipped.mean() > 0.1:
        return "saturated"
    sample = region.pixels[::2, ::2]
    noise = MAD_TO_SD * median(np.abs(np.diff(sample, axis=0))) / 2**0.5
    top = float(np.quantile(sample, 0.98))
    faint = top <= max(6 * noise, 3 * region.quantum)
    featureless = top - float(np.quantile(sample, 0.02)) <= max(6 * noise, 3 * region.quantum)
    return "dark" if faint or (featureless and top < 0.05 * (region.full_scale or 0.0)) else code
