"""One measurement from frame to Edge, with the reasons to refuse it and to warn."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.errors import InputError
from ._field import field_of
from ._fit import Fits
from ._frame import Region, check_saturation, checked_frames, checked_roi, cut_region, unclipped_channels
from ._locate import Course, Sighting, View, find_course, sight
from ._numerics import MAD_TO_SD, median, running_median, sheared
from ._paper import smoothed_derivative
from ._reading import Reading, read
from ._result import REFUSALS, Edge, EdgeProfile, Floats, Refused, Roi
from ._straighten import Straightened

METHODS = ("model", "paper")

_MARGIN_WIDTHS, _MARGIN_PX = 2.2, 4.0
_MAX_TILT_DEG = 20.0
_MAX_SAG_SHARE = 0.06
_LEAST_VISIBLE_SHARE = 0.07
_MAX_TOO_BRIGHT_SHARE = 0.03
_MAX_CLIPPED_SHARE = 0.05
_WASHED_OUT_CONTRAST = 0.2
_WASHED_OUT_WIDTH_PX = 32.0
_ODD_MISFIT = 0.01


@dataclass(frozen=True, eq=False)
class _Memory:
    """What one frame leaves for the next to start from."""

    roi: Roi
    view: View
    course: Course
    fits: Fits
    warning_codes: tuple[str, ...]


def find_edge(
    image: ArrayLike,
    *,
    roi: Roi | None = None,
    dark: ArrayLike | None = None,
    saturation: float | None = None,
    method: str = "model",
) -> Edge:
    """Measure the shadow edge in a grey or RGB frame.

    `roi` is (x0, y0, x1, y1), without x1 and y1; by default it is `find_field`'s. `saturation` is the count
    at which the camera clips, before `dark` is subtracted; by default it is detected. `method` is "model" or
    "paper". A frame that cannot be measured gives an Edge with `ok` false. Bad arguments raise InputError.
    """
    return EdgeTracker(roi=roi, dark=dark, saturation=saturation, method=method).update(image)


class EdgeTracker:
    """`find_edge` for a series of frames: it keeps the region it found, and starts from the last answer."""

    def __init__(
        self,
        *,
        roi: Roi | None = None,
        dark: ArrayLike | None = None,
        saturation: float | None = None,
        method: str = "model",
    ) -> None:
        if method not in METHODS:
            raise InputError(f"There is no edge method {method!r}. Choose {' or '.join(METHODS)}.")
        check_saturation(saturation)
        self.roi, self.dark, self.saturation, self.method = roi, dark, saturation, method
        self.reset()

    def reset(self) -> None:
        """Forget the region that was found, and the last edge."""
        self._memory: _Memory | None = None
        self._field: tuple[tuple[int, ...], Roi] | None = None

    def update(
        self,
        image: ArrayLike,
        *,
        roi: Roi | None = None,
        dark: ArrayLike | None = None,
        saturation: float | None = None,
    ) -> Edge:
        """Measure the next frame. Arguments given here stand in for the tracker's, for this frame only."""
        frame, background = checked_frames(image, self.dark if dark is None else dark)
        saturation = self.saturation if saturation is None else saturation
        roi = self.roi if roi is None else roi
        if roi is not None:
            return self._within(checked_roi(roi, frame), frame, background, saturation)
        if self._field is not None and self._field[0] == frame.shape:
            edge = self._within(self._field[1], frame, background, saturation)
            if edge.ok or edge.code in ("dark", "saturated", "leaving_field"):
                return edge
        edge = self._within(field_of(frame, background), frame, background, saturation)
        if edge.ok:
            self._field = (frame.shape, edge.roi)
        return edge

    def _within(self, roi: Roi, frame: np.ndarray, dark: np.ndarray | None, saturation: float | None) -> Edge:
        region = cut_region(frame, dark, roi, saturation)
        edge = self._follow(region)
        if edge.code != "saturated" or not (channels := unclipped_channels(frame, region)):
            return edge
        chosen = (channels * 3)[:3]
        dark = dark if dark is None or dark.ndim == 2 else dark[..., chosen]
        rescued = self._follow(cut_region(frame[..., chosen], dark, roi, saturation))
        codes = tuple(dict.fromkeys((*rescued.warning_codes, "clipped")))
        return replace(rescued, warning_codes=codes) if rescued.ok else edge

    def _follow(self, region: Region) -> Edge:
        memory, self._memory = self._memory, None
        if memory is not None and memory.roi == region.roi:
            try:
                edge, self._memory = _measure(region, self.method, memory)
                if set(edge.warning_codes) <= set(memory.warning_codes):
                    return edge
            except Refused:
                pass
        try:
            edge, self._memory = _measure(region, self.method, None)
        except Refused as refusal:
            code = _plainer_cause(region, refusal.code)
            return Edge(False, region.roi, self.method, REFUSALS[code], code)
        return edge


