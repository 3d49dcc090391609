"""Monochromator and camera together: wavelength, exposure, dark frames and the edge."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.errors import InputError
from ...config.calibration import Field
from ...config.plan import Frames
from ...drivers import roles
from ..edge import Edge, EdgeTracker, find_crosshair, find_edge, find_field
from ..errors import StepFailed
from ..run.session import Session
from .response import EXPOSURE_SHARES, Response, measure_response, stated_response

__all__: list[str] = []

_BASE_EXPOSURE_S = 0.03
_LONGEST_EXPOSURE_S = 4.0
# The brightest pixels are kept within this share of saturation.
_FILL = (0.36, 0.85)
_DARK_MAX_AGE_S = 3600.0
_MAX_DARK_LEVEL = 0.25
_AGREEMENT_PX = 0.5
_SEARCH_EVERY = 10
_LEAST_SIDE_PX = 24
_RESPONSE_TRIES = 3


OUT_OF_VIEW = ("no_edge", "leaving_field", "dark", "crooked")
"""The engine's codes for a frame whose edge is outside the field."""


class EdgeRefused(StepFailed):
    def __init__(self, edge: Edge) -> None:
        super().__init__(str(edge.reason).rstrip("."))
        self.code = edge.code


@dataclass(eq=False)
class DarkFrame:
    total: NDArray[np.integer]
    frames: int
    taken_s: float
    mean: NDArray[np.float32]
    stored_as: str | None = None


@dataclass(frozen=True, eq=False)
class EdgeCapture:
    edge: Edge
    offset_px: float
    total: NDArray[np.integer]
    """The sum of the frames, which loses nothing of their mean."""
    frames: int
    last: roles.Frame
    dark: DarkFrame


def mean_of(arrays: Mapping[str, Any]) -> NDArray[np.float32]:
    """A stored sum of frames as their mean."""
    return arrays["total"].astype(np.float32) / np.float32(arrays["frames"])


def edge_in(
    mean: NDArray[np.float32],
    dark: NDArray[np.float32],
    saturation: float,
    response: Response,
    field: Field,
    method: str,
) -> Edge:
    mean, dark = response.linear(mean, saturation), response.linear(dark, saturation)
    # A pixel that clips in only some of the frames leaves a mean just short of the limit.
    return find_edge(mean, roi=field.region, dark=dark, saturation=0.985 * saturation, method=method)


