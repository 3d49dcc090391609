"""One measurement from frame to Edge, and a series of them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.errors import InputError
from ._field import field_of
from ._fit import Fits
from ._frame import Region, check_saturation, checked_frames, checked_roi, cut_region, unclipped_channels
from ._judge import check_sighting, doubts_about, plainer_cause, unclipped
from ._locate import Course, View, find_course, sight
from ._reading import read
from ._report import as_in_the_paper, report
from ._result import REFUSALS, Edge, Refused, Roi

METHODS = ("model", "paper")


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
        """A photograph often clips in one colour only; then the others are measured."""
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
            code = plainer_cause(region, refusal.code)
            return Edge(False, region.roi, self.method, REFUSALS[code], code)
        return edge


def _measure(region: Region, method: str, memory: _Memory | None) -> tuple[Edge, _Memory]:
    view, course = find_course(region.pixels) if memory is None else (memory.view, memory.course)
    turned = view.of(region.pixels)
    sighting = sight(turned, course)
    check_sighting(sighting)

    usable = np.ones(turned.shape, np.uint8)
    for left_out in (region.missing, region.clipped):
        if left_out is not None:
            usable &= ~view.of(left_out)
    window = (
        max(sighting.clear[0], round(sighting.column - 6 * sighting.width - 20)),
        min(sighting.clear[1], round(sighting.column + 10 * sighting.width + 45)),
    )
    start, stop = unclipped(region, view, course, sighting, window)
    if stop - start < 14:
        raise Refused("no_edge")
    try:
        reading = read(
            turned, usable, course, sighting, (start, stop), region.quantum, memory and memory.fits
        )
    except np.linalg.LinAlgError:
        raise Refused("no_edge") from None
    codes = (
        *doubts_about(reading, sighting, len(turned), region.frame_side_px),
        *(["clipped"] if stop < window[1] else []),
    )
    edge = replace(report(region.roi, view, sighting, reading), warning_codes=codes)
    if method == "paper":
        edge = as_in_the_paper(edge, view, turned)
    return edge, _Memory(region.roi, view, reading.rows.course, reading.fits, codes)
