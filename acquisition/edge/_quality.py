"""The reasons to refuse a frame, and to warn of one.

Stricter limits refuse more usable frames. Looser ones accept vignetting, print or the field stop.
"""

import math

import cv2
import numpy as np

from ._estimate import EdgeEstimate
from ._filters import MAD_TO_SD, box, median, running_median, sheared
from ._frame import FrameRegion
from ._locate import CoarseEdge, EdgeOrientation, EdgePath
from ._result import FrameRefused

# The fit needs both levels: so many widths on each side, plus pixels or a share of the region.
_MARGIN_WIDTHS, _MARGIN_PX, _MARGIN_SHARE = 2.0, 4.0, 0.025
_COARSE_WIDTH_SHARE = 0.6  # The rough width is often too large, so the early check is lenient.
# Vignetting is steepest at the border too. A step there is an edge only if it is this strong and narrow.
_BORDER_CONTRAST, _COARSE_WIDTHS_PER_ROW, _WIDTHS_PER_ROW = 0.35, 6, 5
_CURVATURE_SDS = 3  # The curvature of a field stop must be this significant.
_MAX_TILT_DEG = 20.0  # Twice the benchmark's greatest tilt. More suggests another kind of boundary.
_MAX_SAG_SHARE, _MAX_DEPARTURE_WIDTHS = 0.06, 0.5  # Of the edge's length; a smaller departure never matters.
_RAGGED_CHI2, _RAGGED_PX = 4, 1.0  # The strips must scatter by both, for a refusal.
_MIN_HEIGHT_COUNTS = 2.5  # A lower step may be the rounding of a slow rise.
_MAX_PIXEL_NOISE = 1.0  # In heights. In more noise, blemishes cannot be masked.
_MIN_VISIBLE_SHARE = 0.07  # With less of the slope unmasked, the position rests on a few pixels.
_MAX_TOO_BRIGHT_SHARE = 0.03  # Print only darkens, so many bright residuals mean a wrong path.
_MAX_WIDTH_PX, _MAX_WIDTH_SHARE = 50.0, 0.05  # Light that fades towards the rim looks like a wider edge.
_MAX_U_PX, _MAX_U_WIDTHS = 1.0, 0.5  # The larger of the two applies.
_ODD_MISFIT, _MAX_MISFIT = 0.008, 0.08  # In heights: for a warning, and for a refusal.
_WASHED_OUT_CONTRAST, _WASHED_OUT_WIDTH_PX = 0.2, 32.0  # Signs of a dry prism or a turbid sample.
# Uneven light and the border of a printed scale make faint steps too, but never clean ones.
_WASHED_OUT_U_PX, _WASHED_OUT_U_WIDTHS, _FAINT_MISFIT = 0.5, 0.2, 0.03

# Saturation.
_NEGLIGIBLE_CLIPPED_SHARE = 1e-3  # Of the region: hot pixels.
_MARKER_FILTER_PX, _MARKER_LEVEL = 9, 0.75  # A narrower spot with darker surroundings is a drawn marker.
_CLIPPED_COLUMN_SHARE, _CLIPPED_MEDIAN_RADIUS_PX = 0.05, 3  # A column with more is left out.
# The fit needs one width of the lit side unclipped, plus these.
_UNCLIPPED_DARK_WIDTHS, _UNCLIPPED_MARGIN_PX = 2, 6
_SATURATED_SHARE = 0.1  # Of the region. With more, saturation is given as the cause of any refusal.

# A frame is dark if its light stays within this much noise or so many counts,
_LIGHT_QUANTILES, _DARK_SDS, _DARK_COUNTS = (0.02, 0.98), 6, 3
_DARK_FULL_SCALE_SHARE = 0.05  # or if it varies by no more than that, below this share of the full scale.


def check_coarse_edge(coarse: CoarseEdge, count_size: float) -> None:
    if coarse.lit - coarse.shadow < _MIN_HEIGHT_COUNTS * count_size:
        raise FrameRefused("no_edge")
    length = coarse.overview.size
    if not _has_margin(coarse.column, _COARSE_WIDTH_SHARE * coarse.width, length):
        strong = coarse.lit - coarse.shadow > _BORDER_CONTRAST * abs(coarse.lit)
        narrow = coarse.width < length / _COARSE_WIDTHS_PER_ROW
        raise FrameRefused("leaving_field" if strong and narrow else "no_edge")