def _measure(region: Region, method: str, memory: _Memory | None) -> tuple[Edge, _Memory]:
    view, course = find_course(region.pixels) if memory is None else (memory.view, memory.course)
    turned = view.of(region.pixels)
    n_rows, length = turned.shape
    sighting = sight(turned, course)
    if not _has_room(sighting.column, 0.6 * sighting.width, length):
        # Vignetting is steepest at the border as well.
        step = sighting.lit - sighting.shadow > 0.35 * abs(sighting.lit) and sighting.width < length / 6
        raise Refused("leaving_field" if step else "no_edge")

    usable = np.ones(turned.shape, np.uint8)
    for left_out in (region.missing, region.clipped):
        if left_out is not None:
            usable &= ~view.of(left_out)
    window = (
        max(sighting.clear[0], round(sighting.column - 6 * sighting.width - 20)),
        min(sighting.clear[1], round(sighting.column + 10 * sighting.width + 45)),
    )
    unclipped = _unclipped(region, view, course, sighting, window)
    if unclipped[1] - unclipped[0] < 14:
        raise Refused("no_edge")
    reading = read(turned, usable, course, sighting, unclipped, region.quantum, memory and memory.fits)
    rows, fit = reading.rows, reading.answer
    _check_course(rows, sighting, n_rows)
    edge = _report(region.roi, view, sighting, reading)
    if not (edge.u_position_px or 0.0) < max(1.0, 0.5 * fit.width):
        raise Refused("hidden" if reading.under_a_line else "no_edge")

    full = float(sighting.overview.max())
    contrast = (full - sighting.shadow) / max(abs(full), abs(sighting.shadow), 1e-30)
    second_edge = sighting.second_edge or reading.doubled_px > 0
    doubts = {
        "second_edge": second_edge,
        "washed_out": contrast < _WASHED_OUT_CONTRAST or fit.width > _WASHED_OUT_WIDTH_PX,
        "odd_shape": fit.misfit > _ODD_MISFIT and not second_edge,
        "line_on_edge": reading.under_a_line,
        "clipped": unclipped != window,
    }
    # Uneven light and the border of a printed scale make faint steps too, but never clean ones.
    vague = (edge.u_position_px or 0.0) > max(0.5, 0.2 * fit.width)
    if doubts["washed_out"] and (vague or (contrast < _WASHED_OUT_CONTRAST and fit.misfit > 3 * _ODD_MISFIT)):
        raise Refused("no_edge")
    edge = replace(edge, warning_codes=tuple(code for code, raised in doubts.items() if raised))
    if method == "paper":
        edge = _as_in_the_paper(edge, view, turned)
    return edge, _Memory(region.roi, view, rows.course, reading.fits, edge.warning_codes)


def _has_room(column: float, width: float, length: int) -> bool:
    margin = _MARGIN_WIDTHS * width + _MARGIN_PX
    return margin <= column <= length - 1 - margin


def _check_course(rows: Straightened, sighting: Sighting, n_rows: int) -> None:
    if rows.pixel_noise > 1.0:
        raise Refused("no_edge")
    if rows.kept < _LEAST_VISIBLE_SHARE:
        raise Refused("hidden")
    if (
        abs(rows.course.slope) > math.tan(math.radians(_MAX_TILT_DEG))
        or abs(rows.course.curvature) * n_rows / 2 > 2 * _MAX_SAG_SHARE
        or rows.too_bright > _MAX_TOO_BRIGHT_SHARE
        or (rows.raggedness > 4 and rows.scatter_px > max(1.0, 0.5 * sighting.width))
    ):
        raise Refused("crooked")


