"""The entry points: from a frame to an Edge, for one frame and for a series."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.errors import InputError
from ..blas import single_threaded
from ._coordinates import image_edge
from ._estimate import estimate_edge
from ._field import field_of
from ._fit import N_PARAMETERS, ShapeFits
from ._frame import (
    FrameRegion,
    check_saturation,
    checked_frames,
    checked_roi,
    cut_region,
    only_channels,
    unclipped_channels,
)
from ._jakubczyk import jakubczyk_edge
from ._locate import EdgeOrientation, EdgePath, find_path, locate_edge
from ._quality import check_coarse_edge, refusal_code, unclipped_window, warning_codes
from ._result import REFUSALS, Edge, FrameRefused, Roi

METHODS = ("model", "paper")
# The fitted window, in widths plus pixels. A longer one fixes the levels better, but holds more uneven
# light. The lit side needs more, since a square-root edge levels off slowly.
_SHADOW_WIDTHS, _SHADOW_PX, _LIT_WIDTHS, _LIT_PX = 6, 20, 10, 45


@dataclass(frozen=True, eq=False)
class _PreviousFrame:
    """Starting values for the next frame."""

    roi: Roi
    orientation: EdgeOrientation
    path: EdgePath
    fits: ShapeFits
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

    Parameters
    ----------
    image : array_like
        Rows × columns, with or without colours, in linear counts. The edge may face any of the four sides.
    roi : tuple of int, optional
        The region (x0, y0, x1, y1), without x1 and y1. By default it is that of `find_field`.
    dark : array_like, optional
        A dark frame to subtract.
    saturation : float, optional
        The count at which the camera clips, before `dark` is subtracted. By default it is detected.
    method : {"model", "paper"}
        The model fit, or the smoothed derivative of Jakubczyk et al. [1]_.

    Returns
    -------
    Edge
        The steepest point and the critical angle, each with its standard uncertainty. If the frame cannot
        be measured, `ok` is false and `reason` says what to do.

    Raises
    ------
    InputError
        If an argument is unusable.

    Notes
    -----
    The rows are combined into one profile, without the crosshair, print and dust. Several shapes of edge
    are fitted to it, and combined by Bayesian model averaging [2]_. See docs/explanation/edge.md.

    References
    ----------
    .. [1] Jakubczyk et al., Sci. Data (2023), doi:10.1038/s41597-023-02819-3.
    .. [2] Hoeting, Madigan, Raftery and Volinsky, Statistical Science 14, 382 (1999).
    """
    return EdgeTracker(roi=roi, dark=dark, saturation=saturation, method=method).update(image)


class EdgeTracker:
    """`find_edge` for a series of frames.

    Parameters
    ----------
    roi, dark, saturation, method
        As for `find_edge`, which also has the method and its references.

    Notes
    -----
    It keeps the region that it found, and starts each fit from the last one, which is quicker. If that
    fails or gives a new warning, the frame is measured from the start. Use one tracker per thread.
    """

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
        self._previous: _PreviousFrame | None = None
        self._field: tuple[tuple[int, ...], Roi] | None = None

    @single_threaded()
    def update(
        self,
        image: ArrayLike,
        *,
        roi: Roi | None = None,
        dark: ArrayLike | None = None,
        saturation: float | None = None,
    ) -> Edge:
        """Measure the next frame.

        Parameters
        ----------
        image, roi, dark, saturation
            As for `find_edge`. Those that are given replace the tracker's, for this frame only.

        Returns
        -------
        Edge
        """
        frame, background = checked_frames(image, self.dark if dark is None else dark)
        saturation = self.saturation if saturation is None else saturation
        roi = self.roi if roi is None else roi
        if roi is not None:
            return self._measure_in(checked_roi(roi, frame), frame, background, saturation)
        if self._field is not None and self._field[0] == frame.shape:
            edge = self._measure_in(self._field[1], frame, background, saturation)
            if edge.ok or edge.code in ("dark", "saturated", "leaving_field"):
                return edge
        edge = self._measure_in(field_of(frame, background), frame, background, saturation)
        if edge.ok:
            self._field = (frame.shape, edge.roi)
        return edge

    def _measure_in(
        self, roi: Roi, frame: np.ndarray, dark: np.ndarray | None, saturation: float | None
    ) -> Edge:
        """A photograph often clips in one colour only; then the others are measured."""
        region = cut_region(frame, dark, roi, saturation)
        edge = self._track(region)
        if edge.code != "saturated" or not (channels := unclipped_channels(frame, region)):
            return edge
        dark = None if dark is None else only_channels(dark, channels)
        second = self._track(cut_region(only_channels(frame, channels), dark, roi, saturation))
        codes = tuple(dict.fromkeys((*second.warning_codes, "clipped")))
        return replace(second, warning_codes=codes) if second.ok else edge

    def _track(self, region: FrameRegion) -> Edge:
        previous, self._previous = self._previous, None
        if previous is not None and previous.roi == region.roi:
            with suppress(FrameRefused):
                edge, self._previous = _measure(region, self.method, previous)
                if set(edge.warning_codes) <= set(previous.warning_codes):
                    return edge
        try:
            edge, self._previous = _measure(region, self.method, None)
        except FrameRefused as refusal:
            code = refusal_code(region, refusal.code)
            return Edge(False, region.roi, self.method, REFUSALS[code], code)
        return edge


def _measure(
    region: FrameRegion, method: str, previous: _PreviousFrame | None
) -> tuple[Edge, _PreviousFrame]:
    orientation, path = (previous.orientation, previous.path) if previous else find_path(region.pixels)
    turned = orientation.apply(region.pixels)
    coarse = locate_edge(turned, path, region.count_size)
    check_coarse_edge(coarse, region.count_size)

    usable = np.ones(turned.shape, np.uint8)
    for left_out in (region.missing, region.clipped):
        if left_out is not None:
            usable &= ~orientation.apply(left_out)
    wanted = (
        max(coarse.clear[0], round(coarse.column - _SHADOW_WIDTHS * coarse.width - _SHADOW_PX)),
        min(coarse.clear[1], round(coarse.column + _LIT_WIDTHS * coarse.width + _LIT_PX)),
    )
    window = unclipped_window(region, orientation, path, coarse, wanted)
    if window[1] - window[0] <= N_PARAMETERS:
        raise FrameRefused("no_edge")
    try:
        fits = previous.fits if previous else None
        estimate = estimate_edge(turned, usable, path, coarse, window, region.count_size, fits)
    except np.linalg.LinAlgError:
        raise FrameRefused("no_edge") from None
    codes = warning_codes(estimate, coarse, len(turned), region.frame_side_px)
    if window != wanted:
        codes.append("clipped")
    edge = replace(image_edge(region.roi, orientation, coarse, estimate), warning_codes=tuple(codes))
    if method == "paper":
        edge = jakubczyk_edge(edge, orientation, turned)
    return edge, _PreviousFrame(region.roi, orientation, estimate.profile.path, estimate.fits, tuple(codes))