class EdgeImager:
    def __init__(self, session: Session, frames: Frames) -> None:
        self.field: Field | None = None
        self.wavelength_nm: float | None = None
        """As the monochromator reports it."""
        self.exposure_s = 0.0
        self.exposure_is_held = False
        self._session = session
        self._frames = frames
        self._light = session.bench.role("monochromator", roles.Monochromator)
        self._camera = session.bench.role("camera", roles.Camera)
        self.by_hand = session.bench.instruments["monochromator"].by_hand
        self.nominal_nm: float | None = None
        self._exposures_s: dict[float, float] = {}
        self._darks: dict[float, DarkFrame] = {}
        self._tracker = EdgeTracker()
        self._exposed_s = 0.0
        self.provisional_field: Field | None = None
        """What the live view has found, for use until `field` is set."""
        self._previews = 0
        self._blocked = False
        gamma = session.rig.refractometer.camera_gamma
        self.response = stated_response(gamma) if gamma else Response()
        self._response_tries = 0 if gamma else _RESPONSE_TRIES

    def tune(self, nominal_nm: float) -> float:
        self.nominal_nm = self.wavelength_nm = None
        reached_nm = self._light.set_wavelength(nominal_nm)
        self._light.set_shutter(True)
        self._blocked = False
        self.nominal_nm, self.wavelength_nm = nominal_nm, reached_nm
        if not self.exposure_is_held:
            self.set_exposure(self._exposures_s.get(nominal_nm, self.exposure_s or _BASE_EXPOSURE_S))
        return reached_nm

    def set_exposure(self, exposure_s: float) -> None:
        shortest_s, longest_s = self._camera.exposure_range_s()
        exposure_s = min(max(exposure_s, shortest_s), longest_s)
        if exposure_s != self.exposure_s:
            self.exposure_s = self._camera.set_exposure(exposure_s)

    def locate_field(self) -> Field:
        """With the edge near the crosshair. What the rig file states is taken as it is."""
        optics = self._session.rig.refractometer
        saturation = self._expose().saturation
        dark = self.response.linear(self._dark().mean, saturation)
        mean = self._sum(self._frames.per_point)[0] / np.float32(self._frames.per_point)
        mean = self.response.linear(mean, saturation)
        region = optics.region or find_field(mean, dark=dark)
        edge = find_edge(mean, roi=region, dark=dark)
        if not edge.ok:
            raise EdgeRefused(edge)
        crosshair = optics.crosshair_px or find_crosshair(mean, dark=dark)
        if crosshair is None:
            self._session.notice(
                "warning", "No crosshair was found. The middle of the region is used instead."
            )
            crosshair = ((region[0] + region[2] - 1) / 2, (region[1] + region[3] - 1) / 2)
        return Field(date=self._session.date(), region=region, crosshair_px=crosshair)

    def require_within_frame(self, field: Field) -> None:
        height, width = self._camera.grab().pixels.shape[:2]
        x0, y0, x1, y1 = field.region
        if not (
            0 <= x0 <= x1 - _LEAST_SIDE_PX and x1 <= width and 0 <= y0 <= y1 - _LEAST_SIDE_PX and y1 <= height
        ):
            raise InputError(
                f"The region must lie within the {width} × {height} frame, "
                f"and be {_LEAST_SIDE_PX} px across or more."
            )

    def capture(self, frames: int = 1) -> EdgeCapture:
        """The edge in the mean of fresh frames, well exposed with the dark frame subtracted."""
        assert self.field is not None
        first = self._expose()
        dark = self._dark()
        total, last = (
            (first.pixels, first) if frames == 1 and dark.taken_s < self._exposed_s else self._sum(frames)
        )
        mean = mean_of({"total": total, "frames": frames})
        edge = edge_in(mean, dark.mean, last.saturation, self.response, self.field, self._frames.method)
        if not edge.ok:
            raise EdgeRefused(edge)
        return EdgeCapture(edge, edge.offset_px(self.field.crosshair_px), total, frames, last, dark)

    def measure(self) -> EdgeCapture:
        """As `capture`, and then a second frame, to detect a disturbance such as a power cut."""
        assert self.nominal_nm is not None
        capture = self.capture(self._frames.per_point)
        self.tune(self.nominal_nm)
        after = self.capture()
        noise_px = math.hypot(capture.edge.u_critical_px or 0.0, after.edge.u_critical_px or 0.0)
        if abs(after.offset_px - capture.offset_px) > max(_AGREEMENT_PX, 5 * noise_px):
            raise StepFailed(
                f"the edge moved by {after.offset_px - capture.offset_px:+.1f} px during the measurement"
            )
        return capture

    def look(self, *, measure: bool = False) -> EdgeCapture | None:
        """As `capture` or `measure`, but None if the edge is out of view."""
        try:
            return self.measure() if measure else self.capture()
        except EdgeRefused as refusal:
            if refusal.code not in OUT_OF_VIEW:
                raise
            return None

    def preview(self) -> tuple[roles.Frame, Edge]:
        """One frame for a live view. It asks nobody, and uses a dark frame only if there is one."""
        if not self.exposure_s:
            self.set_exposure(_BASE_EXPOSURE_S)
        frame, optics = self._camera.grab(), self._session.rig.refractometer
        dark = self._darks.get(self.exposure_s)
        edge = self._tracker.update(
            self.response.linear(frame.pixels, frame.saturation),
            roi=self.field.region if self.field else optics.region,
            dark=self.response.linear(dark.mean, frame.saturation) if dark else None,
            saturation=frame.saturation,
        )
        self._previews += 1
        if edge.ok and not (self.field or self.provisional_field) and self._previews % _SEARCH_EVERY == 1:
            crosshair = optics.crosshair_px or find_crosshair(frame.pixels)
            if crosshair:
                self.provisional_field = Field(
                    date=self._session.date(), region=edge.roi, crosshair_px=crosshair
                )
        if not self._blocked:
            self._improve_exposure(frame)
        return frame, edge

    def _expose(self) -> roles.Frame:
        frame = self._camera.grab()
        for _ in range(12):
            if not self._improve_exposure(frame):
                break
            frame = self._camera.grab()
        if self._response_tries and not self.exposure_is_held:
            self._measure_response()
            return self._expose()
        self._exposed_s = self._session.clock.now()
        if self.nominal_nm is not None:
            self._exposures_s[self.nominal_nm] = self.exposure_s
        return frame

    def _measure_response(self) -> None:
        usual_s, frames = self.exposure_s, []
        try:
            for share in EXPOSURE_SHARES:
                self.set_exposure(share * usual_s)
                frames.append(self._camera.grab())
        finally:
            self.set_exposure(usual_s)
        pixels, exposures_s = [frame.pixels for frame in frames], [frame.exposure_s for frame in frames]
        self.response = measure_response(pixels, exposures_s, frames[0].saturation)
        self._response_tries = 0 if self.response.u_log_gamma else self._response_tries - 1
        if self.response.gamma != 1.0:
            self._session.notice("info", f"The camera's gamma is {self.response.gamma:.2f}. It is corrected.")
        elif not (self.response.u_log_gamma or self._response_tries):
            self._session.notice(
                "warning",
                "The camera's counts do not follow its exposure, so its gamma is not known and U is larger. "
                "Switch its automatic gain off, or state refractometer.camera_gamma.",
            )

    def _improve_exposure(self, frame: roles.Frame) -> bool:
        """Exposures change by powers of two, so that few dark frames are needed. True if it changed."""
        if self.exposure_is_held:
            return False
        pixels = frame.pixels
        if self.field:
            x0, y0, x1, y1 = self.field.region
            pixels = pixels[y0:y1, x0:x1]
        sample = pixels[::3, ::3].ravel()
        if not sample.size:
            return False
        rank = int(0.995 * (sample.size - 1))
        brightest = self.response.linear(np.partition(sample, rank)[rank], frame.saturation)
        fill = max(float(brightest) / frame.saturation, 0.01)
        if _FILL[0] <= fill <= _FILL[1]:
            return False
        doublings = -2 if fill >= 0.99 else math.floor(math.log2(0.97 * _FILL[1] / fill))
        exponent = round(math.log2(self.exposure_s / _BASE_EXPOSURE_S)) + doublings
        before_s = self.exposure_s
        self.set_exposure(min(_BASE_EXPOSURE_S * 2.0**exponent, _LONGEST_EXPOSURE_S))
        return self.exposure_s != before_s

    def _dark(self) -> DarkFrame:
        now_s, exposure_s = self._session.clock.now(), self.exposure_s
        dark = self._darks.get(exposure_s)
        if dark and (self.by_hand or now_s - dark.taken_s < _DARK_MAX_AGE_S):
            return dark
        self._blocked = True
        self._light.set_shutter(False)
        total, last = self._sum(self._frames.dark)
        # If a power cut has opened the shutter, a frame taken after closing it again differs.
        self._light.set_shutter(False)
        mean = mean_of({"total": total, "frames": self._frames.dark})
        closing = self._camera.grab().pixels
        self._light.set_shutter(True)
        self._blocked = False
        level = (
            float(self.response.linear(np.quantile(mean[::4, ::4], 0.9), last.saturation)) / last.saturation
        )
        leak = abs(float(mean.mean()) - float(closing.mean())) / last.saturation
        if level > _MAX_DARK_LEVEL or leak > 0.002:
            raise StepFailed(
                "light reaches the camera in the dark frame. Check the shutter, and shade the prism"
            )
        self._darks[exposure_s] = DarkFrame(total, self._frames.dark, self._session.clock.now(), mean)
        return self._darks[exposure_s]

    def _sum(self, count: int) -> tuple[NDArray[np.integer], roles.Frame]:
        frame = self._camera.grab()
        total = frame.pixels.astype(np.uint32)
        for _ in range(count - 1):
            self._session.poll_controls(pausable=False)
            frame = self._camera.grab()
            total += frame.pixels.astype(np.uint32)
        return (total.astype(np.uint16) if total.max() < 2**16 else total), frame