def _unclipped(
    region: Region, view: View, course: Course, sighting: Sighting, window: tuple[int, int]
) -> tuple[int, int]:
    """The window, cut short where the lit side clips. A hot pixel or a drawn line does not count."""
    if region.clipped is None:
        return window
    clipped = view.of(region.clipped).view(np.uint8)
    starts = np.rint(course.departures(len(clipped))).astype(np.intp) + window[0]
    shares = running_median(sheared(clipped, starts, window[1] - window[0]).mean(axis=0), 3)
    over = np.flatnonzero(shares > _MAX_CLIPPED_SHARE)
    if not over.size:
        return window
    first = window[0] + int(over[0])
    if first < sighting.column + 2 * sighting.foot + sighting.width + 6:
        raise Refused("saturated")
    return window[0], first


def _plainer_cause(region: Region, code: str) -> str:
    """Too much or too little light explains a missing edge better than the knob does."""
    if region.clipped is not None and region.clipped.mean() > 0.1:
        return "saturated"
    sample = region.pixels[::2, ::2]
    noise = MAD_TO_SD * median(np.abs(np.diff(sample, axis=0))) / 2**0.5
    top = float(np.quantile(sample, 0.98))
    faint = top <= max(6 * noise, 3 * region.quantum)
    featureless = top - float(np.quantile(sample, 0.02)) <= max(6 * noise, 3 * region.quantum)
    return "dark" if faint or (featureless and top < 0.05 * (region.full_scale or 0.0)) else code


def _image_axis(roi: Roi, view: View) -> tuple[int, int]:
    """The image coordinate of the turned region's first column, and the direction of its columns."""
    low, high = roi[view.transposed], roi[2 + view.transposed]
    return (high - 1, -1) if view.mirrored else (low, 1)


def _report(roi: Roi, view: View, sighting: Sighting, reading: Reading) -> Edge:
    rows, fit, more_variance = reading.rows, reading.answer, reading.more_variance
    origin, sign = _image_axis(roi, view)
    columns = np.arange(sighting.overview.size, dtype=np.float64)
    height = sighting.lit - sighting.shadow
    measured = np.interp(columns, rows.columns, rows.light, left=np.nan, right=np.nan) * height
    counts = np.where(np.isnan(measured), sighting.overview, sighting.shadow + measured)
    curve = sighting.shadow + height * (fit.fitted + rows.lighting.black)
    fitted = np.interp(columns, reading.columns, curve, left=np.nan, right=np.nan)
    steepest, u_steepest = fit.summary(fit.steepest, more_variance)
    critical, u_critical = fit.summary(fit.critical, more_variance)
    if not _has_room(sighting.column + steepest, fit.width, columns.size):
        raise Refused("leaving_field" if fit.width < columns.size / 5 else "no_edge")
    return Edge(
        ok=True,
        roi=roi,
        position_px=origin + sign * (sighting.column + steepest),
        u_position_px=u_steepest,
        critical_px=origin + sign * (sighting.column + critical),
        u_critical_px=u_critical,
        orientation="horizontal" if view.transposed else "vertical",
        bright_side=(("right", "left"), ("bottom", "top"))[view.transposed][view.mirrored],
        tilt_deg=sign * math.degrees(math.atan(rows.course.slope)),
        curvature_per_px=float(sign * rows.course.curvature),
        width_px=fit.width / math.hypot(1.0, rows.course.slope),
        shape=fit.shape,
        lit_counts=sighting.lit,
        shadow_counts=sighting.shadow,
        profile=_profile(origin, sign, counts, fitted, np.gradient(fitted)),
    )


def _profile(origin: int, sign: int, counts: Floats, fitted: Floats, slope: Floats) -> EdgeProfile:
    axis = origin + sign * np.arange(counts.size, dtype=np.float64)
    return EdgeProfile(axis[::sign], counts[::sign], fitted[::sign], sign * slope[::sign])


def _as_in_the_paper(edge: Edge, view: View, turned: np.ndarray) -> Edge:
    """The paper states no uncertainty for one frame. Its error is mostly bias, which the model reveals."""
    assert edge.position_px is not None and edge.u_position_px is not None
    assert edge.critical_px is not None and edge.u_critical_px is not None
    origin, sign = _image_axis(edge.roi, view)
    counts, smooth, slope = smoothed_derivative(turned)
    position = float(origin + sign * int(slope.argmax()))
    return replace(
        edge,
        method="paper",
        position_px=position,
        u_position_px=math.hypot(position - edge.position_px, edge.u_position_px),
        critical_px=position,
        u_critical_px=math.hypot(position - edge.critical_px, edge.u_critical_px),
        profile=_profile(origin, sign, counts, smooth, slope),
    )