def warning_codes(estimate: EdgeEstimate, coarse: CoarseEdge, n_rows: int, frame_side_px: int) -> list[str]:
    """Raises FrameRefused if the estimate cannot be trusted."""
    # A piece of the field stop is a clean step, but it curves round a centre that lies within the frame.
    profile = estimate.profile
    if (profile.path.curvature - _CURVATURE_SDS * profile.u_curvature) * 2 * frame_side_px > 1:
        raise FrameRefused("no_edge")
    _check_profile(estimate, coarse, n_rows)
    (steepest, u), width, misfit = estimate.steepest, estimate.average.width, estimate.average.misfit
    length = coarse.overview.size
    if not _has_margin(coarse.column + steepest, width, length):
        raise FrameRefused("leaving_field" if width < length / _WIDTHS_PER_ROW else "no_edge")
    if misfit > _MAX_MISFIT or width > max(_MAX_WIDTH_PX, _MAX_WIDTH_SHARE * frame_side_px):
        raise FrameRefused("no_edge")
    if not u < max(_MAX_U_PX, _MAX_U_WIDTHS * width):
        raise FrameRefused("hidden" if estimate.under_a_line else "no_edge")

    full = float(coarse.overview.max())
    faint = full - coarse.shadow < _WASHED_OUT_CONTRAST * max(abs(full), abs(coarse.shadow))
    washed_out = faint or width > _WASHED_OUT_WIDTH_PX
    imprecise = u > max(_WASHED_OUT_U_PX, _WASHED_OUT_U_WIDTHS * width)
    if (washed_out and imprecise) or (faint and misfit > _FAINT_MISFIT):
        raise FrameRefused("no_edge")
    second_edge = coarse.second_edge or estimate.second_peak_px > 0
    conditions = {
        "second_edge": second_edge,
        "washed_out": washed_out,
        "odd_shape": misfit > _ODD_MISFIT and not second_edge,
        "line_on_edge": estimate.under_a_line,
    }
    return [code for code, holds in conditions.items() if holds]


def _has_margin(column: float, width: float, length: int) -> bool:
    margin = _MARGIN_WIDTHS * width + max(_MARGIN_PX, _MARGIN_SHARE * length)
    return margin <= column <= length - 1 - margin


def _check_profile(estimate: EdgeEstimate, coarse: CoarseEdge, n_rows: int) -> None:
    profile, harmless_px = estimate.profile, _MAX_DEPARTURE_WIDTHS * coarse.width
    if profile.pixel_noise > _MAX_PIXEL_NOISE:
        raise FrameRefused("no_edge")
    if profile.visible_share < _MIN_VISIBLE_SHARE:
        raise FrameRefused("hidden")
    if (
        abs(profile.path.slope) > math.tan(math.radians(_MAX_TILT_DEG))
        or abs(profile.path.curvature) * (n_rows / 2) ** 2 > max(_MAX_SAG_SHARE * n_rows, harmless_px)
        or profile.too_bright_share > _MAX_TOO_BRIGHT_SHARE
        or (profile.strip_chi2 > _RAGGED_CHI2 and profile.scatter_px > max(_RAGGED_PX, harmless_px))
    ):
        raise FrameRefused("crooked")


def unclipped_window(
    region: FrameRegion,
    orientation: EdgeOrientation,
    path: EdgePath,
    coarse: CoarseEdge,
    window: tuple[int, int],
) -> tuple[int, int]:
    """The window, cut short where the lit side clips. A hot pixel or a drawn line does not count."""
    if region.clipped is None or region.clipped.mean() < _NEGLIGIBLE_CLIPPED_SHARE:
        return window
    light = orientation.apply(region.pixels)
    around = cv2.morphologyEx(light, cv2.MORPH_OPEN, box(1, _MARKER_FILTER_PX))
    clipped = (orientation.apply(region.clipped) & (around > _MARKER_LEVEL * light)).view(np.uint8)
    starts = np.rint(path.offsets(len(clipped))).astype(np.intp) + window[0]
    shares = sheared(clipped, starts, window[1] - window[0]).mean(axis=0)
    over = np.flatnonzero(running_median(shares, _CLIPPED_MEDIAN_RADIUS_PX) > _CLIPPED_COLUMN_SHARE)
    if not over.size:
        return window
    first = window[0] + int(over[0])
    if (
        first
        < coarse.column + _UNCLIPPED_DARK_WIDTHS * coarse.dark_width + coarse.width + _UNCLIPPED_MARGIN_PX
    ):
        raise FrameRefused("saturated")
    return window[0], first


def refusal_code(region: FrameRegion, code: str) -> str:
    """`code`, unless too much or too little light is the more likely cause."""
    if region.clipped is not None and region.clipped.mean() > _SATURATED_SHARE:
        return "saturated"
    sample = region.pixels[::2, ::2]
    noise = MAD_TO_SD * median(np.abs(np.diff(sample, axis=0))) / 2**0.5
    bottom, top = (float(np.quantile(sample, share)) for share in _LIGHT_QUANTILES)
    least = max(_DARK_SDS * noise, _DARK_COUNTS * region.count_size)
    uniform_and_low = top - bottom <= least and top < _DARK_FULL_SCALE_SHARE * (region.full_scale or 0.0)
    return "dark" if top <= least or uniform_and_low else code
