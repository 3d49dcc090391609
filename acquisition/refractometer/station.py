"""The refractometer as a whole: what plans and manual control both use."""

from dataclasses import replace
from typing import Any

from ...config.calibration import Calibrations
from ...config.plan import Frames, Plan
from ...drivers.roles import Frame
from ..edge import Edge
from ..errors import StepFailed
from ..events import LiveFrame
from ..points import SAMPLE, Point
from ..results.evidence import edge_readings
from ..run.recorder import Recorder
from ..run.session import Session
from ..run.settling import reading_across
from ._motor_scale import MotorScale
from ._scale import AbbeScale, has_motor
from .conversion import derive_index
from .imaging import EdgeCapture, EdgeImager

__all__: list[str] = []


class RefractometerStation:
    def __init__(
        self, session: Session, frames: Frames, calibrations: Calibrations, dn_dT_per_K: float
    ) -> None:
        self.imager = EdgeImager(session, frames)
        self.imager.field = calibrations.field
        self.scale = AbbeScale(session.bench)
        if has_motor(session.rig):
            self.scale = MotorScale(session, self.imager, lambda: self.calibrations.pixel_scale)
        self.calibrations = calibrations
        self.plan: Plan | None = None
        """It states the sample's own sources of uncertainty."""
        self._session = session
        self._dn_dT_per_K = dn_dT_per_K
        session.preview = lambda: self.show(*self.imager.preview())

    def take(self, blank: Point, **readings: Any) -> tuple[Point, EdgeCapture]:
        """Fill in `blank` with a measurement of whatever is on the prism now."""
        session = self._session
        start_s = session.clock.now()
        capture = self.imager.measure()
        wavelength_nm = self.imager.wavelength_nm
        self.show(capture.last, capture.edge)
        temperature = reading_across(session, "sample", start_s)
        readings = {
            **self._readings(capture.edge),
            "exposure_s": capture.last.exposure_s,
            "saturation": capture.last.saturation,
            "u_T_K": temperature.u_scatter,
            "flags": [*session.flags(), *(code.replace("_", " ") for code in capture.edge.warning_codes)],
            **readings,
        }
        return replace(blank, T_K=temperature.value, wavelength_nm=wavelength_nm, readings=readings), capture

    def estimate(self) -> Point:
        """The index from one frame, to tell which liquid is on the prism."""
        readings = self._readings(self.imager.capture().edge)
        kelvin = self._session.supervisor.value("sample") or self._session.next_reading("sample")
        if kelvin is None:
            raise StepFailed("'sample' gives no reading")
        return self.derived(Point("", "", "", 0, kelvin, self.imager.wavelength_nm, readings=readings))

    def derived(self, point: Point) -> Point:
        return point.with_result(derive_index(point, self._session.rig, self.calibrations, self.plan))

    def store(self, recorder: Recorder, point: Point, capture: EdgeCapture) -> Point:
        dark = capture.dark
        if dark.stored_as is None:
            name = f"{recorder.store.next_point_id():06d}-dark"
            dark.stored_as = recorder.store.save_arrays(name, {"total": dark.total, "frames": dark.frames})
        point = replace(self.derived(point), readings={**point.readings, "dark": dark.stored_as})
        return recorder.add(point, {"total": capture.total, "frames": capture.frames})

    def show(self, frame: Frame, edge: Edge) -> None:
        session, wavelength_nm = self._session, self.imager.wavelength_nm
        field = self.imager.field or self.imager.provisional_field
        offset_px = edge.offset_px(field.crosshair_px) if field and edge.ok else None
        live = LiveFrame(
            frame,
            edge,
            wavelength_nm,
            field.region if field else None,
            field.crosshair_px if field else None,
            offset_px,
        )
        sample_K = session.supervisor.value("sample")
        if (
            session.control.live
            and offset_px is not None
            and self.scale.reading
            and wavelength_nm
            and sample_K
        ):
            point = self.derived(
                Point("", SAMPLE, "", 0, sample_K, wavelength_nm, readings=self._readings(edge))
            )
            live = replace(live, n=point.value, U_n=point.U, flags=point.flags)
        session.events.publish(live)

    def _readings(self, edge: Edge) -> dict[str, Any]:
        field = self.imager.field or self.imager.provisional_field
        assert field is not None
        return {
            **self.scale.readings(edge.offset_px(field.crosshair_px)),
            **edge_readings(edge, field),
            **self.imager.response.readings(),
            "u_T_K": 0.0,
            "dn_dT_per_K": self._dn_dT_per_K,
        }
